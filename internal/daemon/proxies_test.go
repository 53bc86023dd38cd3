package daemon

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"net"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tacnode/tacnode/client"
)

// origin is what a proxy serves: the files in a folder, or else the program at an address.
type origin struct {
	files, program string
	// edits are an owner's changes to the shipped configuration: old and new text in turn.
	edits []string
}

// Where the shipped configurations serve files, and an owner puts a program.
const (
	nginxFiles = "# Files from root. For a program: proxy_pass http://127.0.0.1:3000;"
	caddyFiles = "file_server {\n\t\t\troot /srv/site\n\t\t\tindex index.html\n\t\t}"
)

// proxies each put an origin behind an owner's rules, and return their address.
var proxies = map[string]func(*testing.T, person, origin) string{"nginx": startNginx, "caddy": startCaddy, "middleware": startMiddleware}

func startMiddleware(t *testing.T, owner person, o origin) string {
	next := client.FileServer(os.DirFS(o.files))
	if o.program != "" {
		next = httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: o.program})
	}
	server := httptest.NewServer(client.Guard(owner.Client, next))
	t.Cleanup(server.Close)
	return server.Listener.Addr().String()
}

func startNginx(t *testing.T, owner person, o origin) string {
	// Debian keeps nginx outside an ordinary user's PATH.
	return startProxy(t, findProxy(t, "nginx", "/usr/sbin/nginx"), "getrlimit", func(dir, address string) (string, []string) {
		site := exampleFor(t, "nginx.conf", owner, address, o, nginxFiles, "proxy_pass http://PROGRAM;")
		temporary := ""
		for _, kind := range []string{"client_body", "proxy", "fastcgi", "uwsgi", "scgi"} {
			temporary += kind + "_temp_path temp;\n"
		}
		return "daemon off; master_process off; pid pid; error_log stderr notice; events {}\nhttp {\naccess_log off;\n" + temporary + site + "}\n",
			[]string{"-e", "stderr", "-p", dir, "-c"}
	})
}

func startCaddy(t *testing.T, owner person, o origin) string {
	return startProxy(t, findProxy(t, "caddy"), "serving initial configuration", func(_, address string) (string, []string) {
		site := exampleFor(t, "Caddyfile", owner, address, o, caddyFiles, "reverse_proxy PROGRAM")
		return "{\n\tadmin off\n\tauto_https off\n}\n\n" + site, []string{"run", "--adapter", "caddyfile", "--config"}
	})
}

// exampleFor returns a shipped configuration, with the changes that it asks for.
func exampleFor(t *testing.T, file string, owner person, address string, o origin, files, program string) string {
	raw, err := os.ReadFile(filepath.Join("..", "..", "examples", "site", file))
	noError(t, err)
	text := replaceIn(t, string(raw), "127.0.0.1:7420", strings.TrimPrefix(owner.HTTP, "http://"))
	if o.program != "" {
		text = replaceIn(t, text, files, program)
	}
	for edit := range slices.Chunk(o.edits, 2) {
		text = replaceIn(t, text, edit[0], edit[1])
	}
	return strings.NewReplacer("127.0.0.1:8080", address, "/srv/site", cmp.Or(o.files, t.TempDir()), "PROGRAM", o.program).Replace(text)
}

func replaceIn(t *testing.T, text, old, replacement string) string {
	t.Helper()
	if !strings.Contains(text, old) {
		t.Fatalf("the example has no %q", old)
	}
	return strings.ReplaceAll(text, old, replacement)
}

func findProxy(t *testing.T, names ...string) string {
	for _, name := range names {
		if program, err := exec.LookPath(name); err == nil {
			return program
		}
	}
	if os.Getenv("TACNODE_TEST_PROXIES") != "" {
		t.Fatalf("%s is not installed, and TACNODE_TEST_PROXIES requires it", names[0])
	}
	t.Skipf("%s is not installed, so its configuration in examples/site is not tested", names[0])
	return ""
}

// startProxy returns once the program has logged ready. It tries another port if one was taken meanwhile.
func startProxy(t *testing.T, program, ready string, configure func(dir, address string) (config string, args []string)) string {
	var said strings.Builder
	for range 3 {
		probe, err := net.Listen("tcp", "127.0.0.1:0")
		noError(t, err)
		noError(t, probe.Close())
		dir, address := t.TempDir(), probe.Addr().String()
		config, args := configure(dir, address)
		file := filepath.Join(dir, "config")
		noError(t, os.WriteFile(file, []byte(config), 0o600))

		cmd := exec.CommandContext(t.Context(), program, append(args, file)...)
		cmd.Env = []string{"HOME=" + dir}
		log, err := cmd.StderrPipe()
		noError(t, err)
		noError(t, cmd.Start())
		t.Cleanup(func() { _ = cmd.Wait() }) // the end of the test's context kills it
		for lines := bufio.NewScanner(log); lines.Scan(); {
			if fmt.Fprintln(&said, lines.Text()); strings.Contains(lines.Text(), ready) {
				go func() { _, _ = io.Copy(io.Discard, log) }()
				return address
			}
		}
	}
	t.Fatalf("%s did not start:\n%s", program, &said)
	return ""
}
