package api

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"reflect"
	"strings"

	"github.com/tacnode/tacnode"
)

// A stream of bytes can fail after its status has been sent. A caller that sends "TE: trailers" then finds
// a Failure in the outcome trailer. For any other caller the connection is broken off, so that a partial
// download never looks complete.
const (
	grantHeader    = "Tacnode-Grant"
	outcomeTrailer = "Tacnode-Outcome"
	outcomeWhole   = "ok"

	// maxTrailerRunes keeps a message within the 4 KiB that Go reads of a trailer.
	maxTrailerRunes = 400
	copyBufferBytes = 256 << 10
)

// grant is what the grant header holds, as JSON in base64.
type grant struct {
	Receipt tacnode.Receipt `json:"receipt"`
	Offset  int64           `json:"offset"`
}

// Download is a route that takes JSON, and answers with data and its receipt.
type Download[In any] struct{ route Route }

func download[In any](path, summary string, do func(Service, context.Context, In) (*tacnode.Download, error)) Download[In] {
	return Download[In]{stream(path, summary, nil, func(s Service, ctx context.Context, in In, w *streamWriter) error {
		data, err := do(s, ctx, in)
		if err != nil {
			return err
		}
		defer data.Close()
		return sendDescribed(w, grantHeader, grant{Receipt: data.Receipt, Offset: data.Offset}, data, data.Receipt.Size-data.Offset)
	})}
}

// sendDescribed sends data of about some size, with its description in a header.
func sendDescribed[T any](w *streamWriter, header string, description T, data io.Reader, size int64) error {
	packed, err := packHeader(description)
	if err != nil {
		return err
	}
	w.response.Header().Set(header, packed)
	w.start()
	_, err = io.CopyBuffer(w, data, make([]byte, min(max(size, 512), copyBufferBytes)))
	return err
}

func receiveDescribed[T, In any](ctx context.Context, conn *Conn, route Route, header string, in In) (description T, _ io.ReadCloser, _ error) {
	response, err := sendJSON(ctx, conn, route, in)
	if err != nil {
		return description, nil, err
	}
	if description, err = unpackHeader[T](response.Header.Get(header)); err != nil {
		response.Body.Close()
		return description, nil, err
	}
	return description, streamReader{response}, nil
}

// Do asks for the data.
func (d Download[In]) Do(ctx context.Context, conn *Conn, in In) (*tacnode.Download, error) {
	granted, body, err := receiveDescribed[grant](ctx, conn, d.route, grantHeader, in)
	if err != nil {
		return nil, err
	}
	return &tacnode.Download{ReadCloser: body, Receipt: granted.Receipt, Offset: granted.Offset}, nil
}

// Archive is a route that takes JSON and answers with bytes.
type Archive[In any] struct{ route Route }

func archive[In any](path, summary string, do func(Service, context.Context, In, io.Writer) error) Archive[In] {
	return Archive[In]{stream(path, summary, nil, func(s Service, ctx context.Context, in In, w *streamWriter) error {
		return do(s, ctx, in, w)
	})}
}

// Do copies the answer to w.
func (a Archive[In]) Do(ctx context.Context, conn *Conn, in In, w io.Writer) error {
	response, err := sendJSON(ctx, conn, a.route, in)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	_, err = io.Copy(w, streamReader{response})
	return err
}

func stream[In any](path, summary string, firstLine reflect.Type, do func(Service, context.Context, In, *streamWriter) error) Route {
	return declare(Route{
		Method: http.MethodPost, Path: path, Summary: summary, Request: jsonOf[In](), Response: Body{Media: mediaBytes, Type: firstLine},
		serve: func(s Service, w http.ResponseWriter, r *http.Request) error {
			if !r.ProtoAtLeast(1, 1) {
				return tacnode.Errorf(tacnode.ErrInvalid, "use HTTP/1.1: with %s a cut transfer would look whole", r.Proto)
			}
			in, err := decode[In](w, r)
			if err != nil {
				return err
			}
			out := &streamWriter{response: w}
			if err = do(s, r.Context(), in, out); err != nil && !out.started {
				return err
			}
			out.finish(r, err)
			return nil
		},
	})
}

// streamWriter holds the status back until there is something to send.
type streamWriter struct {
	response http.ResponseWriter
	started  bool
}

func (w *streamWriter) start() {
	if !w.started {
		w.started = true
		w.response.Header().Set("Content-Type", mediaBytes)
		w.response.Header().Set("Content-Disposition", "attachment")
		w.response.Header().Set("Trailer", outcomeTrailer)
		w.response.WriteHeader(http.StatusOK)
	}
}

func (w *streamWriter) Write(p []byte) (int, error) {
	w.start()
	n, err := w.response.Write(p)
	if err != nil {
		return n, err
	}
	// Flush, so that the caller gets these bytes even if the rest stalls.
	return n, http.NewResponseController(w.response).Flush()
}

func (w *streamWriter) finish(r *http.Request, err error) {
	w.start()
	outcome := outcomeWhole
	if err != nil {
		failure, _ := describe(r, err)
		outcome, err = packHeader(Failure{Kind: failure.Kind, Message: fmt.Sprintf("%.*s", maxTrailerRunes, failure.Message)})
		if err != nil || !strings.Contains(r.Header.Get("TE"), "trailers") {
			panic(http.ErrAbortHandler)
		}
	}
	w.response.Header().Set(outcomeTrailer, outcome)
}

// streamReader ends in io.EOF only if the daemon says that the stream is whole.
type streamReader struct{ response *http.Response }

func (r streamReader) Read(p []byte) (int, error) {
	n, err := r.response.Body.Read(p)
	if err == nil {
		return n, nil
	}
	outcome := r.response.Trailer.Get(outcomeTrailer)
	if outcome == "" {
		return n, connectionError(r.response.Request.Context(), err)
	}
	if outcome == outcomeWhole {
		return n, err
	}
	failure, err := unpackHeader[Failure](outcome)
	if err != nil {
		return n, err
	}
	return n, failure.err()
}

func (r streamReader) Close() error { return r.response.Body.Close() }

func packHeader[T any](value T) (string, error) {
	fillLists(reflect.ValueOf(&value).Elem())
	encoded, err := json.Marshal(value)
	return base64.StdEncoding.EncodeToString(encoded), err
}

func unpackHeader[T any](header string) (value T, err error) {
	encoded, err := base64.StdEncoding.DecodeString(header)
	if err == nil {
		err = json.Unmarshal(encoded, &value)
	}
	if err != nil {
		return value, unreadable(err)
	}
	return value, nil
}
