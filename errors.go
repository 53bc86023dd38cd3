package tacnode

import (
	"errors"
	"fmt"
	"strings"
)

// The kinds of failure. Test for them with errors.Is; an error's own text says
// what went wrong and what to do.
var (
	// ErrRefused: the owner said no. Missing and forbidden data look the same.
	ErrRefused = errors.New("refused")
	// ErrObligations: there are obligations to agree to. See [ObligationsError].
	ErrObligations = errors.New("obligations to agree to")
	// ErrAwaitingConsent: the request waits for the owner's yes or no.
	ErrAwaitingConsent = errors.New("waiting for the owner's consent")
	// ErrTryLater: evidence that could change the outcome could not be had.
	ErrTryLater = errors.New("not decided, try later")
	// ErrUnreachable: the other node did not answer.
	ErrUnreachable = errors.New("unreachable")
	// ErrNoDaemon: no daemon runs on that home.
	ErrNoDaemon = errors.New("no daemon is running")
	// ErrInvalid: the input is wrong, and nothing was changed.
	ErrInvalid = errors.New("invalid input")
	// ErrNotFound: this node has no contact, edge, resource or entry of that name.
	ErrNotFound = errors.New("not found")
	// ErrCorrupt: data does not match its hash or its signature.
	ErrCorrupt = errors.New("does not verify")
)

// Error is a failure of one of the kinds above, with a message of its own.
type Error struct {
	Kind    error
	Message string
}

// Errorf returns an [*Error] of the given kind.
func Errorf(kind error, format string, args ...any) error {
	return &Error{Kind: kind, Message: fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string { return e.Message }
func (e *Error) Unwrap() error { return e.Kind }

func invalidf(format string, args ...any) error { return Errorf(ErrInvalid, format, args...) }

// ObligationsError is the owner's offer: the data is yours if you agree. To
// agree to exactly this, ask again with [Request.Agreed] set to Agreement.
type ObligationsError struct {
	Agreement Agreement `json:"agreement"`
}

func (e *ObligationsError) Error() string {
	names := make([]string, len(e.Agreement.Obligations))
	for i, obligation := range e.Agreement.Obligations {
		names[i] = string(obligation)
	}
	return "the owner asks you to agree to: " + strings.Join(names, ", ")
}

func (e *ObligationsError) Unwrap() error { return ErrObligations }
