package packaging

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func TestVersionsRise(t *testing.T) {
	for _, program := range []string{"bash", "git", "dpkg"} {
		if _, err := exec.LookPath(program); err != nil {
			t.Skip(err)
		}
	}
	script, err := filepath.Abs(filepath.Join("..", "..", "scripts", "version"))
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	run := func(command string) string {
		t.Helper()
		cmd := exec.CommandContext(t.Context(), "bash", "-ec", command, script)
		cmd.Dir, cmd.Env = dir, []string{
			"PATH=" + os.Getenv("PATH"), "HOME=" + dir, "GIT_CONFIG_NOSYSTEM=1", "GIT_COMMITTER_DATE=2026-01-01T00:00:00Z",
		}
		out, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("%s: %v: %s", command, err, out)
		}
		return strings.TrimSpace(string(out))
	}
	run("git init -q; git config user.name a; git config user.email a@example.org; touch file; git add file")

	const edit, commit = "echo >>file", "git commit -qam more --allow-empty"
	// What the first commit was called before versions had a count.
	last := "0.0.0~20260101000000~fffffff~dirty"
	for _, change := range []string{
		commit, edit, commit, commit, commit,
		"git tag v1.0.0-rc1", edit, commit, commit + "; git tag v1.0.0-rc2",
		commit + "; git tag v1.0.0", edit, commit, edit, "for i in {1..9}; do " + commit + "; done", "git tag v1.0.1",
	} {
		version := strings.ReplaceAll(run(change+`; "$0"`), "-", "~")
		run("dpkg --compare-versions " + last + " lt " + version)
		last = version
	}
	if last != "1.0.1" {
		t.Errorf("the tag v1.0.1 is called %s", last)
	}
	for given, want := range map[string]string{"v1.2.3-rc1": "1.2.3-rc1", "v1.2.3-4-gabc1234": "1.2.3+4.gabc1234", "1.2.3-dirty": "1.2.3+0.dirty"} {
		if got := run("VERSION=" + given + ` "$0"`); got != want {
			t.Errorf("VERSION=%s gives %s, want %s", given, got, want)
		}
	}
}
