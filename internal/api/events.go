package api

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"reflect"
)

// Events is a route that answers with server-sent events, each a JSON value.
type Events[Event any] struct{ route Route }

func events[Event any](path, summary string, do func(Service, context.Context) (<-chan Event, error)) Events[Event] {
	return Events[Event]{declare(Route{
		Method: http.MethodGet, Path: path, Summary: summary,
		Response: Body{Media: mediaEvents, Type: reflect.TypeFor[Event]()},
		serve: func(s Service, w http.ResponseWriter, r *http.Request) error {
			source, err := do(s, r.Context())
			if err != nil {
				return err
			}
			w.Header().Set("Content-Type", mediaEvents)
			relay(r.Context(), w, source)
			return nil
		},
	})}
}

func relay[Event any](ctx context.Context, w http.ResponseWriter, source <-chan Event) {
	for http.NewResponseController(w).Flush() == nil {
		select {
		case <-ctx.Done():
			return
		case event, open := <-source:
			encoded, err := json.Marshal(event)
			if !open || err != nil {
				return
			}
			fmt.Fprintf(w, "data: %s\n\n", shownTo(w, encoded))
		}
	}
}

// Do returns once the daemon is watching. The channel closes when ctx ends or
// the daemon stops.
func (e Events[Event]) Do(ctx context.Context, conn *Conn) (<-chan Event, error) {
	response, err := sendJSON(ctx, conn, e.route, None{}) //nolint:bodyclose // the goroutine closes it
	if err != nil {
		return nil, err
	}
	received := make(chan Event)
	go func() {
		defer close(received)
		defer response.Body.Close()
		lines := bufio.NewScanner(response.Body)
		lines.Buffer(nil, maxRequestBytes)
		for lines.Scan() {
			var event Event
			encoded, isData := bytes.CutPrefix(lines.Bytes(), []byte("data: "))
			if !isData {
				continue
			}
			if json.Unmarshal(encoded, &event) != nil {
				return
			}
			select {
			case received <- event:
			case <-ctx.Done():
				return
			}
		}
	}()
	return received, nil
}
