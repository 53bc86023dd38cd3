//go:build compat

package compat

import (
	"flag"
	"io"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"testing"

	"github.com/tacnode/tacnode/internal/testkit"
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

func (b build) command(args ...string) *exec.Cmd {
	binary := b.cli
	if slices.Contains(args, "daemon") {
		binary = b.daemon
	}
	cmd := exec.Command(binary, args...)
	cmd.Env = append(os.Environ(), "TACNODE_PASSPHRASE=cafe\u0301 horse")
	return cmd
}

// node is a home, and the daemon that runs on it.
type node struct {
	*testkit.User
	// printed collects the JSON fields of each command's output.
	printed facts
}

func newNode(t *testing.T, name string, b build, printed facts) *node {
	n := &node{testkit.NewUser(t, b.command, name, settings), printed}
	n.start()
	return n
}

func (n *node) start() {
	n.Start()
	n.T.Cleanup(n.Stop)
}

// want runs a command once, and returns its output.
func (n *node) want(status int, args ...string) string {
	n.T.Helper()
	out, err := n.Try(args...)
	check(n.T, testkit.Exited(status, err))
	return out
}

// await repeats a command until the other nodes' changes have arrived.
func (n *node) await(status int, args ...string) {
	n.T.Helper()
	check(n.T, testkit.Eventually(func() error {
		_, err := n.Try(args...)
		return testkit.Exited(status, err)
	}))
}

// run returns the JSON of a command that must succeed.
func (n *node) run(args ...string) string {
	n.T.Helper()
	out := n.want(granted, append(args, "--json")...)
	command := args[0]
	if len(args) > 1 && slices.Contains([]string{"contact", "inbox", "key", "log", "policy", "receipt"}, command) {
		command += " " + args[1]
	}
	n.printed.addJSON(command+" ", testkit.Decode[any](n.T, out), kindOf)
	return out
}

func (n *node) file(content string) string { return testkit.File(n.T, "file", content) }

type identity struct{ ID, HTTP, Token string }

func (n *node) identity() identity { return testkit.Decode[identity](n.T, n.run("id")) }

// reply is an answer of the daemon's HTTP listener.
type reply struct {
	status int
	header http.Header
	body   string
}

// fetch follows no redirect, since those lead to the site.
func (n *node) fetch(path string, header http.Header) reply {
	n.T.Helper()
	request, err := http.NewRequestWithContext(n.T.Context(), http.MethodGet, n.identity().HTTP+path, nil)
	check(n.T, err)
	request.Header, request.Close = header, true
	response, err := http.DefaultTransport.RoundTrip(request)
	check(n.T, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	check(n.T, err)
	return reply{response.StatusCode, response.Header, string(body)}
}

var check = testkit.Check
