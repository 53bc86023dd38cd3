package site

import (
	_ "embed"
	"fmt"
	"html/template"
	"net/http"
	"slices"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/passes"
)

const cookieName = "tacnode_pass"

var (
	//go:embed enter.html
	enterSource string
	enterPage   = template.Must(template.New("enter").Parse(enterSource))
)

// Enter serves a ticket's two links. The one for people shows a form, since chat programs and mail
// scanners fetch the links that they see. The one for programs redeems the ticket at once.
func (g Guard) Enter(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Referrer-Policy", "no-referrer")
	w.Header().Set("X-Robots-Tag", "noindex")
	ticket := tacnode.Secret(r.URL.Query().Get(ticketParameter))
	// The query is not parsed for this, so that a link whose & became &amp; is still safe.
	wantsForm := strings.Contains(r.URL.RawQuery, formParameter) || isPrefetch(r.Header)
	switch {
	case r.Method == http.MethodPost:
		g.submit(w, r, ticket)
	case wantsForm && (r.Method == http.MethodGet || r.Method == http.MethodHead):
		if passes.WellFormed(ticket) {
			showPage(w, http.StatusOK, "")
		} else {
			showPage(w, http.StatusBadRequest, "Part of this link is missing or was changed. Copy the whole of it, and open it again.")
		}
	case r.Method == http.MethodGet:
		if err := g.redeem(w, r, ticket); err != nil {
			g.refuse(w, r, err)
		}
	default: // a HEAD from a link checker must not use it up
		w.Header().Set("Allow", "GET, POST")
		http.Error(w, "Open this link in a browser.", http.StatusMethodNotAllowed)
	}
}

// isPrefetch reports whether a browser says that nobody has asked for the page yet.
func isPrefetch(header http.Header) bool {
	return slices.ContainsFunc([]string{"Sec-Purpose", "Purpose", "X-Purpose", "X-Moz"}, func(name string) bool {
		purpose := strings.ToLower(header.Get(name))
		return strings.Contains(purpose, "prefetch") || strings.Contains(purpose, "preview")
	})
}

// submit answers the form's button.
func (g Guard) submit(w http.ResponseWriter, r *http.Request, ticket tacnode.Secret) {
	// The check compares Origin with Host, which a proxy may have replaced.
	if new(http.CrossOriginProtection).Check(r) != nil && !g.Site.is(r.Header.Get("Origin")) {
		showPage(w, http.StatusForbidden, "Another site sent this form, so the link was not used. Open the link itself.")
	} else if err := g.redeem(w, r, ticket); err != nil {
		status, text := g.explain(w, r, err)
		if status == http.StatusUnauthorized {
			text = fmt.Sprintf("This link has been used, or is more than %s old. If you pressed the button before, this browser may be "+
				"signed in already: open the site's own address. Otherwise, get another link with: tacnode ticket", tacnode.Duration(limits.TicketLife))
		}
		showPage(w, status, text)
	}
}

// showPage shows a problem, or the form if there is none.
func showPage(w http.ResponseWriter, status int, problem string) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; frame-ancestors 'none'")
	w.Header().Set("X-Frame-Options", "DENY")
	w.WriteHeader(status)
	_ = enterPage.Execute(w, problem) // it fails only if the visitor has gone
}

// redeem turns a ticket into a cookie, and sends the browser on to the entry.
func (g Guard) redeem(w http.ResponseWriter, r *http.Request, ticket tacnode.Secret) error {
	pass, err := g.Owner.Redeem(r.Context(), ticket)
	if err != nil {
		return err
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
	return nil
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
