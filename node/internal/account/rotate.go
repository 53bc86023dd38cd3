package account

import (
	"context"
	"slices"

	"github.com/libp2p/go-libp2p/core/crypto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/node/internal/stored"
	"github.com/tacnode/tacnode/proofs"
)

const lineageKey = "/peers/lineage"

func (a *Account) loadLineage(ctx context.Context) error {
	signed, err := stored.Load[[]*pb.Signed](ctx, a.Store, lineageKey)
	for _, one := range signed {
		status, err := proofs.ParseStatus(one)
		if err != nil {
			return tacnode.Errorf(tacnode.ErrCorrupt, "the store is damaged at %s: restore a backup", lineageKey)
		}
		// After a crash in mid-rotation, the key in use may be here already.
		if status.Issuer != a.ID {
			a.lineage = append(a.lineage, status)
		}
	}
	return err
}

// RotateKey signs a status that names a new key as the successor. The new key is used from the next Open.
func (a *Account) RotateKey(ctx context.Context) (tacnode.KeyChange, error) {
	a.editing.Lock()
	defer a.editing.Unlock()
	switch {
	case a.keys == nil:
		return tacnode.KeyChange{}, tacnode.Errorf(tacnode.ErrInvalid, "this node has no home in which to keep a new key")
	case a.Graph.Retired(a.ID):
		return tacnode.KeyChange{}, ErrKeyRetired
	case len(a.lineage) >= limits.FormerKeys:
		return tacnode.KeyChange{}, tacnode.Errorf(tacnode.ErrInvalid, "a node changes its key at most %d times: retire it, and start a new home", limits.FormerKeys)
	}
	next, err := a.keys.MakeNextKey()
	if err != nil {
		return tacnode.KeyChange{}, err
	}
	// This write is the point of no return. A crash before it changes nothing, and
	// after it the next start does the rest.
	if err := a.Graph.Retire(ctx, peerid.Parse(next)); err != nil {
		return tacnode.KeyChange{}, err
	}
	_, err = a.finishRotation(context.WithoutCancel(ctx))
	return tacnode.KeyChange{Name: a.MyName(), Old: a.Self, New: next}, err
}

// ErrKeyRetired is the error of a node whose own key is retired.
var ErrKeyRetired = tacnode.Errorf(tacnode.ErrInvalid, "this node's key is retired: to go on, start a new home with --home, and invite your contacts again")

// finishRotation adopts and returns the next key, if the current one has named it as its successor.
func (a *Account) finishRotation(ctx context.Context) (crypto.PrivKey, error) {
	h := a.keys
	if h == nil {
		return nil, nil // no key waits
	}
	key, id, err := h.NextKey()
	last := a.Graph.Status(a.ID)
	switch {
	case err != nil || key == nil:
		return nil, err
	case !last.Retired || last.Successor != peerid.Parse(id):
		return nil, h.DropNextKey()
	}
	if err := stored.Save(ctx, a.Store, lineageKey, wireStatuses(append(slices.Clone(a.lineage), last))); err != nil {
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

// Lineage returns the statuses in which this node's former keys named their successors, oldest first.
func (a *Account) Lineage() []*pb.Signed { return wireStatuses(a.lineage) }

// RetireKey declares the node's key dead, unless it is already.
func (a *Account) RetireKey(ctx context.Context) error {
	a.editing.Lock()
	defer a.editing.Unlock()
	if a.Graph.Retired(a.ID) {
		return nil
	}
	return a.Graph.Retire(ctx, "")
}
