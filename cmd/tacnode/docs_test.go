//go:build unix

package main

import (
	"context"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func readDoc(t *testing.T, name string) string {
	t.Helper()
	return string(must(os.ReadFile(filepath.Join("..", "..", name)))(t))
}

func TestReadmeWalkThrough(t *testing.T) { replay(t, "README.md") }
func TestTutorial(t *testing.T)          { replay(t, "docs/tutorial.md") }
func TestSendingHowTo(t *testing.T)      { replay(t, "docs/sending.md") }

// replay gives a page's console blocks to a shell, and compares what each
// command prints. On the page, … stands for any text.
func replay(t *testing.T, page string) {
	if _, err := exec.LookPath("bash"); err != nil {
		t.Skip("the walk-through needs bash")
	}
	const divider = "--- next command ---\n"
	var commands, outputs []string
	for _, block := range regexp.MustCompile("(?s)```console\n(.*?)```").FindAllStringSubmatch(readDoc(t, page), -1) {
		for line := range strings.Lines(block[1]) {
			if command, ok := strings.CutPrefix(line, "$ "); ok {
				commands, outputs = append(commands, command), append(outputs, "")
			} else {
				outputs[len(outputs)-1] += line
			}
		}
	}
	if len(commands) < 10 {
		t.Fatalf("%s has only %d commands", page, len(commands))
	}

	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	shell := exec.CommandContext(ctx, "bash", "-c", strings.Join(commands, "printf -- '"+divider+"'\n")+"wait")
	shell.Dir = t.TempDir()
	shell.Env = append(os.Environ(), "TMPDIR="+shell.Dir)
	// If the walk-through fails, its daemons must end with it.
	shell.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	shell.Cancel = func() error { return syscall.Kill(-shell.Process.Pid, syscall.SIGKILL) }
	out, err := shell.CombinedOutput()
	printed := strings.Split(string(out), divider)
	if err != nil || len(printed) != len(commands) {
		t.Fatalf("%v:\n%s", err, out)
	}
	for i, want := range outputs {
		if !regexp.MustCompile("^" + strings.ReplaceAll(regexp.QuoteMeta(want), "…", ".*") + "$").MatchString(printed[i]) {
			t.Errorf("$ %sprinted:\n%sThe page says:\n%s", commands[i], printed[i], want)
		}
	}
}

func TestReadmeListsEveryPage(t *testing.T) {
	readme := readDoc(t, "README.md")
	for _, page := range must(filepath.Glob(filepath.Join("..", "..", "docs", "*.md")))(t) {
		if link := "(docs/" + filepath.Base(page) + ")"; !strings.Contains(readme, link) {
			t.Errorf("the README has no link %s", link)
		}
	}
}

func TestEveryLinkLeadsToAFile(t *testing.T) {
	for _, pattern := range []string{"../../*.md", "../../docs/*.md"} {
		for _, page := range must(filepath.Glob(pattern))(t) {
			for _, link := range regexp.MustCompile(`\]\(([^):#]+)[)#]`).FindAllSubmatch(must(os.ReadFile(page))(t), -1) {
				if _, err := os.Stat(filepath.Join(filepath.Dir(page), string(link[1]))); err != nil {
					t.Errorf("%s: %v", page, err)
				}
			}
		}
	}
}

func TestEveryCommandAndFlagIsDocumented(t *testing.T) {
	page := readDoc(t, "docs/commands.md")
	var visit func(*cobra.Command)
	visit = func(parent *cobra.Command) {
		for _, cmd := range parent.Commands() {
			name := strings.TrimPrefix(cmd.CommandPath(), "tacnode ")
			if !strings.Contains(page, "`"+name) {
				t.Errorf("docs/commands.md lacks `%s`", name)
			}
			cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
				if !strings.Contains(page, "--"+flag.Name) {
					t.Errorf("docs/commands.md lacks --%s of `%s`", flag.Name, name)
				}
			})
			if name != "completion" {
				visit(cmd)
			}
		}
	}
	visit(rootCommand(&app{stdout: io.Discard, stderr: io.Discard}))
}

func TestDevicesWalkThrough(t *testing.T) { replay(t, "docs/devices.md") }
