package api_test

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/api"
)

// fullDisk is a device's log that cannot be written.
type fullDisk struct{ api.ChangeLog }

func (fullDisk) Write(context.Context, *tacnode.DeviceChange) error {
	return errors.New("the disk is full")
}

// behindDevice counts the removals that reach it, and has one notice.
type behindDevice struct {
	api.Service
	removals int
}

func (s *behindDevice) Remove(context.Context, tacnode.DataName) ([]tacnode.Resource, error) {
	s.removals++
	return nil, nil
}

func (*behindDevice) Inbox(context.Context) ([]tacnode.Notice, error) {
	return []tacnode.Notice{{Data: "old/a&b/c", Size: 1<<62 + 1, Text: "It deletes old/x from /a&b/c."}}, nil
}

func callAsDevice(t *testing.T, service api.Service, method, path, body string) string {
	recorder := httptest.NewRecorder()
	handler := api.DeviceHandler(service, fullDisk{}, func() []string { return []string{"", "/a&b", "/a&b/c"} })
	handler.ServeHTTP(recorder, httptest.NewRequestWithContext(t.Context(), method, path, strings.NewReader(body)))
	return recorder.Body.String()
}

func TestAChangeThatCannotBeLoggedIsNotMade(t *testing.T) {
	service := &behindDevice{}
	for _, body := range []string{`{"data":"a"}`, `{"data":"dry_run"}`, ``} {
		if answer := callAsDevice(t, service, http.MethodPost, "/v1/resources/remove", body); !strings.Contains(answer, "the disk is full") || service.removals > 0 {
			t.Errorf("%s: %d removals, and the answer %s", body, service.removals, answer)
		}
	}
}

func TestOnlySentencesLosePaths(t *testing.T) {
	answer := callAsDevice(t, &behindDevice{}, http.MethodGet, "/v1/inbox", "")
	for _, want := range []string{`"data":"old/a\u0026b/c"`, `"size":4611686018427387905`, `"text":"It deletes old/x from (a place on the node)."`} {
		if !strings.Contains(answer, want) {
			t.Errorf("%s lacks %s", answer, want)
		}
	}
}
