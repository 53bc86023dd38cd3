package browser

import (
	"bufio"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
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
type node struct {
	t    *testing.T
	home string
	stop func()
}

func startNode(t *testing.T, name string) *node {
	t.Helper()
	n := &node{t: t, home: filepath.Join(t.TempDir(), "home")}
	n.run("init", "--name", name)
	n.start()
	t.Cleanup(func() { n.stop() })
	return n
}

// start returns once the daemon says that it is ready.
func (n *node) start() {
	n.t.Helper()
	daemon := exec.Command(program(n.t), "--home", n.home, "--json", "daemon", "--listen", "/ip4/127.0.0.1/tcp/0")
	log, err := daemon.StderrPipe()
	if err == nil {
		err = daemon.Start()
	}
	if err != nil {
		n.t.Fatal(err)
	}
	n.stop = func() {
		_ = daemon.Process.Kill() // it may have ended already
		_ = daemon.Wait()
	}
	var said strings.Builder
	lines := bufio.NewScanner(log)
	for !strings.Contains(said.String(), `"msg":"ready"`) {
		if !lines.Scan() {
			n.t.Fatalf("the daemon did not start:\n%s", &said)
		}
		said.WriteString(lines.Text() + "\n")
	}
	go func() {
		for lines.Scan() { // a full pipe would block the daemon
		}
	}()
}

func (n *node) run(args ...string) string {
	n.t.Helper()
	command := exec.CommandContext(n.t.Context(), program(n.t), append([]string{"--home", n.home}, args...)...)
	var complaints strings.Builder
	command.Stderr = &complaints
	out, err := command.Output()
	if err != nil {
		n.t.Fatalf("tacnode %s: %v\n%s", strings.Join(args, " "), err, &complaints)
	}
	return string(out)
}

// link returns a one-time link to the node's page.
func (n *node) link() string {
	n.t.Helper()
	var link struct{ URL string }
	if err := json.Unmarshal([]byte(n.run("ui", "--json")), &link); err != nil {
		n.t.Fatal(err)
	}
	return link.URL
}

func writeFile(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
