package browser

import (
	"os"
	"testing"

	"github.com/tacnode/tacnode/internal/testkit"
)

// program returns the path of the tacnode program.
func program(t *testing.T) string {
	t.Helper()
	path := os.Getenv("TACNODE_BIN")
	if path == "" {
		t.Skip("TACNODE_BIN does not name a built tacnode: run `make browser-test`")
	}
	return path
}

// node is a daemon on loopback, with a fresh home.
type node struct{ *testkit.User }

func startNode(t *testing.T, name string) *node {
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
