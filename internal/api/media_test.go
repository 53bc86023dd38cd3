package api

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/browse"
	"github.com/tacnode/tacnode/internal/testkit"
)

// shelf has the digits under every name, and the name says what is special about them.
type shelf struct{ Service }

func (shelf) ReadLook(_ context.Context, r tacnode.ReadRequest) (*tacnode.Content, error) {
	const digits = "0123456789"
	info := tacnode.ContentInfo{Type: "image/png", Size: int64(len(digits)), Ranges: r.Form == tacnode.FormOriginal, Version: 7, Retained: r.Name == "retained"}
	info.Offset, info.Length = browse.Range(r, info.Size)
	var data io.Reader = strings.NewReader(digits[info.Offset:][:info.Length])
	switch r.Name {
	case "missing":
		return nil, tacnode.ErrNotFound
	case "markup":
		info.Type = "text/html"
	case "corrupt":
		data = io.MultiReader(data, iotest.ErrReader(tacnode.ErrCorrupt))
	}
	return &tacnode.Content{ContentInfo: info, ReadCloser: io.NopCloser(data)}, nil
}

func (shelf) Zip(_ context.Context, _ tacnode.ZipRequest, w io.Writer) error {
	_, _ = w.Write(make([]byte, 1<<16))
	return tacnode.ErrTryLater
}

func TestMediaForABrowser(t *testing.T) {
	server := httptest.NewServer(Handler(shelf{}))
	defer server.Close()
	const broken = 0
	for _, c := range []struct {
		path, ranges, ifRange string
		status                int
		body, header          string
	}{
		{"original?name=a", "", "", 200, "0123456789", "Content-Type: image/png"},
		{"original?name=a", "bytes=2-4", `"7"`, 206, "234", "Content-Range: bytes 2-4/10"},
		{"original?name=a", "bytes=8-99", "", 206, "89", "Content-Range: bytes 8-9/10"},
		{"original?name=a", "bytes=-3", "", 206, "789", "Cache-Control: no-store"},
		{"original?name=a", "bytes=10-", "", 416, "", "Content-Range: bytes */10"},
		{"original?name=a", "bytes=4-2", "", 200, "0123456789", "X-Content-Type-Options: nosniff"},
		{"original?name=a", "bytes=2-", `"6"`, 200, "0123456789", "Content-Security-Policy: default-src 'none'; sandbox"},
		{"original?name=markup", "", "", 200, "0123456789", "Content-Type: application/octet-stream"},
		{"download?name=in/%C3%A4.png", "", "", 200, "0123456789", "Content-Disposition: attachment; filename*=utf-8''%C3%A4.png"},
		{"thumbnail?name=a&v=7", "", "", 200, "0123456789", "Cache-Control: private, max-age=1800"},
		{"thumbnail?name=a&v=6", "", "", 200, "0123456789", "Cache-Control: no-store"},
		{"thumbnail?name=retained&v=7", "", "", 200, "0123456789", "Cache-Control: no-store"},
		{"thumbnail?name=missing", "", "", 204, "", "Tacnode-Status: 404"},
		{"download?name=corrupt", "", "", broken, "", ""},
		{"zip", "", "", broken, "", ""},
	} {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, server.URL+MediaPrefix+c.path, nil)
		testkit.Check(t, err)
		request.Header = http.Header{"Range": {c.ranges}, "If-Range": {c.ifRange}}
		response, err := server.Client().Do(request)
		var body []byte
		if err == nil {
			body, err = io.ReadAll(response.Body)
			response.Body.Close()
		}
		if (err != nil) != (c.status == broken) {
			t.Errorf("%+v: the transfer ended in %v", c, err)
		} else if name, value, _ := strings.Cut(c.header, ": "); err == nil && (response.StatusCode != c.status || string(body) != c.body || response.Header.Get(name) != value) {
			t.Errorf("%+v: got %d %q, %v", c, response.StatusCode, body, response.Header)
		}
	}
}

func TestDirsListsOnlyVisibleFolders(t *testing.T) {
	file := testkit.File(t, "file", "")
	dir := filepath.Dir(file)
	for _, name := range []string{"Photos", ".hidden"} {
		testkit.Check(t, os.Mkdir(filepath.Join(dir, name), 0o700))
	}
	if got, err := listDirs(dir); err != nil || len(got.Dirs) != 1 || got.Dirs[0].Dir != filepath.Join(dir, "Photos") || got.Parent != filepath.Dir(dir) {
		t.Errorf("got %+v, %v", got, err)
	}
	for _, bad := range []string{"Photos", file} {
		if _, err := listDirs(bad); err == nil {
			t.Errorf("%s is listed", bad)
		}
	}
	if Dirs.route.OpenToDevices() || SetName.route.OpenToDevices() {
		t.Error("a device reaches the node's disk or settings")
	}
}
