package node

import (
	"context"
	"slices"
	"sync"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/proofs"
)

const lineageKey = "/peers/lineage"

// lineage is the last status of each of this node's former keys, the oldest first.
type lineage struct {
	statuses []*proofs.Status
	// told holds the members of the circle who have been handed it since the node opened.
	told sync.Map
}

func (l *lineage) keys() (ids []peer.ID) {
	for _, status := range l.statuses {
		ids = append(ids, status.Issuer)
	}
	return ids
}

func (l *lineage) predecessor() peer.ID {
	if len(l.statuses) == 0 {
		return ""
	}
	return l.statuses[len(l.statuses)-1].Issuer
}

func (n *Node) loadLineage(ctx context.Context) error {
	signed, err := loadValue[[]*pb.Signed](ctx, n.store, lineageKey)
	n.lineage.statuses = nil
	for _, one := range signed {
		status, err := proofs.ParseStatus(one)
		if err != nil {
			return tacnode.Errorf(tacnode.ErrCorrupt, "the store is damaged at %s: restore a backup", lineageKey)
		}
		// After a crash in mid-rotation, the key in use may be here already.
		if status.Issuer != n.id {
			n.lineage.statuses = append(n.lineage.statuses, status)
		}
	}
	return err
}

// RotateKey has the node's key sign over to a new one. From then on the node
// grants nothing: close it and open it again, and it has the new key, issues its
// edges anew, and asks its contacts to confirm.
func (n *Node) RotateKey(ctx context.Context) (tacnode.KeyChange, error) {
	n.editing.Lock()
	defer n.editing.Unlock()
	switch {
	case n.premises.keys == nil:
		return tacnode.KeyChange{}, tacnode.Errorf(tacnode.ErrInvalid, "this node has no home in which to keep a new key")
	case n.graph.Restored():
		return tacnode.KeyChange{}, localgraph.ErrRestored
	case n.graph.Retired(n.id):
		return tacnode.KeyChange{}, errOwnKeyRetired
	case len(n.lineage.statuses) >= limits.FormerKeys:
		return tacnode.KeyChange{}, tacnode.Errorf(tacnode.ErrInvalid, "a node changes its key at most %d times: retire it, and start a new home", limits.FormerKeys)
	}
	next, err := n.premises.keys.MakeNextKey()
	if err != nil {
		return tacnode.KeyChange{}, err
	}
	// This write is the point of no return. A crash before it changes nothing, and
	// after it the next start does the rest.
	if err := n.graph.Retire(ctx, binaryID(next)); err != nil {
		return tacnode.KeyChange{}, err
	}
	n.graphChanged()
	_, err = n.finishRotation(context.WithoutCancel(ctx))
	return tacnode.KeyChange{Name: n.settings.Name, Old: n.self, New: next}, err
}

var errOwnKeyRetired = tacnode.Errorf(tacnode.ErrInvalid, "this node's key is retired: to go on, start a new home with --home, and invite your contacts again")

// finishRotation adopts a waiting key if the one in use has signed over to it, and returns it.
func (n *Node) finishRotation(ctx context.Context) (crypto.PrivKey, error) {
	h := n.premises.keys
	if h == nil {
		return nil, nil // no key waits
	}
	key, id, err := h.NextKey()
	last := n.graph.Status(n.id)
	switch {
	case err != nil || key == nil:
		return nil, err
	case !last.Retired || last.Successor != binaryID(id):
		return nil, h.DropNextKey()
	}
	if err := saveValue(ctx, n.store, lineageKey, wireStatuses(append(slices.Clone(n.lineage.statuses), last))); err != nil {
		return nil, err
	}
	if err := h.AdoptNextKey(); err != nil {
		return nil, err
	}
	return crypto.UnmarshalEd25519PrivateKey(key)
}

func wireStatuses(statuses []*proofs.Status) (signed []*pb.Signed) {
	for _, status := range statuses {
		signed = append(signed, status.Wire())
	}
	return signed
}

// RetireKey declares the node's key dead, for good. Its edges then support no
// grant, and it gives and gets nothing. While it runs it tells those who were away.
func (n *Node) RetireKey(ctx context.Context) error {
	n.editing.Lock()
	var err error
	if !n.graph.Retired(n.id) {
		err = n.graph.Retire(ctx, "")
	}
	n.editing.Unlock()
	if err != nil {
		return err
	}
	n.graphChanged()
	n.askEach(ctx, n.circleMembers(), func(ctx context.Context, id peer.ID) {
		n.circle.with(id, func(m *member) { m.behind = true })
		_ = n.sync(ctx, id, false) // it is tried again
	})
	return nil
}

// handOver tells a peer which keys this node had before.
func (n *Node) handOver(ctx context.Context, to p2p.Peer) error {
	question := &pb.Handover{Statuses: wireStatuses(n.lineage.statuses), Address: n.net.Address(n.id)}
	if !n.inCircle(to.ID) {
		question.Address = nil
	}
	return n.net.Call(ctx, to, p2p.Handover, question, &pb.HandedOver{}, 0)
}

// handOverOnce is for the circle, who would otherwise take this node for a stranger.
func (n *Node) handOverOnce(ctx context.Context, id peer.ID, needed bool) error {
	if _, told := n.lineage.told.Load(id); told || len(n.lineage.statuses) == 0 {
		return nil
	}
	err := n.handOver(ctx, p2p.Peer{ID: id, Needed: needed})
	if err == nil {
		n.lineage.told.Store(id, true)
	}
	return err
}

// handOverToOwner comes before each request, since an owner may bar a former key.
func (n *Node) handOverToOwner(ctx context.Context, id peer.ID) error {
	if len(n.lineage.statuses) == 0 {
		return nil
	}
	owner := p2p.Peer{ID: id, Needed: true}
	if err := n.net.Connect(ctx, owner, p2p.Request, limits.DialOwner); err != nil {
		return err
	}
	return n.handOver(ctx, owner)
}
