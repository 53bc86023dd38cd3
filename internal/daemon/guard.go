package daemon

import (
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/api"
	"github.com/tacnode/tacnode/internal/atomicfile"
	"github.com/tacnode/tacnode/internal/web"
)

const (
	tokenFile = "token"
	// minTokenLength is that of a token made here: 128 bits in base32.
	minTokenLength = 26
)

// loadToken makes the home's token if there is none. It outlasts restarts, so
// that other programs can be configured with it.
func loadToken(dir string) (string, error) {
	path := filepath.Join(dir, tokenFile)
	raw, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		raw = []byte(rand.Text() + "\n")
		err = atomicfile.Write(path, raw)
	}
	if err != nil {
		return "", fmt.Errorf("cannot keep the HTTP listener's token: %w", err)
	}
	token := strings.TrimSpace(string(raw))
	if len(token) < minTokenLength {
		return "", tacnode.Errorf(tacnode.ErrInvalid, "the token in %s is too short to be safe: delete that file, and the daemon makes a new one", path)
	}
	return token, nil
}

// guard authenticates requests to the HTTP listener, which any local program and any web page can reach.
// The socket needs no guard, since the home is private.
type guard struct {
	token string
	// host is the name that the listener was configured with.
	host     string
	sessions *web.Sessions
	next     http.Handler
}

func (g guard) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	origin := r.Header.Get("Origin")
	switch {
	case !g.ownHost(r):
		api.Reject(w, http.StatusForbidden, "the Host header does not name this node: use the address that `tacnode id` prints")
	case origin != "" && !strings.EqualFold(origin, "http://"+r.Host):
		api.Reject(w, http.StatusForbidden, "pages from other sites may not call this node")
	case g.hasToken(r):
		g.next.ServeHTTP(w, r)
	case !g.sessions.Serve(w, r, g.next):
		w.Header().Set("WWW-Authenticate", `Bearer realm="tacnode"`)
		api.Reject(w, http.StatusUnauthorized, "send the header `Authorization: Bearer TOKEN`, with the token that `tacnode id --json` prints; for the web page, run `tacnode ui`")
	}
}

// ownHost checks the Host header, against DNS rebinding.
func (g guard) ownHost(r *http.Request) bool {
	host := (&url.URL{Host: r.Host}).Hostname()
	if strings.EqualFold(host, "localhost") || strings.EqualFold(host, g.host) {
		return true
	}
	ip := net.ParseIP(host)
	local, ok := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	return ip.IsLoopback() || (ok && local.IP.Equal(ip))
}

func (g guard) hasToken(r *http.Request) bool {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	return strings.EqualFold(scheme, "Bearer") && subtle.ConstantTimeCompare([]byte(token), []byte(g.token)) == 1
}
