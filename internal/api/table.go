package api

import (
	"fmt"
	"net/http"
	"reflect"
	"slices"

	"github.com/tacnode/tacnode"
)

// The media types of bodies.
const (
	mediaJSON   = "application/json"
	mediaBytes  = "application/octet-stream"
	mediaParts  = "multipart/form-data"
	mediaEvents = "text/event-stream"
)

// Route describes one operation, fully enough to document it.
type Route struct {
	Method, Path, Summary string
	Request, Response     Body

	// serve returns an error only while nothing has been written.
	serve func(Service, http.ResponseWriter, *http.Request) error
}

// Body describes what a request or a response carries. It is zero if nothing.
type Body struct {
	Media string
	// Type is that of the JSON value, of each event, or of the line that starts a folder; nil for plain bytes.
	Type reflect.Type
}

func jsonOf[T any]() Body { return Body{Media: mediaJSON, Type: reflect.TypeFor[T]()} }

// table fills as the routes are declared, so that none can be left out.
var table []Route

func declare(route Route) Route {
	table = append(table, route)
	return route
}

// Routes returns every route.
func Routes() []Route { return slices.Clone(table) }

// Handler serves the API. It does not ask who is calling.
func Handler(service Service) http.Handler {
	mux := http.NewServeMux()
	for _, route := range table {
		mux.HandleFunc(route.Method+" "+route.Path, func(w http.ResponseWriter, r *http.Request) {
			if err := route.serve(service, w, r); err != nil {
				writeError(w, r, err)
			}
		})
	}
	mux.HandleFunc("GET "+MediaPrefix+"{form}", func(w http.ResponseWriter, r *http.Request) { serveMedia(service, w, r) })
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		for _, route := range table {
			if route.Path == r.URL.Path {
				w.Header().Set("Allow", route.Method)
				Reject(w, http.StatusMethodNotAllowed, fmt.Sprintf("%s takes %s", route.Path, route.Method))
				return
			}
		}
		writeError(w, r, tacnode.Errorf(tacnode.ErrNotFound,
			"the daemon has no %.80q: if tacnode was updated, restart the daemon", r.URL.Path))
	})
	return guarded(mux)
}

func guarded(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// A browser must neither keep nor render what other people wrote.
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Content-Security-Policy", "default-src 'none'; sandbox")
		next.ServeHTTP(w, r)
	})
}
