package home

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"sync"

	"github.com/tacnode/tacnode"
)

// maxSocketPath is the longest path that every system's socket address can hold.
const maxSocketPath = 103

// Listen opens the daemon's socket in a home, in place of one that a crash left
// behind. The caller must have the home open. Closing the listener removes the socket.
func Listen(dir string) (net.Listener, error) {
	dir, err := Resolve(dir)
	if err != nil {
		return nil, err
	}
	path := socketPath(dir)
	if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("cannot replace the daemon's old socket: %w", err)
	}
	address, release, err := shorten(path)
	if err != nil {
		return nil, fmt.Errorf("cannot open the daemon's socket %s: %w", path, err)
	}
	defer release()
	inner, err := net.ListenUnix("unix", &net.UnixAddr{Name: address, Net: "unix"})
	if err != nil {
		return nil, fmt.Errorf("cannot open the daemon's socket %s: %w", path, err)
	}
	inner.SetUnlinkOnClose(false) // By then the short address leads nowhere, or elsewhere.
	_ = os.Chmod(path, 0o600)     // Not every file system can; the home is private anyway.
	return &listener{inner, sync.OnceFunc(func() { _ = os.Remove(path) })}, nil
}

type listener struct {
	net.Listener
	remove func()
}

func (l *listener) Close() error {
	l.remove()
	return l.Listener.Close()
}

// Dial connects to the daemon of a home. If none runs, that is a [tacnode.ErrNoDaemon].
func Dial(ctx context.Context, dir string) (net.Conn, error) {
	dir, err := Resolve(dir)
	if err != nil {
		return nil, err
	}
	conn, err := dial(ctx, socketPath(dir))
	switch {
	case err == nil:
		return conn, nil
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case errors.Is(err, fs.ErrPermission):
		return nil, tacnode.Errorf(tacnode.ErrInvalid, "the home %s is closed to you: run tacnode as the user who owns it", dir)
	case hasMoved(dir):
		return nil, tacnode.Errorf(tacnode.ErrNoDaemon, "%v", errMoved(dir))
	}
	return nil, tacnode.Errorf(tacnode.ErrNoDaemon, "no daemon is running on %s: start one with tacnode daemon", dir)
}

func dial(ctx context.Context, path string) (net.Conn, error) {
	address, release, err := shorten(path)
	if err != nil {
		return nil, err
	}
	defer release()
	return new(net.Dialer).DialContext(ctx, "unix", address)
}
