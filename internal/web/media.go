package web

import (
	"crypto/rand"
	"encoding/json"
	"maps"
	"net/http"
	"strings"
	"time"

	"github.com/tacnode/tacnode/internal/api"
	"github.com/tacnode/tacnode/internal/limits"
)

// Pictures, players and links cannot send the page's key. They have a secret in their address instead, which
// opens only what is under [api.MediaPrefix], only with the cookie of the same log-in, and only for a while.
const mediaKeyPath = api.MediaPrefix + "key"

type mediaKey struct {
	session    string
	made, used time.Time
}

func (k mediaKey) isOver(now time.Time) bool {
	return now.Sub(k.used).Abs() >= limits.LookIdle || now.Sub(k.made).Abs() >= limits.LookLife
}

// serveMediaKey gives the same secret for half of its life, so that the browser's cache is of use.
func (s *Sessions) serveMediaKey(w http.ResponseWriter, session string) {
	now, secret := s.now(), rand.Text()
	key := mediaKey{session: session, made: now}
	s.mu.Lock()
	maps.DeleteFunc(s.media, func(_ string, k mediaKey) bool { return k.isOver(now) })
	for other, k := range s.media {
		if k.session == session && now.Sub(k.made) < limits.LookLife/2 {
			secret, key = other, k
		}
	}
	key.used = now
	s.media[secret] = key
	s.mu.Unlock()
	setHeaders(w, pagePolicy)
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(struct {
		Base    string `json:"base"`
		Longest int    `json:"longest"`
	}{api.MediaPrefix + secret + "/", limits.PageAddress}) // it fails only if the browser has left
}

// withoutMediaKey returns the request without its secret, or nil unless that is good.
func (s *Sessions) withoutMediaKey(r *http.Request, session string) *http.Request {
	rest, isMedia := strings.CutPrefix(r.URL.Path, api.MediaPrefix)
	secret, form, _ := strings.Cut(rest, "/")
	if !isMedia || r.Method != http.MethodGet || form == "" || strings.ContainsAny(form, "/.") {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	key, found := s.media[secret]
	if !found || key.session != session || key.isOver(s.now()) {
		return nil
	}
	key.used = s.now()
	s.media[secret] = key
	bare := r.Clone(r.Context())
	bare.URL.Path, bare.URL.RawPath = api.MediaPrefix+form, ""
	return bare
}
