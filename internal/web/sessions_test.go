package web

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
)

const token = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"

func tryLogIn(s *Sessions, method, code string) int {
	w := httptest.NewRecorder()
	s.Serve(w, httptest.NewRequest(method, loginPath+"?code="+code, nil), http.NotFoundHandler())
	return w.Code
}

func TestWhichLinksOpenTheDoor(t *testing.T) {
	s := NewSessions("node", token)
	now := s.started.Add(2 * linkLife)
	s.now = func() time.Time { return now }
	stamp, _, _ := strings.Cut(s.signer.code(now), "-")
	_, rest, _ := strings.Cut(s.signer.code(s.started), "-")
	for name, code := range map[string]string{
		"no code":                   "",
		"the token":                 token,
		"an expired link":           s.signer.code(now.Add(-linkLife - time.Second)),
		"a link made to look newer": stamp + "-" + rest,
		"another node's link":       signer(token + "2").code(now),
		"a cookie":                  s.signer.sign(forCookie, strings.Split(s.signer.code(now), ".")[0]),
	} {
		if status := tryLogIn(s, http.MethodGet, code); status != http.StatusUnauthorized {
			t.Errorf("%s: %d", name, status)
		}
	}
	code := s.signer.code(now.Add(-linkLife))
	if head, get := tryLogIn(s, http.MethodHead, code), tryLogIn(s, http.MethodGet, code); head != http.StatusUnauthorized || get != http.StatusSeeOther {
		t.Errorf("HEAD gave %d, and then GET %d", head, get)
	}

	restarted := NewSessions("node", token)
	restarted.started, restarted.now = now, s.now
	if status := tryLogIn(restarted, http.MethodGet, code); status != http.StatusUnauthorized {
		t.Errorf("the used link, after a restart: %d", status)
	}
}

func TestALinkAdmitsOneOfManyAtOnce(t *testing.T) {
	s := NewSessions("node", token)
	code := s.signer.code(s.started)
	var admitted atomic.Int32
	var all sync.WaitGroup
	for range 16 {
		all.Go(func() {
			if tryLogIn(s, http.MethodGet, code) == http.StatusSeeOther {
				admitted.Add(1)
			}
		})
	}
	all.Wait()
	if admitted.Load() != 1 {
		t.Errorf("%d got in", admitted.Load())
	}
}

func TestThereIsNoLinkWithoutAListener(t *testing.T) {
	if _, err := Link(tacnode.Identity{}); !errors.Is(err, tacnode.ErrInvalid) || !strings.Contains(err.Error(), "--http") {
		t.Error(err)
	}
}
