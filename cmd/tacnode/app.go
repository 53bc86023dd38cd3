package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
	"github.com/tacnode/tacnode/device"
)

// app is the state that all commands share.
type app struct {
	// home and json are the flags that every command takes.
	home string
	json bool

	stdin *os.File
	// Results go to stdout, and all else to stderr. Text that others wrote must go through the methods in
	// output.go, which strip terminal controls.
	stdout, stderr io.Writer

	// started is set once the command line has been understood.
	started bool
	daemon  *client.Client
}

// node returns the client of the home's node.
func (a *app) node() *client.Client {
	if a.daemon == nil {
		a.daemon = device.Client(a.home)
	}
	return a.daemon
}

// exitStatus is the process's exit status. A command returns it as an error when it has printed its own message.
type exitStatus int //nolint:errname // it is a status first, and an error only to be returned

//nolint:errname // they are statuses first, and errors only to be returned
const (
	exitDone     exitStatus = 0
	exitRefused  exitStatus = 1 // refused, or a failed check
	exitUsage    exitStatus = 2 // bad usage or input
	exitTryLater exitStatus = 3
)

func (s exitStatus) Error() string { return fmt.Sprintf("exit status %d", int(s)) }

func statusOf(err error) exitStatus {
	if status, ok := errors.AsType[exitStatus](err); ok {
		return status
	}
	switch {
	case err == nil:
		return exitDone
	case isAny(err, tacnode.ErrTryLater, tacnode.ErrUnreachable, tacnode.ErrAwaitingConsent, tacnode.ErrNoDaemon,
		context.Canceled, context.DeadlineExceeded):
		return exitTryLater
	case isAny(err, tacnode.ErrInvalid, tacnode.ErrNotFound, fs.ErrNotExist, fs.ErrPermission):
		return exitUsage
	}
	return exitRefused
}

func isAny(err error, kinds ...error) bool {
	return slices.ContainsFunc(kinds, func(kind error) bool { return errors.Is(err, kind) })
}

func invalidf(format string, args ...any) error {
	return tacnode.Errorf(tacnode.ErrInvalid, format, args...)
}
