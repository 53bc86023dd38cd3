package api

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"iter"
	"mime/multipart"
	"net/http"
	"reflect"

	"github.com/tacnode/tacnode"
)

// uploading is the part of a Service that stores many files at once.
type uploading interface {
	Contents(ctx context.Context, under tacnode.DataName) ([]tacnode.Resource, error)
	Upload(ctx context.Context, uploads iter.Seq2[tacnode.Upload, error]) (tacnode.Uploaded, error)
}

// The parts of a batch.
const (
	partUpload  = "upload"
	partContent = "content"
	partDrop    = "drop"

	maxUploadPartBytes = 64 << 10
	batchDescription   = "For each change, a part `upload` with its JSON. A file's bytes follow in a part `content`. An empty part `drop` after that takes the file back."
)

// The routes for storing folders.
var (
	Contents = call("/v1/resources/contents", "This node's files and empty folders",
		func(s Service, ctx context.Context, in Data) ([]tacnode.Resource, error) {
			return s.Contents(ctx, in.Data)
		})
	Uploads = Batch{declare(Route{
		Method: http.MethodPut, Path: "/v1/resources/batch", Summary: "Store, change and remove many files",
		Request: Body{Media: mediaParts, Type: reflect.TypeFor[tacnode.Upload]()}, Response: jsonOf[tacnode.Uploaded](), serve: serveBatch(Service.Upload),
	})}
)

// Batch is the route that takes a stream of uploads.
type Batch struct{ route Route }

func serveBatch(do func(Service, context.Context, iter.Seq2[tacnode.Upload, error]) (tacnode.Uploaded, error)) func(Service, http.ResponseWriter, *http.Request) error {
	return func(s Service, w http.ResponseWriter, r *http.Request) error {
		reader, err := r.MultipartReader()
		if err != nil {
			return badBatch(err)
		}
		uploaded, err := do(s, r.Context(), (&batchReader{parts: reader}).uploads)
		if err != nil {
			refuseUpload(w, r, err)
			return nil
		}
		return answer(w, uploaded, nil)
	}
}

func badBatch(cause any) error {
	return tacnode.Errorf(tacnode.ErrInvalid, "the batch cannot be read: %v. It is %s. %s", cause, mediaParts, batchDescription)
}

type batchReader struct {
	parts *multipart.Reader
	// next is the part after those that have been read, or else err says why there is none.
	next *multipart.Part
	err  error
}

func (b *batchReader) advance() { b.next, b.err = b.parts.NextRawPart() }

func (b *batchReader) at(name string) bool { return b.err == nil && b.next.FormName() == name }

// ended tells the closing boundary from a body that is cut short, whose error wraps io.EOF.
func (b *batchReader) ended() bool { return b.err == io.EOF } //nolint:errorlint // as said

func (b *batchReader) uploads(yield func(tacnode.Upload, error) bool) {
	for b.advance(); !b.ended(); {
		upload, err := b.upload()
		if !yield(upload, err) || err != nil {
			return
		}
	}
}

func (b *batchReader) upload() (upload tacnode.Upload, _ error) {
	if !b.at(partUpload) {
		return upload, badBatch(cmp.Or(b.err, errors.New("a part is out of place")))
	}
	decoder := json.NewDecoder(io.LimitReader(b.next, maxUploadPartBytes))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&upload); err != nil {
		return upload, badBatch(err)
	}
	if b.advance(); b.at(partContent) {
		upload.Content = &partReader{batch: b}
	} else if b.err != nil && !b.ended() {
		return upload, badBatch(b.err)
	}
	return upload, nil
}

// partReader ends in io.EOF only once it has seen that the content is not taken back.
type partReader struct {
	batch *batchReader
	end   error
}

func (p *partReader) Read(data []byte) (n int, err error) {
	if p.end != nil {
		return 0, p.end
	}
	b := p.batch
	if n, err = b.next.Read(data); err == nil {
		return n, nil
	} else if !errors.Is(err, io.EOF) {
		p.end = badBatch(err)
	} else if b.advance(); b.at(partDrop) {
		b.advance()
		p.end = tacnode.ErrTryLater
	} else if p.end = io.EOF; b.err != nil && !b.ended() {
		p.end = badBatch(b.err)
	}
	return n, p.end
}

// Do sends the uploads, and returns once it has stopped reading them. If reading them fails, that is the error.
func (b Batch) Do(ctx context.Context, conn *Conn, uploads iter.Seq2[tacnode.Upload, error]) (tacnode.Uploaded, error) {
	body, pipe := io.Pipe()
	request, err := b.route.request(ctx, body)
	if err != nil {
		return tacnode.Uploaded{}, err
	}
	buffered := bufio.NewWriterSize(pipe, 256<<10)
	parts := multipart.NewWriter(buffered)
	request.Header.Set("Content-Type", parts.FormDataContentType())
	written := make(chan error, 1)
	go func() {
		err := writeBatch(parts, buffered, uploads)
		written <- err
		pipe.CloseWithError(err)
	}()
	response, err := conn.send(request) //nolint:bodyclose // readJSON closes it
	_ = body.Close()
	if failure := <-written; err != nil && !errors.Is(failure, io.ErrClosedPipe) {
		err = cmp.Or(failure, err)
	}
	if err != nil {
		return tacnode.Uploaded{}, err
	}
	return readJSON[tacnode.Uploaded](response)
}

func writeBatch(parts *multipart.Writer, buffered *bufio.Writer, uploads iter.Seq2[tacnode.Upload, error]) error {
	first, buffer := true, make([]byte, 256<<10)
	for upload, err := range uploads {
		if err != nil {
			return err
		}
		if _, err := tacnode.ParseDataName(string(upload.Name)); err != nil { // JSON would mend a name that is not UTF-8
			return err
		}
		part, err := parts.CreateFormField(partUpload)
		if err == nil {
			err = json.NewEncoder(part).Encode(upload)
		}
		if err == nil && first { // so that a daemon that is not there shows before any content is waited for
			first, err = false, buffered.Flush()
		}
		if err == nil && upload.Content != nil {
			err = writeContent(parts, upload.Content, buffer)
		}
		if err != nil {
			return err
		}
	}
	return cmp.Or(parts.Close(), buffered.Flush())
}

func writeContent(parts *multipart.Writer, content io.Reader, buffer []byte) error {
	part, err := parts.CreateFormField(partContent)
	if err != nil {
		return err
	}
	if _, err = io.CopyBuffer(part, content, buffer); errors.Is(err, tacnode.ErrTryLater) {
		_, err = parts.CreateFormField(partDrop)
	}
	return err
}
