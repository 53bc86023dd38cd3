// Package metrics measures a daemon for Prometheus. Every label takes its values
// from a fixed list, so none can name a person or a piece of data.
package metrics

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// Metrics is those of one daemon.
type Metrics struct {
	registry *prometheus.Registry
	requests *prometheus.CounterVec
	seconds  *prometheus.HistogramVec
	log      *slog.Logger
}

// New starts measuring. It asks the node only when it is scraped.
func New(node Node, version string, log *slog.Logger) *Metrics {
	m := &Metrics{
		registry: prometheus.NewRegistry(), log: log,
		requests: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "tacnode_http_requests_total", Help: "Requests answered on the HTTP listener and the socket.",
		}, []string{"route", "code"}),
		seconds: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "tacnode_http_request_duration_seconds", Help: "Time from a request to the last byte of its answer.",
			Buckets: []float64{0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60},
		}, []string{"route"}),
	}
	build := prometheus.NewGauge(prometheus.GaugeOpts{
		Name: "tacnode_build_info", Help: "Always 1, with the version as a label.", ConstLabels: prometheus.Labels{"version": version},
	})
	build.Set(1)
	m.registry.MustRegister(m.requests, m.seconds, build, nodeCollector{node},
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

// Handler serves the metrics. If the node's own cannot be had, it serves the rest.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{
		ErrorHandling: promhttp.ContinueOnError, ErrorLog: slog.NewLogLogger(m.log.Handler(), slog.LevelWarn),
	})
}

// Measure counts, times and logs requests. A path that is not among the routes is "other".
func (m *Metrics) Measure(routes []string, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		route, started, answer := "other", time.Now(), &statusWriter{ResponseWriter: w}
		if slices.Contains(routes, r.URL.Path) {
			route = r.URL.Path
		}
		defer func() { // a transfer that is broken off ends in a panic
			status, took := cmp.Or(answer.status, http.StatusOK), time.Since(started).Seconds()
			m.requests.WithLabelValues(route, strconv.Itoa(status)).Inc()
			m.seconds.WithLabelValues(route).Observe(took)
			m.log.LogAttrs(context.Background(), slog.LevelDebug, "request", slog.String("route", route), slog.Int("status", status),
				slog.Float64("seconds", took), slog.String("request_id", r.Header.Get("X-Request-ID")))
		}()
		next.ServeHTTP(answer, r)
	})
}

type statusWriter struct {
	http.ResponseWriter
	status int
}

func (w *statusWriter) WriteHeader(status int) {
	w.status = status
	w.ResponseWriter.WriteHeader(status)
}

// Unwrap lets a handler flush.
func (w *statusWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
