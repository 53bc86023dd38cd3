package api

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/tacnode/tacnode"
)

// fake is a Service of which a test supplies the part that it uses.
type fake struct {
	Service
	err     error
	content io.Reader
	put     func(io.Reader) error
	events  chan tacnode.Event
}

func (f fake) Status(context.Context) (tacnode.Status, error) { return tacnode.Status{}, f.err }
func (f fake) Edges(context.Context) ([]tacnode.Edge, error)  { return nil, f.err }

func (f fake) Log(context.Context, tacnode.LogFilter) ([]tacnode.LogEntry, error) {
	return make([]tacnode.LogEntry, 1), f.err
}

func (f fake) Watch(context.Context) (<-chan tacnode.Event, error) { return f.events, f.err }

func (f fake) Get(_ context.Context, request tacnode.Request) (*tacnode.Download, error) {
	receipt := tacnode.Receipt{Data: request.Data, Size: 1 << 30}
	return &tacnode.Download{ReadCloser: io.NopCloser(f.content), Receipt: receipt, Offset: request.Resume.Offset}, f.err
}

func (f fake) Put(_ context.Context, name tacnode.DataName, content io.Reader) (tacnode.Resource, error) {
	return tacnode.Resource{Name: name}, f.put(content)
}

func (f fake) Backup(_ context.Context, w io.Writer, _ string) error {
	_, err := io.Copy(w, f.content)
	return err
}

func serve(t *testing.T, service Service) (*httptest.Server, *Conn) {
	return serveWith(t, SwitchToLines(Handler(service)))
}

func serveWith(t *testing.T, handler http.Handler) (*httptest.Server, *Conn) {
	server := httptest.NewServer(handler)
	conn := NewConn(func(ctx context.Context) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "tcp", server.Listener.Addr().String())
	})
	t.Cleanup(server.Close)
	t.Cleanup(conn.Close)
	return server, conn
}

// fetch is a caller that knows nothing of trailers.
func fetch(t *testing.T, server *httptest.Server, method, path, body string) (status int, answer string, err error) {
	request, err := http.NewRequestWithContext(t.Context(), method, server.URL+path, strings.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	response, err := server.Client().Do(request)
	if err != nil {
		return 0, "", err
	}
	defer response.Body.Close()
	raw, err := io.ReadAll(response.Body)
	return response.StatusCode, string(raw), err
}

func TestEveryMethodHasOneRoute(t *testing.T) {
	const forms = 3 // Outline and ReadLink only put what a method or the caller has into another form, and Dirs is the daemon's own
	if routes, methods := len(Routes()), reflect.TypeFor[Service]().NumMethod(); routes != methods+forms {
		t.Errorf("%d routes for %d methods", routes, methods)
	}
	for _, route := range Routes() {
		if !strings.HasPrefix(route.Path, "/v1/") || route.Summary == "" || route.Response.Media == "" {
			t.Errorf("%s is not fully described", route.Path)
		}
	}
}

func TestErrorsKeepTheirKindAndText(t *testing.T) {
	for _, kind := range kinds {
		sent := fmt.Errorf("context: %w", tacnode.Errorf(kind.err, "what to do"))
		_, conn := serve(t, fake{err: sent})
		_, err := Status.Do(t.Context(), conn)
		if err == nil || err.Error() != sent.Error() {
			t.Fatalf("%s: got %v", kind.name, err)
		}
		for _, other := range kinds {
			if errors.Is(err, other.err) != (other.name == kind.name) {
				t.Errorf("errors.Is(%s, %s) is wrong", kind.name, other.name)
			}
		}
	}
}

func TestErrorsKeepTheirDetails(t *testing.T) {
	offer := &tacnode.ObligationsError{Agreement: tacnode.Agreement{Obligations: []tacnode.Obligation{"agree(terms)"}, Terms: []byte{0xff, 'x'}}}
	_, conn := serve(t, fake{err: offer})
	_, err := Get.Do(t.Context(), conn, tacnode.Request{})
	if got, _ := errors.AsType[*tacnode.ObligationsError](err); !reflect.DeepEqual(got, offer) || !errors.Is(err, tacnode.ErrObligations) {
		t.Errorf("got %#v", err)
	}

	problems := &tacnode.ProblemsError{Problems: []tacnode.Problem{{File: "p.yaml", Line: 3, Message: "no"}}}
	_, conn = serve(t, fake{err: problems})
	_, err = Status.Do(t.Context(), conn)
	if got, _ := errors.AsType[*tacnode.ProblemsError](err); !reflect.DeepEqual(got, problems) || !errors.Is(err, tacnode.ErrInvalid) {
		t.Errorf("got %#v", err)
	}
}

func TestRequestsAndAnswers(t *testing.T) {
	server, _ := serve(t, fake{})
	for _, test := range []struct {
		method, path, body string
		status             int
		want               string
	}{
		{"GET", "/v1/edges", "", 200, "[]"},
		{"GET", "/v1/status", "", 200, `"warnings":[]`},
		{"POST", "/v1/log", "", 200, `"obligations":[]`},
		{"POST", "/v1/policy/edit", `{"add": "x", "dryrun": true}`, 400, "dryrun"},
		{"POST", "/v1/edges/vouch", `{"trust": 80}`, 400, "0.8"},
		{"POST", "/v1/log", `{} {}`, 400, "more after"},
		{"POST", "/v1/log", `{"peer": `, 400, "cannot be read"},
		{"GET", "/v1/edges/vouch", "", 405, "takes POST"},
		{"GET", "/v2/edges", "", 404, "restart"},
	} {
		status, answer, err := fetch(t, server, test.method, test.path, test.body)
		if err != nil || status != test.status || !strings.Contains(answer, test.want) || !json.Valid([]byte(answer)) {
			t.Errorf("%s %s %s: %d %s, %v", test.method, test.path, test.body, status, answer, err)
		}
	}
}

type endless byte

func (b endless) Read(p []byte) (int, error) {
	if len(p) > 0 {
		p[0] = byte(b)
	}
	for n := 1; n < len(p); n *= 2 {
		copy(p[n:], p[:n])
	}
	return len(p), nil
}

func TestAnEndlessRequestIsRefused(t *testing.T) {
	answer := httptest.NewRecorder()
	body := io.MultiReader(strings.NewReader(`{"peer": "`), endless('x'))
	Handler(fake{}).ServeHTTP(answer, httptest.NewRequest(http.MethodPost, "/v1/log", body))
	if answer.Code != http.StatusBadRequest || !strings.Contains(answer.Body.String(), "larger than") {
		t.Errorf("%d %s", answer.Code, answer.Body)
	}
}

func failingAfter(text string, err error) io.Reader {
	return io.MultiReader(strings.NewReader(text), iotest.ErrReader(err))
}

func TestAFailedDownloadNeverLooksWhole(t *testing.T) {
	failure := tacnode.Errorf(tacnode.ErrCorrupt, "%s", strings.Repeat("<", 10_000))
	for _, before := range []string{"", "some bytes"} {
		_, conn := serve(t, fake{content: failingAfter(before, failure)})
		data, err := Get.Do(t.Context(), conn, tacnode.Request{})
		if err != nil {
			t.Fatal(err)
		}
		if got, err := io.ReadAll(data); string(got) != before || !errors.Is(err, tacnode.ErrCorrupt) {
			t.Errorf("get: %q, %.80v", got, err)
		}
		data.Close()

		_, conn = serve(t, fake{content: failingAfter(before, failure)})
		if err := Backup.Do(t.Context(), conn, Passphrase{}, io.Discard); !errors.Is(err, tacnode.ErrCorrupt) {
			t.Errorf("backup: %.80v", err)
		}

		server, _ := serve(t, fake{content: failingAfter(before, failure)})
		if _, got, err := fetch(t, server, "POST", "/v1/get", "{}"); err == nil {
			t.Errorf("a plain caller got %q as the whole", got)
		}
	}
}

func TestADownloadFromADaemonThatDies(t *testing.T) {
	content, feed := io.Pipe()
	defer feed.Close()
	server, conn := serve(t, fake{content: io.MultiReader(strings.NewReader("start"), content)})
	data, err := Get.Do(t.Context(), conn, tacnode.Request{Data: "straße/日本", Resume: tacnode.Resume{Offset: 7}})
	if err != nil {
		t.Fatal(err)
	}
	defer data.Close()
	if data.Offset != 7 || data.Receipt.Data != "straße/日本" {
		t.Errorf("got %+v", data)
	}
	server.CloseClientConnections()
	if _, err := io.ReadAll(data); !errors.Is(err, tacnode.ErrNoDaemon) {
		t.Errorf("got %v", err)
	}
}

func TestACutUploadNeverLooksWhole(t *testing.T) {
	seen := make(chan error, 1)
	_, conn := serve(t, fake{put: func(content io.Reader) error {
		_, err := io.Copy(io.Discard, content)
		seen <- err
		return err
	}})
	broken := errors.New("the disk failed")
	if _, err := Put.Do(t.Context(), conn, "x", failingAfter("half", broken)); !errors.Is(err, broken) {
		t.Errorf("the caller got %v", err)
	}
	if err := <-seen; err == nil {
		t.Error("the service saw a clean end")
	}
}

func TestARefusedUploadSaysWhy(t *testing.T) {
	for _, read := range []int64{0, 1 << 20} {
		_, conn := serve(t, fake{put: func(content io.Reader) error {
			_, err := io.CopyN(io.Discard, content, read)
			return errors.Join(err, tacnode.ErrInvalid)
		}})
		if _, err := Put.Do(t.Context(), conn, "x", endless(0)); !errors.Is(err, tacnode.ErrInvalid) {
			t.Errorf("after %d bytes: %v", read, err)
		}
	}
}

func TestStreamsTakeConstantMemory(t *testing.T) {
	const size = 128 << 20
	drain := func(content io.Reader) error {
		if n, err := io.Copy(io.Discard, content); n != size || err != nil {
			return errors.Join(err, fmt.Errorf("%d bytes came", n))
		}
		return nil
	}
	_, conn := serve(t, fake{content: io.LimitReader(endless(0), size), put: drain})
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	data, err := Get.Do(t.Context(), conn, tacnode.Request{})
	if err != nil {
		t.Fatal(err)
	}
	defer data.Close()
	if stored, err := Put.Do(t.Context(), conn, "a b/c&d", data); err != nil || stored.Name != "a b/c&d" {
		t.Fatal(stored, err)
	}
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > size/8 {
		t.Errorf("moving %d bytes allocated %d", size, allocated)
	}
}

func TestBackupArrivesWhole(t *testing.T) {
	_, conn := serve(t, fake{content: strings.NewReader("archive")})
	var got bytes.Buffer
	if err := Backup.Do(t.Context(), conn, Passphrase{}, &got); err != nil || got.String() != "archive" {
		t.Errorf("%q, %v", &got, err)
	}
}

func TestEventsArriveOneByOne(t *testing.T) {
	source := make(chan tacnode.Event)
	_, conn := serve(t, fake{events: source})
	received, err := Watch.Do(t.Context(), conn)
	if err != nil {
		t.Fatal(err)
	}
	for _, text := range []string{"one", "two\n\ndata: {}"} {
		source <- tacnode.Event{Text: text}
		if event := <-received; event.Text != text {
			t.Errorf("got %+v", event)
		}
	}
	close(source)
	if event, open := <-received; open {
		t.Errorf("got %+v after the end", event)
	}
}
