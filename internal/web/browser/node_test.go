package browser

import (
	"os"
	"strings"
	"testing"

	"github.com/tacnode/tacnode/internal/testkit"
)

// program returns the path of the tacnode program.
func program(t testing.TB) string {
	t.Helper()
	path := os.Getenv("TACNODE_BIN")
	if path == "" {
		t.Skip("TACNODE_BIN does not name a built tacnode: run `make browser-test`")
	}
	return path
}

// node is a daemon on loopback, with a fresh home.
type node struct{ *testkit.User }

func startNode(t testing.TB, name string) *node {
	t.Helper()
	n := &node{testkit.NewUser(t, testkit.Binary(program(t)), name, "")}
	n.start()
	return n
}

func (n *node) start() { n.Start("--listen", testkit.AnyLoopbackPort) }

func (n *node) kill() { testkit.Check(n.T, n.End(os.Kill)) }

// link returns a one-time link to the node's page.
func (n *node) link() string {
	return testkit.Decode[struct{ URL string }](n.T, n.Run("ui", "--json")).URL
}

// meet makes two nodes contacts, by their own names.
func (n *node) meet(other *node) {
	n.Run("contact", "add", other.Name, strings.TrimSpace(other.Run("id", "--address")))
	other.Run("contact", "add", n.Name, strings.TrimSpace(n.Run("id", "--address")))
}

// befriend starts a node for a contact whom n vouches for as a friend.
func (n *node) befriend(t testing.TB, name string) *node {
	t.Helper()
	friend := startNode(t, name)
	n.meet(friend)
	n.Run("vouch", name, "--type", "friend", "--trust", "0.8")
	return friend
}

// allows fails the test unless n's answer for that person, for personal use, is as wanted.
func (n *node) allows(want bool, who, data string, flags ...string) {
	n.T.Helper()
	out, _ := n.Try(append([]string{"--json", "check", who, data, "--purpose", "personal"}, flags...)...) // a refusal exits with 1
	if testkit.Decode[struct{ Granted bool }](n.T, out).Granted != want {
		n.T.Errorf("%s, %s %s: %s\nunder\n%s", who, data, flags, out, n.Run("policy", "show"))
	}
}
