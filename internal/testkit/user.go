package testkit

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Program makes the command that runs tacnode with the given arguments.
type Program func(args ...string) *exec.Cmd

// Binary is the program at a path.
func Binary(path string) Program {
	return func(args ...string) *exec.Cmd { return exec.Command(path, args...) }
}

// User has a home, starts a daemon on it, and types commands.
type User struct {
	*Daemon
	T          testing.TB
	Program    Program
	Name, Home string
}

// NewUser makes a home, whose settings are the name and the given YAML.
func NewUser(t testing.TB, program Program, name, settings string) *User {
	t.Helper()
	u := &User{T: t, Program: program, Name: name, Home: filepath.Join(t.TempDir(), "home")}
	u.Run("init", "--name", name)
	u.Configure(settings)
	return u
}

// Configure replaces the settings, for the next start.
func (u *User) Configure(settings string) {
	Check(u.T, os.WriteFile(filepath.Join(u.Home, "settings.yaml"), []byte("name: "+u.Name+"\n"+settings), 0o600))
}

func (u *User) command(args ...string) *exec.Cmd {
	return u.Program(append([]string{"--home", u.Home}, args...)...)
}

// Start runs the daemon until Stop or the test's end. A failed test shows the end of its log.
func (u *User) Start(flags ...string) {
	u.T.Helper()
	d, err := StartDaemon(u.command(append([]string{"--json", "daemon"}, flags...)...))
	Check(u.T, err)
	u.Daemon = d
	u.T.Cleanup(func() {
		Check(u.T, d.End(os.Kill))
		if log := d.Log.String(); u.T.Failed() {
			u.T.Logf("the daemon of %s logged:\n%s", u.Name, log[max(len(log)-6000, 0):])
		}
	})
}

// Stop interrupts the daemon, which must exit cleanly.
func (u *User) Stop() {
	u.T.Helper()
	Check(u.T, u.End(os.Interrupt))
}

// Try runs a command. An error has what it printed, and wraps the *exec.ExitError.
func (u *User) Try(args ...string) (stdout string, err error) {
	var stderr strings.Builder
	cmd := u.command(args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s: tacnode %.200s: %w:\n%s%s", u.Name, strings.Join(args, " "), err, out, &stderr)
	}
	return string(out), err
}

// Run returns the output of a command that must succeed.
func (u *User) Run(args ...string) string {
	u.T.Helper()
	out, err := u.Try(args...)
	Check(u.T, err)
	return out
}

// Exited returns nil if err, from running a command, stands for that exit status.
func Exited(status int, err error) error {
	exit, failed := errors.AsType[*exec.ExitError](err)
	if (err == nil && status == 0) || (failed && exit.ExitCode() == status) {
		return nil
	}
	return fmt.Errorf("want exit status %d, got %w", status, cmp.Or(err, errors.New("success")))
}
