package api

import (
	"context"
	"io"

	"github.com/tacnode/tacnode"
)

// looking is the part of a Service that browses and shows data, its own and others'.
type looking interface {
	OpenLook(context.Context, tacnode.LookRequest) (tacnode.Look, error)
	CloseLook(context.Context, tacnode.LookID) error
	Browse(context.Context, tacnode.BrowseRequest) (tacnode.BrowsePage, error)
	ReadLook(context.Context, tacnode.ReadRequest) (*tacnode.Content, error)
	Zip(context.Context, tacnode.ZipRequest, io.Writer) error
	Cover(context.Context, tacnode.CoverRequest) (*tacnode.Content, error)
	Albums(ctx context.Context, cached bool) (tacnode.Albums, error)
}

// LookRef names a look.
type LookRef struct {
	Look tacnode.LookID `json:"look"`
}

// AlbumsRequest chooses between asking the owners and their last answers.
type AlbumsRequest struct {
	Cached bool `json:"cached,omitempty"`
}

// The routes for looking through data.
var (
	OpenLook  = call("/v1/looks/open", "Open this node's data, or an owner's, for browsing", Service.OpenLook)
	CloseLook = call("/v1/looks/close", "End a look before its time",
		func(s Service, ctx context.Context, in LookRef) (None, error) {
			return None{}, s.CloseLook(ctx, in.Look)
		})
	Browse   = call("/v1/looks/browse", "One page of a folder in a look, or of a search in it", Service.Browse)
	ReadLook = content("/v1/looks/read", "A preview, a file or a range of one, in a look", Service.ReadLook)
	Zip      = archive("/v1/looks/zip", "A folder of a look, or a selection in it, as one zip", Service.Zip)
	Albums   = call("/v1/albums", "What the people around this node share with it, and what is new",
		func(s Service, ctx context.Context, in AlbumsRequest) (tacnode.Albums, error) {
			return s.Albums(ctx, in.Cached)
		})
	Cover = content("/v1/albums/cover", "The thumbnail of a picture in an album that comes under no obligation", Service.Cover)
)

// contentHeader holds a [tacnode.ContentInfo], as JSON in base64.
const contentHeader = "Tacnode-Content"

// Content is a route that takes JSON, and answers with bytes and their description.
type Content[In any] struct{ route Route }

func content[In any](path, summary string, do func(Service, context.Context, In) (*tacnode.Content, error)) Content[In] {
	return Content[In]{stream(path, summary, nil, func(s Service, ctx context.Context, in In, w *streamWriter) error {
		data, err := do(s, ctx, in)
		if err != nil {
			return err
		}
		defer data.Close()
		return sendDescribed(w, contentHeader, data.ContentInfo, data, data.Length)
	})}
}

// Do asks for the content.
func (c Content[In]) Do(ctx context.Context, conn *Conn, in In) (*tacnode.Content, error) {
	info, body, err := receiveDescribed[tacnode.ContentInfo](ctx, conn, c.route, contentHeader, in)
	if err != nil {
		return nil, err
	}
	return &tacnode.Content{ContentInfo: info, ReadCloser: body}, nil
}
