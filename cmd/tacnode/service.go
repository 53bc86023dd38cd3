package main

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/cmd/tacnode/internal/autostart"
	"github.com/tacnode/tacnode/internal/atomicfile"
	"github.com/tacnode/tacnode/internal/home"
	"github.com/tacnode/tacnode/node"
)

func serviceCommand(a *app) *cobra.Command {
	var onlyPrint, system bool
	install := command("install [--system] [--print]", "Have the system keep your daemon running", func(context.Context, []string) error {
		service, err := a.service(system)
		if err != nil {
			return err
		}
		if onlyPrint {
			if lacksIdentity(a.home) {
				a.notef("The service makes no identity, and this home has none yet: run tacnode init")
			}
			return a.result(service, "%s", strings.TrimSpace(service.Content))
		}
		err = checkOurs(service.Path)
		replacing := err == nil
		if err != nil && !errors.Is(err, tacnode.ErrNotFound) {
			return err
		}
		if lacksIdentity(a.home) {
			if replacing {
				return missingHome(a.home)
			}
			identity, err := node.Init(a.home, "")
			if err != nil {
				return err
			}
			a.notef("This home had no identity, so it has a new one: %s", identity.ID)
		}
		if err = atomicfile.MkdirAll(filepath.Dir(service.Path)); err == nil {
			err = atomicfile.Write(service.Path, []byte(service.Content))
		}
		if err != nil {
			return fileProblem("write", service.Path, err)
		}
		when, hint := "at each login", "\nOn a machine that nobody logs in to, use instead: tacnode service install --system"
		switch {
		case system:
			when, hint = "at each boot", ""
		case runtime.GOOS == "linux" && os.Getenv("XDG_RUNTIME_DIR") == "" && os.Getenv("DBUS_SESSION_BUS_ADDRESS") == "":
			hint = "\nThis shell has no login session, so systemctl --user will not work in it." + hint
		case runtime.GOOS == "linux":
			hint = "\nTo keep it running while you are logged out: loginctl enable-linger" + hint
		}
		stop := "Stop any daemon that you started yourself. "
		if replacing {
			stop = "If the service is running, stop it:\n  " + service.Stop + "\n"
		}
		return a.result(service, "Wrote %s.\n%sThen start it, now and %s:\n  %s%s", service.Path, stop, when, service.Start, hint)
	})
	install.Long = install.Short + ".\nIt writes a systemd user unit or a launchd agent, or with --system one that needs no login.\nThe daemon then takes all its options from the settings file."
	install.Flags().BoolVar(&onlyPrint, "print", false, "only show the file")

	uninstall := command("uninstall [--system]", "Remove what install wrote", func(context.Context, []string) error {
		service, err := a.service(system)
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
	for _, cmd := range []*cobra.Command{install, uninstall} {
		cmd.Flags().BoolVar(&system, "system", false, "the service that starts at boot, as you, with nobody logged in")
	}
	return group("service", "Run your node in the background", install, uninstall)
}

func (a *app) service(system bool) (autostart.Service, error) {
	var account string
	if system {
		if os.Getenv("SUDO_USER") != "" && os.Geteuid() == 0 && a.home == "" && os.Getenv(home.Env) == "" {
			return autostart.Service{}, invalidf("under sudo this would be root's node: run it as yourself, and it prints the commands that need sudo")
		}
		current, err := user.Current()
		if err != nil {
			return autostart.Service{}, invalidf("cannot tell which user the service is to run as: %v", err)
		}
		account = current.Username
	}
	return a.serviceNamed(a.home == "" && os.Getenv(home.Env) == "", account)
}

func (a *app) serviceNamed(defaultHome bool, account string) (autostart.Service, error) {
	place := autostart.Place{System: runtime.GOOS, ConfigDir: os.Getenv("XDG_CONFIG_HOME"), DefaultHome: defaultHome, Account: account}
	var errs [3]error
	place.UserDir, errs[0] = os.UserHomeDir()
	place.Program, errs[1] = installedPath()
	place.Home, errs[2] = home.Resolve(a.home)
	if err := errors.Join(errs[:]...); err != nil {
		return autostart.Service{}, err
	}
	return autostart.For(place)
}

// outdatedService returns the path of a file that runs this home's daemon without --no-init,
// if there is one. A service always names its home, so the file may have either name.
func (a *app) outdatedService() string {
	for _, defaultHome := range []bool{true, false} {
		if service, err := a.serviceNamed(defaultHome, ""); err == nil {
			if content, err := os.ReadFile(service.Path); err == nil && service.Supersedes(string(content)) {
				return service.Path
			}
		}
	}
	return ""
}

func lacksIdentity(dir string) bool {
	_, err := home.ReadIdentity(dir)
	return errors.Is(err, tacnode.ErrNotFound)
}

// missingHome is an ErrTryLater, because older service files do not restart a daemon that exits with "bad input".
func missingHome(dir string) error {
	dir, _ = home.Resolve(dir) // the caller has resolved it once already
	return tacnode.Errorf(tacnode.ErrTryLater, "there is no identity in %s: if its disk is not mounted, mount it. To start afresh there, run tacnode init", dir)
}

// installedPath prefers the path by which tacnode was called: a package manager's symlink outlasts an
// update, and its target does not.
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
