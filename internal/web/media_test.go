package web

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/testkit"
)

func TestAMediaKeyOpensOnlyMediaForOneLogInAndAWhile(t *testing.T) {
	s := NewSessions("node", token)
	now := s.started
	s.now = func() time.Time { return now }
	ask := func(method, path, session, key string) (passed string, body string) {
		w, r := httptest.NewRecorder(), httptest.NewRequest(method, path, nil)
		if r.Header.Set(keyHeader, key); session != "" {
			r.AddCookie(&http.Cookie{Name: s.cookie, Value: s.signer.sign(forCookie, session)})
		}
		s.Serve(w, r, http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { passed = r.URL.RequestURI() }))
		return passed, w.Body.String()
	}
	if _, body := ask(http.MethodPost, mediaKeyPath, "mine", ""); body != "" {
		t.Errorf("the cookie alone gets %s", body)
	}
	_, body := ask(http.MethodPost, mediaKeyPath, "mine", s.signer.tag(forKey, "mine"))
	base := testkit.Decode[struct{ Base string }](t, body).Base
	for _, c := range []struct{ method, path, session, want string }{
		{http.MethodGet, base + "thumbnail?name=a", "mine", "/media/thumbnail?name=a"},
		{http.MethodGet, base + "thumbnail", "another", ""},
		{http.MethodGet, base + "thumbnail", "", ""},
		{http.MethodGet, "/media/thumbnail", "mine", ""},
		{http.MethodGet, base + "../v1/identity", "mine", ""},
		{http.MethodPost, base + "thumbnail", "mine", ""},
	} {
		if passed, _ := ask(c.method, c.path, c.session, ""); passed != c.want {
			t.Errorf("%+v passed as %q", c, passed)
		}
	}
	now = now.Add(limits.LookIdle)
	if passed, _ := ask(http.MethodGet, base+"thumbnail", "mine", ""); passed != "" {
		t.Error("it has outlasted its time")
	}
}
