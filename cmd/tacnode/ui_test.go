//go:build unix

package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/tacnode/tacnode/internal/home"
	"github.com/tacnode/tacnode/internal/testkit"
)

func TestUIStartsADaemonThatStays(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	run := func(args ...string) (string, error) {
		cmd := exec.CommandContext(t.Context(), "tacnode", append([]string{"--home", dir}, args...)...)
		cmd.Env = append(os.Environ(), "DISPLAY=", "WAYLAND_DISPLAY=")
		output, err := cmd.CombinedOutput()
		return string(output), err
	}
	configure := func(settings string) {
		testkit.Check(t, os.WriteFile(filepath.Join(dir, "settings.yaml"), []byte(settings), 0o600))
	}
	configure("listen: nowhere\n")
	if output, err := run("ui"); err == nil || !strings.Contains(output, "did not start") || !strings.Contains(output, "nowhere") {
		t.Fatalf("with bad settings: %v: %s", err, output)
	}

	configure("listen: " + testkit.AnyLoopbackPort + "\n")
	if output, err := run("ui", "--print"); err == nil {
		t.Fatalf("--print has started a daemon: %s", output)
	}
	output, err := run("ui")
	started := regexp.MustCompile(`as process (\d+)`).FindStringSubmatch(output)
	if err != nil || started == nil {
		t.Fatalf("%v: %s", err, output)
	}
	t.Cleanup(func() {
		pid, _ := strconv.Atoi(started[1])
		testkit.Check(t, syscall.Kill(pid, syscall.SIGTERM))
		testkit.Check(t, testkit.Eventually(func() error {
			if log, _ := os.ReadFile(filepath.Join(dir, daemonLog)); !strings.Contains(string(log), "stopped") {
				return errors.New("the daemon still runs")
			}
			return nil
		}))
	})
	if output, err := run("ui"); err != nil || strings.Contains(output, "Started") || !strings.Contains(output, "/login?code=") {
		t.Errorf("a second time: %v: %s", err, output)
	}
	if output, err := run("name", "Ann"); err != nil || !strings.Contains(output, "You are now Ann") {
		t.Errorf("%v: %s", err, output)
	}
	if identity, err := home.ReadIdentity(dir); err != nil || identity.Name != "Ann" {
		t.Errorf("the settings have %+v, %v", identity, err)
	}
}
