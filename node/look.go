package node

import (
	"context"
	"io"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/browse"
	"github.com/tacnode/tacnode/internal/home"
	"github.com/tacnode/tacnode/internal/preview"
	"github.com/tacnode/tacnode/node/internal/look"
	"github.com/tacnode/tacnode/node/internal/request"
	"github.com/tacnode/tacnode/p2p"
)

// wireLooks opens both ends of looks, which share the previews and the sorted folders.
func (n *Node) wireLooks(owner *request.Owner) {
	previews, pages := preview.New(string(n.storage.folder(home.PreviewsDir))), browse.NewPages()
	n.othersLooks = request.NewLooks(owner, previews, pages)
	n.looks = look.New(n.env, look.Config{
		Requester: n.requester, Library: n.library, Deliveries: n.deliveries, Previews: previews, Pages: pages, Shared: n.nearby.Shared, Ready: n.ready,
	})
	n.net.Handle(p2p.Look, n.whenReady(owner.Answer, request.TryLater))
	n.net.Handle(p2p.LookPart, n.whenReady(n.othersLooks.ServePart, hangUp))
}

// OpenLook opens this node's data, or another owner's, for [Node.Browse], [Node.ReadLook] and [Node.Zip].
// The owner decides as for [Node.GetFolder], and the errors are the same. What waits for an agreement
// or for consent is in the look's LeftOut. A look ends half an hour after its last use, which makes
// it a [tacnode.ErrNotFound]. Opening it again before then adds nothing to the owner's log.
func (n *Node) OpenLook(ctx context.Context, request tacnode.LookRequest) (tacnode.Look, error) {
	return n.looks.Open(ctx, request)
}

// CloseLook ends a look before its time.
func (n *Node) CloseLook(_ context.Context, id tacnode.LookID) error {
	n.looks.Close(id)
	return nil
}

// Browse returns one page of a folder in a look, or of a search in it.
func (n *Node) Browse(ctx context.Context, request tacnode.BrowseRequest) (tacnode.BrowsePage, error) {
	return n.looks.Browse(ctx, request)
}

// ReadLook returns a preview, a file or a range of one. The caller must close it; it also ends with ctx.
func (n *Node) ReadLook(ctx context.Context, request tacnode.ReadRequest) (*tacnode.Content, error) {
	return n.looks.Read(ctx, request)
}

// Zip writes a folder of a look, or a selection in it, to w as one archive. After an error that is no valid zip.
func (n *Node) Zip(ctx context.Context, request tacnode.ZipRequest, w io.Writer) error {
	return n.looks.Zip(ctx, request, w)
}

// Cover asks an owner for an album's cover. It agrees to nothing, sets off no notice, and is in their log once a day.
func (n *Node) Cover(ctx context.Context, request tacnode.CoverRequest) (*tacnode.Content, error) {
	if err := n.ready(); err != nil {
		return nil, err
	}
	return n.requester.Cover(ctx, request)
}

// Albums is [Node.Shared], with what is new since each album was last opened. With cached it asks nobody, and repeats the last answers.
func (n *Node) Albums(ctx context.Context, cached bool) (tacnode.Albums, error) {
	if err := n.ready(); err != nil {
		return tacnode.Albums{}, err
	}
	return n.looks.Albums(ctx, cached)
}
