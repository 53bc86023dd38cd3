//go:build compat

package compat

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

var (
	released = flag.String("released", "", "the path of a released tacnode")
	today    = flag.String("today", "", "the path of today's tacnode")
)

const (
	granted, refused, tryLater = 0, 1, 3 // exit statuses

	site     = "https://blog.example.org" // only a name in links: nothing dials it
	settings = "listen: /ip4/127.0.0.1/tcp/0\nsite: " + site + "\nnetwork: {mdns: off, port-mapping: off}\n"
)

// build names the binaries of a node: the one that runs its daemon, and the one that gives it commands.
type build struct{ daemon, cli string }

// node is a home, and the daemon that runs on it.
type node struct {
	build
	t          *testing.T
	name, home string
	stop       func()
	// printed collects the JSON fields of each command's output.
	printed facts
}

func newNode(t *testing.T, name string, b build, printed facts) *node {
	n := &node{build: b, t: t, name: name, home: t.TempDir(), printed: printed}
	n.run("init", "--name", name)
	check(t, os.WriteFile(filepath.Join(n.home, "settings.yaml"), []byte("name: "+name+"\n"+settings), 0o600))
	n.start()
	return n
}

func (n *node) start() {
	var log bytes.Buffer
	daemon := exec.Command(n.daemon, "--home", n.home, "daemon")
	daemon.Stderr = &log
	check(n.t, daemon.Start())
	n.stop = func() {
		if daemon.ProcessState != nil {
			return
		}
		if err := errors.Join(daemon.Process.Signal(os.Interrupt), daemon.Wait()); err != nil {
			n.t.Errorf("the daemon of %s ended with %v:\n%s", n.name, err, &log)
		} else if n.t.Failed() {
			n.t.Logf("the daemon of %s logged:\n%s", n.name, &log)
		}
	}
	n.t.Cleanup(n.stop)
	n.want(granted, "status", "--wait")
}

// result is what a command left behind.
type result struct {
	status         int
	stdout, stderr string
}

func (n *node) try(args ...string) result {
	n.t.Helper()
	var stdout, stderr strings.Builder
	cmd := exec.CommandContext(n.t.Context(), n.cli, append([]string{"--home", n.home}, args...)...)
	cmd.Env = append(os.Environ(), "TACNODE_PASSPHRASE=cafe\u0301 horse")
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Run(); cmd.ProcessState == nil {
		n.t.Fatal(err)
	}
	return result{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

// want runs a command once, and returns its output.
func (n *node) want(status int, args ...string) string {
	n.t.Helper()
	got := n.try(args...)
	if got.status != status {
		n.t.Fatalf("%s: %q exits %d, want %d:\n%s%s", n.name, args, got.status, status, got.stdout, got.stderr)
	}
	return got.stdout
}

// await repeats a command until word from other nodes has come. Its limit only ends a test that has failed.
func (n *node) await(status int, args ...string) {
	n.t.Helper()
	ticks := time.Tick(100 * time.Millisecond)
	for limit := time.After(90 * time.Second); n.try(args...).status != status; {
		select {
		case <-ticks:
		case <-limit:
			n.want(status, args...)
			return
		}
	}
}

// run returns the JSON of a command that must succeed.
func (n *node) run(args ...string) string {
	n.t.Helper()
	out := n.want(granted, append(args, "--json")...)
	command := args[0]
	if len(args) > 1 && strings.Contains(" contact inbox key log policy receipt ", " "+command+" ") {
		command += " " + args[1]
	}
	n.printed.addJSON(command+" ", decode[any](n.t, out), kindOf)
	return out
}

// file returns the path of a new file with that content.
func (n *node) file(content string) string {
	path := filepath.Join(n.t.TempDir(), "file")
	check(n.t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

type identity struct{ ID, HTTP, Token string }

func (n *node) identity() identity { return decode[identity](n.t, n.run("id")) }

// reply is an answer of the daemon's HTTP listener.
type reply struct {
	status int
	header http.Header
	body   string
}

// fetch follows no redirect, since those lead to the site.
func (n *node) fetch(path string, header http.Header) reply {
	n.t.Helper()
	request, err := http.NewRequestWithContext(n.t.Context(), http.MethodGet, n.identity().HTTP+path, nil)
	check(n.t, err)
	request.Header, request.Close = header, true
	response, err := http.DefaultTransport.RoundTrip(request)
	check(n.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	check(n.t, err)
	return reply{response.StatusCode, response.Header, string(body)}
}

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v: %s", err, text)
	}
	return value
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
