//go:build unix

package main

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
)

// steering clears the screen, sets the title, goes back over the line and turns text round.
const steering = "\x1b[2J\x1b]0;title\a\r\u009b1m\u202e"

// onTerminal runs tacnode on a terminal. The dialogue alternates what it waits
// to see with what it then types.
func onTerminal(t *testing.T, args []string, dialogue ...string) (screen string, status int) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, "tacnode", args...)
	cmd.Env = append(os.Environ(), passphraseEnv+"=")
	terminal, err := pty.Start(cmd)
	if err != nil {
		t.Skipf("no terminal can be opened: %v", err)
	}
	defer terminal.Close()
	var shown bytes.Buffer
	for err == nil {
		if _, err = io.CopyN(&shown, terminal, 1); len(dialogue) > 0 && strings.HasSuffix(shown.String(), dialogue[0]) {
			must(terminal.WriteString(dialogue[1]))(t)
			dialogue = dialogue[2:]
		}
	}
	if err := cmd.Wait(); len(dialogue) > 0 {
		t.Fatalf("never asked %q (%v):\n%s", dialogue[0], err, &shown)
	}
	return shown.String(), cmd.ProcessState.ExitCode()
}

func TestOnATerminal(t *testing.T) {
	dir, ctx := t.TempDir(), t.Context()
	aliceHome, bobHome := filepath.Join(dir, "alice"), filepath.Join(dir, "bob")
	address := daemonFor(t, "tacnode", aliceHome).Addrs[0]
	daemonFor(t, "tacnode", bobHome)
	alice := client.New(aliceHome)
	must(client.New(bobHome).AddContact(ctx, "alice", address))(t)
	large := strings.Repeat("x", 2*minProgressBytes)
	for name, content := range map[tacnode.DataName]string{"note": "the note" + steering, "terms": "be kind" + steering, "large": large} {
		must(alice.Put(ctx, name, strings.NewReader(content)))(t)
	}
	for _, rule := range []string{"{data: note, allow: anyone, obligations: [agree(terms)]}", "{data: large, allow: anyone}"} {
		must(alice.EditPolicy(ctx, tacnode.PolicyEdit{Add: rule}))(t)
	}
	get := func(args ...string) []string {
		return append([]string{"--home", bobHome, "get", "alice", "--purpose", "general"}, args...)
	}

	t.Run("a missing purpose is asked for", func(t *testing.T) {
		args := []string{"--home", bobHome, "get", "alice", "note", "--agree", "--json", "-o", filepath.Join(dir, "asked")}
		const prompt = "Purpose [personal]: "
		for want, dialogue := range map[string][]string{
			`"purposes":["personal"]`:          {prompt, "\n"},
			`"purposes":["purchase","record"]`: {prompt, "99\n", prompt, "2, Record\n"},
			"--purpose is missing":             {prompt, "\x04"},
		} {
			if screen, _ := onTerminal(t, args, dialogue...); !strings.Contains(screen, want) {
				t.Errorf("no %s in %q", want, screen)
			}
		}
	})
	t.Run("obligations are asked about", func(t *testing.T) {
		for typed, want := range map[string]int{"y\n": 0, "\n": 1, "no\n": 1, "\x03": 3} {
			screen, status := onTerminal(t, get("note"), "[y/N] ", typed)
			if status != want || !strings.Contains(screen, "| be kind") || strings.Contains(screen, "the note") != (want == 0) {
				t.Errorf("after %q, status %d and %q", typed, status, screen)
			}
			if strings.ContainsFunc(strings.ReplaceAll(screen, "\r\n", "\n"), isUnsafe) {
				t.Errorf("the owner steered the terminal: %q", screen)
			}
		}
	})
	t.Run("a pipe gets the very bytes", func(t *testing.T) {
		if got := must(exec.CommandContext(ctx, "tacnode", get("note", "--agree")...).Output())(t); string(got) != "the note"+steering {
			t.Errorf("got %q", got)
		}
	})
	t.Run("a large transfer shows progress", func(t *testing.T) {
		path := filepath.Join(dir, "large")
		screen, status := onTerminal(t, get("large", "-o", path))
		if status != 0 || !strings.Contains(screen, "% |") || string(must(os.ReadFile(path))(t)) != large {
			t.Errorf("status %d and %q", status, screen)
		}
	})
	t.Run("binary data is not shown", func(t *testing.T) {
		must(alice.Put(ctx, "large/photo", strings.NewReader("\xff\xd8\xff\xe0\x00\x10JFIF")))(t)
		if screen, status := onTerminal(t, get("large/photo")); status != 2 || strings.Contains(screen, "JFIF") || !strings.Contains(screen, "-o FILE") {
			t.Errorf("status %d and %q", status, screen)
		}
	})
	t.Run("a folder asks once for each set of obligations", func(t *testing.T) {
		for _, name := range []tacnode.DataName{"album/free", "album/a/1", "album/a/2", "album/b/1", "album/c/1"} {
			must(alice.Put(ctx, name, strings.NewReader(large)))(t)
		}
		for data, obligations := range map[string]string{"album": "", "album/a": "notify", "album/b": "notify", "album/c": "no-reshare"} {
			must(alice.EditPolicy(ctx, tacnode.PolicyEdit{Add: "{data: " + data + ", allow: anyone, obligations: [" + obligations + "]}"}))(t)
		}
		screen, status := onTerminal(t, get("album/", "-o", filepath.Join(dir, "album")), "[y/N] ", "y\n", "[y/N] ", "n\n")
		for _, want := range []string{"gives album/a, album/b under", "0/4 files", "Left out album/c: you did not agree", ": 4 new, 1 left out."} {
			if status != 1 || !strings.Contains(screen, want) {
				t.Errorf("status %d, and no %q in %q", status, want, screen)
			}
		}
	})
	t.Run("a new passphrase is asked for twice", func(t *testing.T) {
		path := filepath.Join(dir, "backup")
		args := []string{"--home", bobHome, "backup", path}
		_, status := onTerminal(t, args, "Passphrase: ", "a good passphrase\n", "again: ", "a good pasphrase\n")
		if _, err := os.Stat(path); status != 2 || err == nil {
			t.Errorf("after a slip, status %d, and the file: %v", status, err)
		}
		if screen, status := onTerminal(t, args, "Passphrase: ", "a good passphrase\n", "again: ", "a good passphrase\n"); status != 0 {
			t.Errorf("status %d and %q", status, screen)
		}
	})
}

func TestATerminalOffersToBarWhoWouldGetIn(t *testing.T) {
	dir, ctx := t.TempDir(), t.Context()
	nodes, addresses := map[tacnode.Name]*client.Client{}, map[tacnode.Name]string{}
	for _, name := range []tacnode.Name{"alice", "bob", "carl"} {
		home := filepath.Join(dir, string(name))
		addresses[name], nodes[name] = daemonFor(t, "tacnode", home).Addrs[0], client.New(home)
	}
	vouch := func(from, to tacnode.Name, trust tacnode.Trust) {
		must(nodes[from].AddContact(ctx, to, addresses[to]))(t)
		must(nodes[to].AddContact(ctx, from, addresses[from]))(t)
		must(nodes[from].Vouch(ctx, tacnode.Vouch{Subject: to, Type: "friend", Trust: trust}))(t)
	}
	vouch("carl", "bob", 10000)
	vouch("alice", "carl", 9000)
	must(nodes["alice"].EditPolicy(ctx, tacnode.PolicyEdit{Add: "{data: photos, allow: {type: friend, depth: 2, trust: 0.5}}"}))(t)
	for _, c := range []struct {
		typed string
		want  tacnode.Reason
	}{{"\x03", tacnode.ReasonTrust}, {"n\n", tacnode.ReasonGranted}, {"y\n", tacnode.ReasonDenied}} {
		vouch("alice", "bob", 2000)
		screen, _ := onTerminal(t, []string{"--home", filepath.Join(dir, "alice"), "revoke", "bob", "--type", "friend"}, "[y/N] ", c.typed)
		if got := must(nodes["alice"].Check(ctx, "bob", "photos", "general"))(t); got.Reason != c.want || !strings.Contains(screen, "bob gains photos") {
			t.Errorf("after %q, %s and %q", c.typed, got.Reason, screen)
		}
	}
}

func TestOutputStaysText(t *testing.T) {
	var out bytes.Buffer
	a := &app{stdout: &out, stderr: &out}
	rows := table[string]{header: "TEXT", row: func(text string) []string { return []string{text} }}
	hostile := []string{steering + "\nanother row"}

	if err := rows.print(a, hostile); err != nil || strings.Count(out.String(), "\n") != 2 {
		t.Errorf("one row became %q, %v", &out, err)
	}
	a.printf("%s", steering)
	a.notef("%s", steering)
	if strings.ContainsFunc(out.String(), isUnsafe) {
		t.Errorf("got %q", &out)
	}

	out.Reset()
	a.json = true
	var decoded []string
	if err := rows.print(a, hostile); err != nil || strings.ContainsFunc(out.String(), isUnsafe) ||
		json.Unmarshal(out.Bytes(), &decoded) != nil || decoded[0] != hostile[0] {
		t.Errorf("in JSON, got %q, %v", &out, err)
	}
}
