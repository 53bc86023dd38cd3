package daemon

import (
	"fmt"
	"maps"
	"net/http"
	"slices"

	"github.com/tacnode/tacnode/internal/api"
	"github.com/tacnode/tacnode/internal/daemon/authzen"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/internal/site"
)

const (
	healthPath  = "/healthz"
	metricsPath = "/metrics"
	// requestID is AuthZEN's, and is echoed on every answer, refusals of the guard included.
	requestID = "X-Request-ID"
)

// handler is all that a caller with the token, or on the socket, can reach.
func (d *Daemon) handler(words settings.AuthZEN) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("/", api.Handler(d.service))
	mux.Handle(authzen.Prefix, authzen.Handler(d.service, words))
	mux.Handle("GET "+metricsPath, d.metrics.Handler())
	mux.HandleFunc("GET "+api.OpenAPIPath, api.OpenAPI)
	return mux
}

// public serves the paths that need no token, and passes the rest to next. A reverse proxy needs only
// those paths, so it never holds the token, which gives full control.
func (d *Daemon) public(origin site.Origin, next http.Handler) http.Handler {
	visitors := site.Guard{Owner: d.service, Site: origin, Log: d.servers.log}
	open := map[string]http.HandlerFunc{
		site.AuthPath: visitors.Auth, site.EnterPath: visitors.Enter,
		authzen.MetadataPath: authzen.Metadata, healthPath: d.health,
	}
	routes := slices.AppendSeq(append(authzen.Paths(), metricsPath, api.OpenAPIPath), maps.Keys(open))
	for _, route := range api.Routes() {
		routes = append(routes, route.Path)
	}
	return d.metrics.Measure(routes, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if id := r.Header.Get(requestID); id != "" {
			w.Header().Set(requestID, id)
		}
		if serve := open[r.URL.Path]; serve != nil {
			serve(w, r)
		} else {
			next.ServeHTTP(w, r)
		}
	}))
}

// health does not say why the node is unhealthy, since it needs no token.
func (d *Daemon) health(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	if d.service.Health(r.Context()) != nil {
		http.Error(w, "unable to grant: `tacnode status` says why", http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ok")
}
