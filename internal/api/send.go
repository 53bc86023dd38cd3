package api

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"reflect"

	"github.com/tacnode/tacnode"
)

// sending is the part of a Service that sends files to others, and shows those that others have sent.
type sending interface {
	Send(ctx context.Context, request tacnode.SendRequest, content io.Reader) (tacnode.Sent, error)
	Delivered(ctx context.Context, query tacnode.DeliveryQuery) (tacnode.DeliveryPage, error)
	ReadDelivered(ctx context.Context, id tacnode.NoticeID, name tacnode.DataName, w io.Writer) error
}

// DeliveredFile names one file that waits under an entry of the inbox.
type DeliveredFile struct {
	ID   tacnode.NoticeID `json:"id"`
	Name tacnode.DataName `json:"name"`
}

const (
	sendFormat = "The body is one line of JSON, as x-request describes, and then the bytes of the files in their order. " +
		"A failure with resume_at asks for the same again with that offset, and without that many bytes. It comes only if every file has its sha256."
	// maxSendLineBytes fits the most files of one delivery.
	maxSendLineBytes = 48 << 20
)

// The routes for sending.
var (
	Send = Parcel{declare(Route{
		Method: http.MethodPut, Path: "/v1/send", Summary: "Send files to an owner's folder",
		Request: Body{Media: mediaBytes, Type: reflect.TypeFor[tacnode.SendRequest]()}, Response: jsonOf[tacnode.Sent](), serve: serveSend,
	})}
	Delivered     = call("/v1/inbox/delivery", "One page of the files that wait under an entry of the inbox", Service.Delivered)
	ReadDelivered = archive("/v1/inbox/delivery/file", "One file that waits under an entry of the inbox",
		func(s Service, ctx context.Context, in DeliveredFile, w io.Writer) error {
			return s.ReadDelivered(ctx, in.ID, in.Name, w)
		})
)

// Parcel is the route that takes files for another node.
type Parcel struct{ route Route }

func serveSend(s Service, w http.ResponseWriter, r *http.Request) error {
	request, content, err := readSendLine(r.Body)
	var sent tacnode.Sent
	if err == nil {
		sent, err = s.Send(r.Context(), request, content)
	}
	switch {
	case err != nil:
		refuseUpload(w, r, err)
	case sent.Repeated: // the content has not been read
		endUpload(w, r, func() { _ = answer(w, sent, nil) })
	default:
		return answer(w, sent, nil)
	}
	return nil
}

func readSendLine(body io.Reader) (request tacnode.SendRequest, content io.Reader, err error) {
	decoder := json.NewDecoder(io.LimitReader(body, maxSendLineBytes))
	decoder.DisallowUnknownFields()
	err = decoder.Decode(&request)
	rest := bufio.NewReader(io.MultiReader(decoder.Buffered(), body))
	if err == nil {
		if end, _ := rest.ReadByte(); end != '\n' {
			err = errors.New("no line break follows the JSON")
		}
	}
	if err != nil {
		return request, nil, tacnode.Errorf(tacnode.ErrInvalid, "the request cannot be read: %v. %s", err, sendFormat)
	}
	return request, rest, nil
}

// Do sends the files, and returns once it has stopped reading content. If reading that fails, that is the error.
func (p Parcel) Do(ctx context.Context, conn *Conn, in tacnode.SendRequest, content io.Reader) (tacnode.Sent, error) {
	for _, file := range in.Files {
		if _, err := tacnode.ParseDataName(string(file.Name)); err != nil { // JSON would mend a name that is not UTF-8
			return tacnode.Sent{}, err
		}
	}
	line, err := json.Marshal(in)
	if err != nil {
		return tacnode.Sent{}, err
	}
	body, pipe := io.Pipe()
	request, err := p.route.request(ctx, body)
	if err != nil {
		return tacnode.Sent{}, err
	}
	written := make(chan error, 1)
	go func() {
		_, err := io.Copy(pipe, bytes.NewReader(append(line, '\n')))
		buffered := bufio.NewWriterSize(pipe, copyBufferBytes)
		if err == nil {
			_, err = buffered.ReadFrom(content)
		}
		err = cmp.Or(err, buffered.Flush())
		written <- err
		pipe.CloseWithError(err)
	}()
	response, err := conn.send(request) //nolint:bodyclose // readJSON closes it
	var sent tacnode.Sent
	if err == nil {
		sent, err = readJSON[tacnode.Sent](response)
	}
	_ = body.Close()
	if failure := <-written; err != nil && !errors.Is(failure, io.ErrClosedPipe) {
		err = cmp.Or(failure, err)
	}
	return sent, err
}
