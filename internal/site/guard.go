package site

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/passes"
)

const (
	cookieName = "tacnode_pass"

	peerHeader     = "Tacnode-Peer"
	nameHeader     = "Tacnode-Name"
	purposesHeader = "Tacnode-Purposes"
)

// Owner is the node whose site it is.
type Owner interface {
	Redeem(ctx context.Context, ticket tacnode.Secret) (tacnode.Pass, error)
	Admit(ctx context.Context, visit tacnode.Visit) (tacnode.Decision, error)
}

// Guard stands before a site.
type Guard struct {
	Owner Owner
	// Log gets the faults that a visitor is not told about.
	Log *slog.Logger
}

// Enter turns a ticket into a cookie, and sends the browser on to the entry.
func (g Guard) Enter(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Referrer-Policy", "no-referrer")
	if r.Method != http.MethodGet { // a HEAD from a link checker must not use it up
		w.Header().Set("Allow", http.MethodGet)
		http.Error(w, "Open this link in a browser.", http.StatusMethodNotAllowed)
		return
	}
	pass, err := g.Owner.Redeem(r.Context(), tacnode.Secret(r.URL.Query().Get(ticketParameter)))
	if err != nil {
		g.refuse(w, r, err)
		return
	}
	// Earlier passes stay, since each holds an agreement of its own.
	secrets := []string{string(pass.Secret)}
	for _, earlier := range passesOf(r) {
		secrets = append(secrets, string(earlier))
	}
	http.SetCookie(w, &http.Cookie{
		Name: cookieName, Value: strings.Join(secrets[:min(len(secrets), limits.PassesPerCookie)], "."),
		Path: "/", MaxAge: int(limits.PassLife.Seconds()),
		HttpOnly: true, Secure: strings.HasPrefix(pass.URL, "https:"), SameSite: http.SameSiteLaxMode,
	})
	http.Redirect(w, r, pass.URL, http.StatusSeeOther)
}

func passesOf(r *http.Request) (secrets []tacnode.Secret) {
	for _, cookie := range r.CookiesNamed(cookieName) {
		for text := range strings.SplitSeq(cookie.Value, ".") {
			if secret := tacnode.Secret(text); len(secrets) < limits.PassesPerCookie && passes.WellFormed(secret) && !slices.Contains(secrets, secret) {
				secrets = append(secrets, secret)
			}
		}
	}
	return secrets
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
		http.Error(w, problem, http.StatusForbidden)
		return
	}
	path, _, _ := strings.Cut(uri[0], "?")
	if decision, granted := g.admit(w, r, method[0], path); granted {
		identify(w.Header(), decision)
		w.WriteHeader(http.StatusNoContent)
	}
}

// Wrap does for a handler what a proxy does with Enter and Auth.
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
		if decision, granted := g.admit(w, r, r.Method, path); granted {
			r = r.Clone(r.Context())
			identify(r.Header, decision)
			w.Header().Set("Cache-Control", "private, no-cache")
			next.ServeHTTP(w, r)
		}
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

// refuse never says why a decision went as it did: only the owner learns that.
func (g Guard) refuse(w http.ResponseWriter, r *http.Request, err error) {
	w.Header().Set("Cache-Control", "no-store")
	switch {
	case errors.Is(err, tacnode.ErrNotFound):
		w.Header().Set("WWW-Authenticate", `Tacnode realm="site"`)
		http.Error(w, "Not signed in: "+err.Error(), http.StatusUnauthorized)
	case errors.Is(err, tacnode.ErrInvalid):
		http.Error(w, "Refused: "+err.Error(), http.StatusForbidden)
	case errors.Is(err, tacnode.ErrRefused):
		http.Error(w, "Refused: your ticket does not open this entry. Ask for one that does: tacnode ticket OWNER ENTRY --purpose PURPOSE", http.StatusForbidden)
	default:
		if r.Context().Err() == nil {
			g.Log.Error("a visit to the site could not be decided", "error", err)
		}
		http.Error(w, "Refused for now: the owner's node cannot decide. Try again later.", http.StatusForbidden)
	}
}

func identify(header http.Header, d tacnode.Decision) {
	purposes := make([]string, len(d.Purposes))
	for i, purpose := range d.Purposes {
		purposes[i] = url.PathEscape(string(purpose))
	}
	header.Set(peerHeader, string(d.Requester))
	header.Set(nameHeader, url.PathEscape(string(d.As)))
	header.Set(purposesHeader, strings.Join(purposes, ","))
}
