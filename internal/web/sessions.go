package web

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"maps"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/api"
)

const (
	// linkLife is how long a link that nobody has opened stays good.
	linkLife = time.Hour
	// cookieLife is the longest that browsers allow. Each visit renews it.
	cookieLife = 400 * 24 * time.Hour

	// tagBytes is as strong as the token, and keeps a link on one line.
	tagBytes = 16

	loginPath    = "/login"
	keyHeader    = api.PageKeyHeader
	statusHeader = api.StatusHeader
)

// use keeps a signature made for one thing from passing for another. It includes the version of that
// thing's format.
type use string

const (
	forLink   use = "tacnode page link 1"
	forCookie use = "tacnode page cookie 1"
	forKey    use = "tacnode page key 1"
)

// signer is the HTTP listener's token. A new token ends every link and log-in.
type signer string

func (s signer) tag(u use, text string) string {
	mac := hmac.New(sha256.New, []byte(s))
	mac.Write([]byte(string(u) + "\x00" + text))
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil)[:tagBytes])
}

func (s signer) sign(u use, text string) string { return text + "." + s.tag(u, text) }

func (s signer) verify(u use, signed string) (text string, ok bool) {
	text, _, _ = strings.Cut(signed, ".")
	return text, hmac.Equal([]byte(signed), []byte(s.sign(u, text)))
}

// Link returns a link that logs one browser in to a running daemon's page, once.
func Link(daemon tacnode.Identity) (string, error) {
	if daemon.HTTP == "" {
		return "", tacnode.Errorf(tacnode.ErrInvalid, "the daemon serves no web page, as its HTTP listener is off: restart it with --http 127.0.0.1:0")
	}
	return daemon.HTTP + loginPath + "?code=" + signer(daemon.Token).code(time.Now()), nil
}

// code has a few random letters, so that two from one tick of the clock differ.
func (s signer) code(issued time.Time) string {
	return s.sign(forLink, strconv.FormatInt(issued.UnixNano(), 36)+"-"+rand.Text()[:4])
}

// Sessions logs browsers in by one-use links, and authenticates them afterwards.
//
// A browser sends a cookie to every port of a host, so other servers on this
// computer can see it. The cookie therefore opens only the page's files. The API
// also wants a key, which the page keeps in storage that is private to its port.
type Sessions struct {
	signer signer
	// cookie is named after the node, so that nodes on one host do not log each other out.
	cookie string
	now    func() time.Time
	// started is when the daemon started. Older links are refused, since it is not known whether they were used.
	started time.Time

	mu    sync.Mutex
	used  map[string]time.Time
	media map[string]mediaKey
}

// NewSessions returns the sessions of the node with that id and token.
func NewSessions(id tacnode.PeerID, token string) *Sessions {
	return &Sessions{signer: signer(token), cookie: "tacnode-" + string(id), now: time.Now, started: time.Now(), used: map[string]time.Time{}, media: map[string]mediaKey{}}
}

// Serve handles a request that has no token. It passes one from a browser that
// has logged in to next, and tells other browsers how to get in. It returns
// false, with nothing written, for what looks like a program's request.
func (s *Sessions) Serve(w http.ResponseWriter, r *http.Request, next http.Handler) bool {
	session, known := s.session(r)
	hasKey := known && hmac.Equal([]byte(r.Header.Get(keyHeader)), []byte(s.signer.tag(forKey, session)))
	var media *http.Request
	if known {
		media = s.withoutMediaKey(r, session)
	}
	switch {
	case media != nil:
		next.ServeHTTP(w, media)
	case hasKey && r.Method == http.MethodPost && r.URL.Path == mediaKeyPath:
		s.serveMediaKey(w, session)
	case r.URL.Path == loginPath:
		s.logIn(w, r, known)
	case known && isFile(r):
		if r.URL.Path == "/" {
			s.setCookie(w, session)
		}
		next.ServeHTTP(w, r)
	case hasKey:
		next.ServeHTTP(quietWriter{w}, r)
	case isFile(r) || strings.Contains(r.Header.Get("Accept"), "text/html"):
		refuse(w, "This page is for the node’s owner")
	default:
		return false
	}
	return true
}

func (s *Sessions) session(r *http.Request) (string, bool) {
	// Another server on this host can plant a cookie of the same name.
	for _, cookie := range r.CookiesNamed(s.cookie) {
		if session, ok := s.signer.verify(forCookie, cookie.Value); ok {
			return session, true
		}
	}
	return "", false
}

func (s *Sessions) logIn(w http.ResponseWriter, r *http.Request, known bool) {
	target := "/"
	switch {
	case r.Method == http.MethodGet && s.redeem(r.URL.Query().Get("code")):
		session := rand.Text()
		s.setCookie(w, session)
		target += "#key=" + s.signer.tag(forKey, session)
	case !known:
		refuse(w, "That link has been used, or has expired")
		return
	}
	setHeaders(w, pagePolicy)
	w.Header().Set("Location", target)
	w.WriteHeader(http.StatusSeeOther)
}

func (s *Sessions) setCookie(w http.ResponseWriter, session string) {
	http.SetCookie(w, &http.Cookie{
		Name: s.cookie, Value: s.signer.sign(forCookie, session), Path: "/",
		MaxAge: int(cookieLife.Seconds()), HttpOnly: true, SameSite: http.SameSiteStrictMode,
	})
}

func (s *Sessions) redeem(code string) bool {
	text, ok := s.signer.verify(forLink, code)
	stamp, _, _ := strings.Cut(text, "-")
	nanoseconds, err := strconv.ParseInt(stamp, 36, 64)
	issued, now := time.Unix(0, nanoseconds), s.now()
	if !ok || err != nil || issued.Before(s.started) || now.Sub(issued) > linkLife {
		return false
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	maps.DeleteFunc(s.used, func(_ string, issued time.Time) bool { return now.Sub(issued) > 2*linkLife })
	_, spent := s.used[text]
	s.used[text] = issued
	return !spent
}

// quietWriter sends a failure as a 200, with the real status in a header. Browsers would otherwise log
// each refusal or mistake in a form as an error of the page.
type quietWriter struct{ http.ResponseWriter }

func (w quietWriter) WriteHeader(status int) {
	if status >= http.StatusBadRequest {
		w.Header().Set(statusHeader, strconv.Itoa(status))
		status = http.StatusOK
	}
	w.ResponseWriter.WriteHeader(status)
}

func (w quietWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
