package api

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"reflect"
	"strconv"

	"github.com/tacnode/tacnode"
)

// maxRequestBytes bounds a JSON request. The largest policy fits, in base64.
const maxRequestBytes = 16 << 20

var errTooLarge = tacnode.Errorf(tacnode.ErrInvalid, "the request is larger than %d MiB", maxRequestBytes>>20)

// Call is a route that takes JSON and answers with JSON.
type Call[In, Out any] struct{ route Route }

func call[In, Out any](path, summary string, do func(Service, context.Context, In) (Out, error)) Call[In, Out] {
	return Call[In, Out]{declare(Route{
		Method: http.MethodPost, Path: path, Summary: summary, Request: jsonOf[In](), Response: jsonOf[Out](),
		serve: func(s Service, w http.ResponseWriter, r *http.Request) error {
			in, err := decode[In](w, r)
			if err != nil {
				return err
			}
			out, err := do(s, r.Context(), in)
			return answer(w, out, err)
		},
	})}
}

// Do makes the call.
func (c Call[In, Out]) Do(ctx context.Context, conn *Conn, in In) (out Out, err error) {
	response, err := sendJSON(ctx, conn, c.route, in) //nolint:bodyclose // readJSON closes it
	if err != nil {
		return out, err
	}
	return readJSON[Out](response)
}

// Query is a route that takes nothing and answers with JSON.
type Query[Out any] struct{ route Route }

func query[Out any](path, summary string, do func(Service, context.Context) (Out, error)) Query[Out] {
	return Query[Out]{declare(Route{
		Method: http.MethodGet, Path: path, Summary: summary, Response: jsonOf[Out](),
		serve: func(s Service, w http.ResponseWriter, r *http.Request) error {
			out, err := do(s, r.Context())
			return answer(w, out, err)
		},
	})}
}

// Do makes the query.
func (q Query[Out]) Do(ctx context.Context, conn *Conn) (Out, error) {
	return Call[None, Out](q).Do(ctx, conn, None{})
}

// decode is strict: were a misspelt "dry_run" or "trust" ignored, access could widen.
func decode[In any](w http.ResponseWriter, r *http.Request) (in In, err error) {
	if r.ContentLength > maxRequestBytes {
		return in, errTooLarge
	}
	decoder := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxRequestBytes))
	decoder.DisallowUnknownFields()
	if err = decoder.Decode(&in); err == nil {
		if _, err = decoder.Token(); err == nil {
			err = errors.New("there is more after the first value")
		}
	}
	if errors.Is(err, io.EOF) { // also when there is no body, which stands for {}
		return in, nil
	}
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return in, errTooLarge
	}
	return in, tacnode.Errorf(tacnode.ErrInvalid, "the request to %s cannot be read: %v", r.URL.Path, err)
}

// answer writes out, unless err is set.
func answer[Out any](w http.ResponseWriter, out Out, err error) error {
	if err != nil {
		return err
	}
	fillLists(reflect.ValueOf(&out).Elem())
	body, err := json.Marshal(out)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", mediaJSON)
	body = shownTo(w, body)
	w.Header().Set("Content-Length", strconv.Itoa(len(body)+1))
	_, _ = w.Write(append(body, '\n')) // it fails only if the caller has left
	return nil
}

// fillLists makes nil slices empty, so that a list in JSON is never null. It
// copies each slice of structs first, since the service may still be using it.
func fillLists(value reflect.Value) {
	switch value.Kind() {
	case reflect.Struct:
		for i := range value.NumField() {
			if field := value.Field(i); field.CanSet() {
				fillLists(field)
			}
		}
	case reflect.Slice:
		if value.IsNil() || value.Type().Elem().Kind() == reflect.Struct {
			value.Set(reflect.AppendSlice(reflect.MakeSlice(value.Type(), 0, value.Len()), value))
			for i := range value.Len() {
				fillLists(value.Index(i))
			}
		}
	}
}
