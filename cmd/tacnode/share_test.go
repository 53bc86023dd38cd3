//go:build unix

package main

import (
	"context"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/tacnode/tacnode/client"
	homes "github.com/tacnode/tacnode/internal/home"
)

func TestSharingOnATerminal(t *testing.T) {
	home := filepath.Join(t.TempDir(), "alice")
	daemonFor(t, "tacnode", home)
	must(client.New(home).Put(t.Context(), "loose", strings.NewReader("x")))(t)
	for _, step := range []struct {
		command  string
		dialogue []string
		status   int
		want     string
	}{
		{"share photos --type friend --depth 2", nil, 0, "Added share-1"},
		{"share photos/b --type family", []string{"[also/only] ", "\n"}, 2, "nothing was shared"},
		{"share photos/b --type family", []string{"[also/only] ", "also\n"}, 0, "Added share-2: photos/b is shared with your family contacts."},
		{"share photos/c --type family", []string{"[also/only] ", "o\n"}, 0, "in place of any share above it"},
		{"share photos --type friend --consent", []string{"[y/N] ", "y\n"}, 0, "Changed share-1: photos is shared with your friend contacts; you are asked first."},
		{"share notes --type frend", []string{"[y/N] ", "n\n"}, 2, `did you mean "friend"?`},
		{"share notes --type neighbour", []string{"[y/N] ", "y\n"}, 0, "your neighbour contacts"},
		{"policy add {\"data\":\"open\",\"allow\":\"anyone\"}", nil, 0, "Added rule-5"},
		{"mv loose open/loose", []string{"[y/N] ", "n\n"}, 1, "anyone gains open/loose"},
		{"mv loose open/loose", []string{"[y/N] ", "y\n"}, 0, "Moved loose"},
		{"policy add {\"data\":\"asked\",\"allow\":\"anyone\",\"obligations\":[\"consent\"]}", nil, 0, "Added rule-6"},
		{"mv open/loose asked/", nil, 0, "now with consent"},
		{"mv asked/loose open/", []string{"[y/N] ", "n\n"}, 1, "now without consent"},
	} {
		args := append([]string{"--home", home}, strings.Fields(step.command)...)
		if screen, status := onTerminal(t, args, step.dialogue...); status != step.status || !strings.Contains(screen, step.want) {
			t.Fatalf("%s: status %d, and\n%s", step.command, status, screen)
		}
	}
}

func TestHelpFitsTwoScreens(t *testing.T) {
	var help strings.Builder
	if err := rootCommand(&app{stdout: &help, stderr: io.Discard}).Help(); err != nil {
		t.Fatal(err)
	}
	if lines := strings.Count(help.String(), "\n"); lines > 2*40 {
		t.Errorf("the help has %d lines", lines)
	}
}

// Each call in a row costs a device a round trip.
func TestAShareWithNothingToAskIsOneEdit(t *testing.T) {
	dir, front := filepath.Join(t.TempDir(), "alice"), t.TempDir()
	daemonFor(t, "tacnode", dir)
	var edits atomic.Int32
	counter := httptest.NewUnstartedServer(&httputil.ReverseProxy{
		Transport: &http.Transport{DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) { return homes.Dial(ctx, dir) }},
		Rewrite: func(r *httputil.ProxyRequest) {
			if r.Out.URL.Scheme, r.Out.URL.Host = "http", r.In.Host; r.In.URL.Path == "/v1/policy/edit" {
				edits.Add(1)
			}
		},
	})
	_ = counter.Listener.Close()
	counter.Listener = must(homes.Listen(front))(t)
	counter.Start()
	defer counter.Close()

	screen, status := onTerminal(t, []string{"--home", front, "share", "photos", "--type", "friend"})
	if status != 0 || edits.Load() != 1 || !strings.Contains(screen, "nothing is stored under photos") {
		t.Errorf("%d edits, status %d, and\n%s", edits.Load(), status, screen)
	}
	out, err := exec.Command("tacnode", "--home", front, "share", "photos", "--type", "friend", "--depth", "2").CombinedOutput()
	if err != nil || edits.Load() != 2 || !strings.Contains(string(out), "share-1 is for the same people") {
		t.Errorf("%d edits in all, %v, and\n%s", edits.Load(), err, out)
	}
}
