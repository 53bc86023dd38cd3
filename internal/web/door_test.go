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

func knock(d *Door, method, code string) int {
	w := httptest.NewRecorder()
	d.Serve(w, httptest.NewRequest(method, loginPath+"?code="+code, nil), http.NotFoundHandler())
	return w.Code
}

func TestWhichLinksOpenTheDoor(t *testing.T) {
	d := NewDoor("node", token)
	now := d.opened.Add(2 * linkLife)
	d.now = func() time.Time { return now }
	stamp, _, _ := strings.Cut(d.signer.code(now), "-")
	_, rest, _ := strings.Cut(d.signer.code(d.opened), "-")
	for name, code := range map[string]string{
		"no code":                   "",
		"the token":                 token,
		"an expired link":           d.signer.code(now.Add(-linkLife - time.Second)),
		"a link made to look newer": stamp + "-" + rest,
		"another node's link":       signer(token + "2").code(now),
		"a cookie":                  d.signer.sign(forCookie, strings.Split(d.signer.code(now), ".")[0]),
	} {
		if status := knock(d, http.MethodGet, code); status != http.StatusUnauthorized {
			t.Errorf("%s: %d", name, status)
		}
	}
	code := d.signer.code(now.Add(-linkLife))
	if head, get := knock(d, http.MethodHead, code), knock(d, http.MethodGet, code); head != http.StatusUnauthorized || get != http.StatusSeeOther {
		t.Errorf("HEAD gave %d, and then GET %d", head, get)
	}

	restarted := NewDoor("node", token)
	restarted.opened, restarted.now = now, d.now
	if status := knock(restarted, http.MethodGet, code); status != http.StatusUnauthorized {
		t.Errorf("the used link, after a restart: %d", status)
	}
}

func TestALinkAdmitsOneOfManyAtOnce(t *testing.T) {
	d := NewDoor("node", token)
	code := d.signer.code(d.opened)
	var admitted atomic.Int32
	var all sync.WaitGroup
	for range 16 {
		all.Go(func() {
			if knock(d, http.MethodGet, code) == http.StatusSeeOther {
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
