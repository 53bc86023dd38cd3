package main

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/atomicfile"
	"github.com/tacnode/tacnode/internal/autostart"
	"github.com/tacnode/tacnode/internal/home"
)

func serviceCommand(a *app) *cobra.Command {
	var onlyPrint bool
	install := command("install [--print]", "Have the system keep your daemon running", func(context.Context, []string) error {
		service, err := a.service()
		if err != nil {
			return err
		}
		if onlyPrint {
			return a.result(service, "%s", strings.TrimSpace(service.Content))
		}
		if err := checkOurs(service.Path); err != nil && !errors.Is(err, tacnode.ErrNotFound) {
			return err
		}
		if err = atomicfile.MkdirAll(filepath.Dir(service.Path)); err == nil {
			err = atomicfile.Write(service.Path, []byte(service.Content))
		}
		if err != nil {
			return fileProblem("write", service.Path, err)
		}
		linger := ""
		if runtime.GOOS == "linux" {
			linger = "\nTo keep it running while you are logged out: loginctl enable-linger"
		}
		return a.result(service, "Wrote %s.\nStop any daemon that you started yourself. Then start it, now and at each login:\n  %s%s", service.Path, service.Start, linger)
	})
	install.Long = install.Short + ".\nIt writes a systemd user unit or a launchd agent. The daemon then takes all its options from the settings file."
	install.Flags().BoolVar(&onlyPrint, "print", false, "only show the file")

	uninstall := command("uninstall", "Remove what install wrote", func(context.Context, []string) error {
		service, err := a.service()
		if err == nil {
			err = checkOurs(service.Path)
		}
		if err != nil {
			return err
		}
		if err := os.Remove(service.Path); err != nil {
			return fileProblem("remove", service.Path, err)
		}
		return a.result(service, "Removed %s. If the daemon still runs, stop it with:\n  %s", service.Path, service.Stop)
	})
	return group("service", "Run your node in the background", install, uninstall)
}

func (a *app) service() (autostart.Service, error) {
	place := autostart.Place{System: runtime.GOOS, ConfigDir: os.Getenv("XDG_CONFIG_HOME"), DefaultHome: a.home == "" && os.Getenv("TACNODE_HOME") == ""}
	var errs [4]error
	place.UserDir, errs[0] = os.UserHomeDir()
	place.Program, errs[1] = installedPath()
	place.Home, errs[2] = home.Resolve(a.home)
	place.Home, errs[3] = filepath.Abs(place.Home)
	if err := errors.Join(errs[:]...); err != nil {
		return autostart.Service{}, err
	}
	return autostart.For(place)
}

// installedPath prefers the path by which tacnode was called: a package manager's link
// outlasts an update, and the file behind it does not.
func installedPath() (string, error) {
	if called, err := exec.LookPath(os.Args[0]); err == nil {
		return filepath.Abs(called)
	}
	return os.Executable()
}

// checkOurs keeps a file that the user wrote from being replaced or removed.
func checkOurs(path string) error {
	content, err := os.ReadFile(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return tacnode.Errorf(tacnode.ErrNotFound, "no service is installed for this home: there is no %s", path)
	case err != nil:
		return fileProblem("read", path, err)
	case !strings.Contains(string(content), autostart.Mark):
		return invalidf("%s was not written by tacnode, so it is left alone: move it away first", path)
	}
	return nil
}
