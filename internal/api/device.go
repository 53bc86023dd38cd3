package api

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/tacnode/tacnode"
)

// ChangeLog is where the changes of one device are kept.
type ChangeLog interface {
	Device() (tacnode.Name, tacnode.PeerID)
	// Write stores a change durably. It numbers one that is new, and else replaces the entry.
	Write(context.Context, *tacnode.DeviceChange) error
	Discard(context.Context, *tacnode.DeviceChange) error
}

// DeviceHandler serves the API to one device: only the routes that are open to devices, each change
// logged, and without the places on the node's disk that paths returns.
func DeviceHandler(service Service, log ChangeLog, paths func() []string) http.Handler {
	shown := deviceService{Service: service, log: log, paths: paths}
	return guarded(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		call := &deviceCall{log: log, paths: paths}
		r = r.WithContext(context.WithValue(r.Context(), deviceCallKey{}, call))
		route, err := deviceRoute(r)
		defer call.finish(r.Context())
		if err == nil && openToDevices[route.Path] == changes {
			err = call.begin(route, w, r)
		}
		if route.Request.Media == mediaParts { // their reader takes 4 KiB at a time, which is slow from a stream
			r.Body = io.NopCloser(bufio.NewReaderSize(r.Body, copyBufferBytes))
		}
		if err == nil {
			err = route.serve(shown, deviceWriter{w, paths}, r)
		} else if r.ContentLength < 0 {
			refuseUpload(w, r, err)
			return
		}
		if err != nil {
			writeError(w, r, err)
		}
	}))
}

// deviceRoute finds the route itself, so that the one that is checked is the one that is served.
func deviceRoute(r *http.Request) (Route, error) {
	for _, route := range table {
		switch {
		case route.Path != r.URL.Path || route.Method != r.Method:
		case route.OpenToDevices():
			return route, nil
		default:
			return route, tacnode.Errorf(tacnode.ErrRefused, "a device may not do that (%s): do it on the node itself", strings.TrimPrefix(route.Path, "/v1/"))
		}
	}
	return Route{}, tacnode.Errorf(tacnode.ErrRefused, "the node offers devices no %.80q: do it on the node itself, or update tacnode there", fmt.Sprint(r.Method, " ", r.URL.Path))
}
