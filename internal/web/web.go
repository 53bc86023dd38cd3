// Package web is the daemon's web page: its files, and the way in for a browser.
// The page calls the same API as the SDK, and decides nothing itself.
package web

import (
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"fmt"
	"io/fs"
	"net/http"
	"path"
	"strings"
)

//go:embed static
var files embed.FS

// pagePolicy lets the page load its own files and call its own node. With no
// trusted types, no string can become markup or script.
const pagePolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; media-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// mediaTypes is fixed, since the system's own table can be wrong about scripts.
var mediaTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".mjs":  "text/javascript; charset=utf-8",
	".svg":  "image/svg+xml",
	".md":   "text/plain; charset=utf-8",
	"":      "text/plain; charset=utf-8",
}

// Handler serves the page's files, and passes all else to next. It does not ask
// who is calling.
func Handler(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !isFile(r) {
			next.ServeHTTP(w, r)
			return
		}
		name := r.URL.Path[1:]
		if name == "" {
			name = "static/index.html"
		}
		content, err := fs.ReadFile(files, name)
		setHeaders(w, pagePolicy)
		if err != nil {
			http.NotFound(w, r)
			return
		}
		w.Header().Set("Content-Type", mediaTypes[path.Ext(name)])
		_, _ = w.Write(content) // it fails only if the browser has left
	})
}

func isFile(r *http.Request) bool {
	return (r.Method == http.MethodGet || r.Method == http.MethodHead) && (r.URL.Path == "/" || strings.HasPrefix(r.URL.Path, "/static/"))
}

func setHeaders(w http.ResponseWriter, policy string) {
	w.Header().Set("Content-Security-Policy", policy)
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Referrer-Policy", "same-origin")
	w.Header().Set("Cross-Origin-Opener-Policy", "same-origin")
	w.Header().Set("Cross-Origin-Resource-Policy", "same-origin")
}

// The locked page holds its own style, since its reader may load no file.
var (
	//go:embed locked.html
	lockedPage string
	//go:embed locked.css
	lockedStyle string
)

// refuse tells a person how to get in.
func refuse(w http.ResponseWriter, why string) {
	digest := sha256.Sum256([]byte(lockedStyle))
	setHeaders(w, fmt.Sprintf("default-src 'none'; style-src 'sha256-%s'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
		base64.StdEncoding.EncodeToString(digest[:])))
	w.Header().Set("Content-Type", mediaTypes[".html"])
	w.Header().Set("WWW-Authenticate", `Bearer realm="tacnode"`)
	w.WriteHeader(http.StatusUnauthorized)
	_, _ = strings.NewReplacer("{{style}}", lockedStyle, "{{why}}", why).WriteString(w, lockedPage) // it fails only if the browser has left
}
