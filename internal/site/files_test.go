package site

import (
	"net/http/httptest"
	"strings"
	"testing"
	"testing/fstest"
)

func TestFileServerListsNoFolder(t *testing.T) {
	server := FileServer(fstest.MapFS{
		"barred.txt": {Data: []byte("text")}, "with/index.html": {Data: []byte("index")},
		"without/barred.txt": {}, "odd/index.html/barred.txt": {}, "odd/index.html/index.html": {},
	})
	for path, status := range map[string]int{"/barred.txt": 200, "/with/": 200, "/with": 301, "/": 404, "/without/": 404, "/without": 404, "/odd/": 404, "/none": 404} {
		got := httptest.NewRecorder()
		server.ServeHTTP(got, httptest.NewRequestWithContext(t.Context(), "GET", path, nil))
		if got.Code != status || strings.Contains(got.Body.String(), "barred") {
			t.Errorf("%s: %d %q, want %d", path, got.Code, got.Body, status)
		}
	}
}
