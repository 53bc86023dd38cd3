package api

import (
	"encoding/json"
	"errors"
	"net/http"
	"strconv"

	"github.com/tacnode/tacnode"
)

// Failure is the body of every answer that is not a success.
type Failure struct {
	Kind      string             `json:"kind"`
	Message   string             `json:"message"`
	Agreement *tacnode.Agreement `json:"agreement,omitempty"`
	Problems  []tacnode.Problem  `json:"problems,omitempty"`
	// ResumeAt is the offset with which to send a delivery again.
	ResumeAt *int64 `json:"resume_at,omitempty"`
}

var kinds = []struct {
	name   string
	err    error
	status int
}{
	{"refused", tacnode.ErrRefused, http.StatusForbidden},
	{"obligations", tacnode.ErrObligations, http.StatusPreconditionRequired},
	{"awaiting-consent", tacnode.ErrAwaitingConsent, http.StatusConflict},
	{"try-later", tacnode.ErrTryLater, http.StatusServiceUnavailable},
	{"unreachable", tacnode.ErrUnreachable, http.StatusGatewayTimeout},
	{"no-daemon", tacnode.ErrNoDaemon, http.StatusServiceUnavailable},
	{"invalid", tacnode.ErrInvalid, http.StatusBadRequest},
	{"not-found", tacnode.ErrNotFound, http.StatusNotFound},
	{"corrupt", tacnode.ErrCorrupt, http.StatusBadGateway},
	{"unsupported", errors.ErrUnsupported, http.StatusNotImplemented},
}

func describe(r *http.Request, err error) (Failure, int) {
	if r.Context().Err() != nil { // the caller has left, or the daemon is stopping
		err = errDaemonStopped
	}
	failure, status := failureOf(err)
	noteFailure(r.Context(), &failure)
	return failure, status
}

func failureOf(err error) (failure Failure, status int) {
	failure, status = Failure{Kind: "failed", Message: err.Error()}, http.StatusInternalServerError
	for _, kind := range kinds {
		if errors.Is(err, kind.err) {
			failure.Kind, status = kind.name, kind.status
			break
		}
	}
	if offer, ok := errors.AsType[*tacnode.ObligationsError](err); ok {
		failure.Agreement = &offer.Agreement
	}
	if problems, ok := errors.AsType[*tacnode.ProblemsError](err); ok {
		failure.Problems = problems.Problems
	}
	if resume, ok := errors.AsType[*tacnode.ResumeError](err); ok {
		failure.ResumeAt = &resume.Offset
	}
	return failure, status
}

// err rebuilds the error that the daemon returned, as far as errors.Is and errors.As can tell.
func (f Failure) err() error {
	err := &tacnode.Error{Message: f.Message}
	for _, kind := range kinds {
		if kind.name == f.Kind {
			err.Kind = kind.err
		}
	}
	switch {
	case f.Agreement != nil:
		err.Kind = &tacnode.ObligationsError{Agreement: *f.Agreement}
	case f.ResumeAt != nil:
		err.Kind = &tacnode.ResumeError{Offset: *f.ResumeAt}
	case f.Problems != nil:
		err.Kind = &tacnode.ProblemsError{Problems: f.Problems}
	}
	return err
}

func writeError(w http.ResponseWriter, r *http.Request, err error) {
	failure, status := describe(r, err)
	failure.write(w, status)
}

// Reject answers a request that does not get as far as a route.
func Reject(w http.ResponseWriter, status int, message string) {
	Failure{Kind: "invalid", Message: message}.write(w, status)
}

func (f Failure) write(w http.ResponseWriter, status int) {
	w.Header().Set("Content-Type", mediaJSON)
	body, _ := json.Marshal(f) // text and numbers always encode
	w.Header().Set("Content-Length", strconv.Itoa(len(body)+1))
	w.WriteHeader(status)
	_, _ = w.Write(append(body, '\n')) // it fails only if the caller has left
}
