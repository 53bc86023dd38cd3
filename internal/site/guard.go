package site

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strings"

	"github.com/tacnode/tacnode"
)

// Owner is the node whose site it is.
type Owner interface {
	Redeem(ctx context.Context, ticket tacnode.Secret) (tacnode.Pass, error)
	Admit(ctx context.Context, visit tacnode.Visit) (tacnode.Decision, error)
}

// Guard decides on each request to a site.
type Guard struct {
	Owner Owner
	// Site is needed behind a proxy, which may not pass on the Host that was asked for.
	Site Origin
	// Log gets the faults that a visitor is not told about.
	Log *slog.Logger
}

// Auth answers a proxy that asks about a request: 204, 401 or 403, since nginx
// takes any other status for a fault. The identity headers are always there, so
// that a proxy which copies them overwrites what a visitor sent.
func (g Guard) Auth(w http.ResponseWriter, r *http.Request) {
	identify(w.Header(), tacnode.Decision{})
	w.Header().Set("Cache-Control", "no-store")
	method, uri := r.Header.Values("X-Forwarded-Method"), r.Header.Values("X-Forwarded-Uri")
	if len(method) != 1 || len(uri) != 1 {
		const problem = "The proxy must send X-Forwarded-Method and X-Forwarded-Uri, once each."
		g.Log.Warn(problem)
		w.Header().Set(refusalHeader, problem)
		http.Error(w, problem, http.StatusForbidden)
		return
	}
	if err := checkForwarded(r.Header); err != nil {
		g.refuse(w, r, err)
		return
	}
	path, _, _ := strings.Cut(uri[0], "?")
	if decision, granted := g.admit(w, r, method[0], path); granted {
		identify(w.Header(), decision)
		w.WriteHeader(http.StatusNoContent)
	}
}

// Wrap does for a handler what a proxy does with Enter and Auth. Unlike a proxy,
// it goes on deciding for as long as the answer lasts.
func (g Guard) Wrap(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == EnterPath {
			g.Enter(w, r)
			return
		}
		// EscapedPath would forget an encoded slash in a path that has other faults.
		path := r.URL.RawPath
		if decoded, err := url.PathUnescape(path); err != nil || decoded != r.URL.Path {
			path = r.URL.EscapedPath()
		}
		decision, granted := g.admit(w, r, r.Method, path)
		if !granted {
			return
		}
		visit := tacnode.Visit{Passes: passesOf(r), Path: path}
		stillGranted := func(ctx context.Context) bool {
			again, err := g.Owner.Admit(ctx, visit)
			return err == nil && again.Granted && again.Requester == decision.Requester
		}
		r = r.Clone(r.Context())
		sanitize(r)
		identify(r.Header, decision)
		w.Header().Set("Cache-Control", "private, no-cache")
		serveWhile(stillGranted, next, w, r)
	})
}

// admit writes the answer unless it is a grant.
func (g Guard) admit(w http.ResponseWriter, r *http.Request, method, path string) (_ tacnode.Decision, granted bool) {
	if method != http.MethodGet && method != http.MethodHead {
		g.refuse(w, r, tacnode.Errorf(tacnode.ErrInvalid, "a ticket allows only reading: GET and HEAD"))
		return tacnode.Decision{}, false
	}
	// JSON would change bytes that are not UTF-8 on their way to a daemon.
	if _, err := ReadPath(path); err != nil {
		g.refuse(w, r, err)
		return tacnode.Decision{}, false
	}
	decision, err := g.Owner.Admit(r.Context(), tacnode.Visit{Passes: passesOf(r), Path: path})
	if err == nil && !decision.Granted {
		err = tacnode.ErrRefused
	}
	if err != nil {
		g.refuse(w, r, err)
	}
	return decision, err == nil
}

func (g Guard) refuse(w http.ResponseWriter, r *http.Request, err error) {
	status, text := g.explain(w, r, err)
	// A proxy has little room for headers, and takes too many for a fault.
	w.Header().Set(refusalHeader, fmt.Sprintf("%.400s", text))
	http.Error(w, text, status)
}

// explain sets the headers of a refusal, and returns the rest. It never says why a
// decision went as it did: only the owner learns that.
func (g Guard) explain(w http.ResponseWriter, r *http.Request, err error) (status int, text string) {
	w.Header().Set("Cache-Control", "no-store")
	switch {
	case errors.Is(err, tacnode.ErrNotFound):
		w.Header().Set("WWW-Authenticate", `Tacnode realm="site"`)
		return http.StatusUnauthorized, "Not signed in: " + err.Error()
	case errors.Is(err, tacnode.ErrInvalid):
		return http.StatusForbidden, "Refused: " + err.Error()
	case errors.Is(err, tacnode.ErrRefused):
		return http.StatusForbidden, "Refused: your ticket does not open this entry. Ask for one that does: tacnode ticket OWNER ENTRY --purpose PURPOSE"
	case r.Context().Err() == nil:
		g.Log.Error("a visit to the site could not be decided", "error", err)
	}
	return http.StatusForbidden, "Refused for now: the owner's node cannot decide. Try again later."
}
