package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/atomicfile"
	"github.com/tacnode/tacnode/internal/home"
)

// daemonLog is the file in the home that a daemon in the background writes to.
const daemonLog = "daemon.log"

func daemonAnswers(ctx context.Context, dir string) bool {
	conn, err := home.Dial(ctx, dir)
	return err == nil && conn.Close() == nil
}

// ensureDaemon starts a daemon that outlasts this command and its terminal, unless one is running.
func (a *app) ensureDaemon(ctx context.Context) error {
	dir, err := home.Resolve(a.home)
	if err != nil || daemonAnswers(ctx, dir) {
		return err
	}
	// A service has had an identity, so its disk may just be missing.
	for _, system := range []bool{false, true} {
		if service, err := a.service(system); err == nil && checkOurs(service.Path) == nil && lacksIdentity(dir) {
			return missingHome(dir)
		}
	}
	path := filepath.Join(dir, daemonLog)
	daemon, err := startDetached(dir, path)
	if err != nil {
		return fmt.Errorf("cannot start the daemon: %w", err)
	}
	exited := make(chan struct{})
	go func() {
		_ = daemon.Wait() // its log says why
		close(exited)
	}()
	ended := exited
	const patience, forAnother, pause = time.Minute, 2 * time.Second, 50 * time.Millisecond
	late := time.After(patience)
	for !daemonAnswers(ctx, dir) {
		select {
		case <-ended: // Another may have been started at the same moment.
			ended, late = nil, time.After(forAnother)
		case <-late:
			if ended != nil {
				return tacnode.Errorf(tacnode.ErrTryLater, "the daemon is still starting: try again, or see %s", path)
			}
			return errors.New("the daemon did not start: " + lastLine(path))
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
	}
	if ended != nil {
		a.notef("Started your node in the background, as process %d. It writes to %s.\nTo have it start at each login: tacnode service install", daemon.Process.Pid, path)
	}
	return nil
}

func startDetached(dir, logPath string) (*exec.Cmd, error) {
	program, err := os.Executable()
	if err = errors.Join(err, atomicfile.MkdirAll(dir)); err != nil {
		return nil, err
	}
	log, err := os.OpenFile(logPath, os.O_WRONLY|os.O_CREATE|os.O_TRUNC|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	defer func() { _ = log.Close() }()
	daemon := exec.Command(program, "--home", dir, "daemon")
	daemon.Dir, daemon.Stdout, daemon.Stderr, daemon.SysProcAttr = dir, log, log, detached()
	return daemon, daemon.Start()
}

func lastLine(path string) string {
	content, _ := os.ReadFile(path) // without it, the path is all that can be told
	text := strings.TrimSpace(string(content))
	return fmt.Sprintf("%s (from %s)", text[strings.LastIndexByte(text, '\n')+1:], path)
}
