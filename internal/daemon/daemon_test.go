package daemon

import (
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
	"github.com/tacnode/tacnode/internal/api"
)

func configFor(t *testing.T) Config {
	return Config{Home: t.TempDir(), Listen: []string{"/ip4/127.0.0.1/tcp/0"}}
}

func start(t *testing.T, config Config) *Daemon {
	t.Helper()
	d, err := Start(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func statusOf(t *testing.T, method, url string, headers map[string]string) int {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, url, nil)
	if err != nil {
		t.Fatal(err)
	}
	for name, value := range headers {
		request.Header.Set(name, value)
	}
	request.Host, request.Close = headers["Host"], true
	response, err := new(http.Transport).RoundTrip(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	return response.StatusCode
}

func TestTheHTTPListenerIsGuarded(t *testing.T) {
	d := start(t, configFor(t))
	defer d.Close()
	url, bearer := d.service.url, "Bearer "+d.service.token
	port, onLoopback := strings.CutPrefix(url, "http://127.0.0.1:")
	if !onLoopback {
		t.Fatalf("it listens on %s", url)
	}
	for _, route := range append(api.Routes(), api.Route{Method: http.MethodGet, Path: "/"}) {
		if status := statusOf(t, route.Method, url+route.Path, nil); status != http.StatusUnauthorized {
			t.Errorf("%s without the token: %d", route.Path, status)
		}
	}
	for _, test := range []struct {
		headers map[string]string
		want    int
	}{
		{map[string]string{"Authorization": bearer}, 200},
		{map[string]string{"Authorization": bearer, "Origin": url}, 200},
		{map[string]string{"Authorization": bearer, "Host": "localhost:" + port}, 200},
		{map[string]string{"Authorization": bearer + "x"}, 401},
		{map[string]string{"Authorization": "Bearer "}, 401},
		{map[string]string{"Authorization": "Basic " + d.service.token}, 401},
		{map[string]string{"Authorization": bearer, "Host": "other.example:" + port}, 403},
		{map[string]string{"Authorization": bearer, "Host": "127.0.0.1.example"}, 403},
		{map[string]string{"Authorization": bearer, "Host": "192.0.2.1:" + port}, 403},
		{map[string]string{"Authorization": bearer, "Origin": "http://other.example"}, 403},
		{map[string]string{"Authorization": bearer, "Origin": "http://127.0.0.1:1"}, 403},
		{map[string]string{"Authorization": bearer, "Origin": "null"}, 403},
	} {
		if status := statusOf(t, http.MethodGet, url+"/v1/status", test.headers); status != test.want {
			t.Errorf("%v: %d, want %d", test.headers, status, test.want)
		}
	}
}

func TestAFailedStartLeavesTheHomeFree(t *testing.T) {
	other := start(t, configFor(t))
	defer other.Close()
	config := configFor(t)
	for _, config.HTTP = range []string{"nonsense", strings.TrimPrefix(other.service.url, "http://")} {
		if _, err := Start(t.Context(), config); !errors.Is(err, tacnode.ErrInvalid) || !strings.Contains(err.Error(), "HTTP") {
			t.Errorf("--http %s: %v", config.HTTP, err)
		}
	}
	if err := os.WriteFile(filepath.Join(config.Home, tokenFile), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	config.HTTP = ""
	if _, err := Start(t.Context(), config); err == nil || !strings.Contains(err.Error(), "too short") {
		t.Errorf("with an empty token: %v", err)
	}
	config.HTTP = Off
	d := start(t, config)
	defer d.Close()
	if identity, err := d.Identity(t.Context()); err != nil || identity.HTTP != "" || identity.Token != "" {
		t.Errorf("with HTTP off: %+v, %v", identity, err)
	}
}

func TestCloseEndsCallsThatWouldNotEnd(t *testing.T) {
	config := configFor(t)
	d := start(t, config)
	caller := client.New(config.Home)
	defer caller.Close()
	events, err := caller.Watch(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	content, feed := io.Pipe()
	stored := make(chan error)
	go func() {
		_, err := caller.Put(t.Context(), "stalled", content)
		stored <- err
	}()
	if _, err := feed.Write([]byte("the first half")); err != nil {
		t.Fatal(err)
	}

	if err := d.Close(); err != nil {
		t.Error(err)
	}
	feed.Close()
	for range events { // until it closes
	}
	if err := <-stored; !errors.Is(err, tacnode.ErrNoDaemon) {
		t.Errorf("the upload ended with %v", err)
	}

	d = start(t, config)
	defer d.Close()
	if resources, err := caller.Resources(t.Context(), ""); err != nil || len(resources) > 0 {
		t.Errorf("after a restart: %v, %v", resources, err)
	}
}

func TestChecksOutlastARestart(t *testing.T) {
	config := configFor(t)
	c := client.New(config.Home)
	defer c.Close()
	for range 2 {
		d := start(t, config)
		for range 3 {
			if decision, err := c.Check(t.Context(), "me", "diary", "general"); err != nil || !decision.Granted {
				t.Errorf("got %+v, %v", decision, err)
			}
		}
		if err := d.Close(); err != nil {
			t.Fatal(err)
		}
		if _, err := c.Check(t.Context(), "me", "diary", "general"); !errors.Is(err, tacnode.ErrNoDaemon) {
			t.Errorf("without a daemon: %v", err)
		}
	}
}
