// Package account holds what the user has told the node: the contacts, the node's own
// edges, the policy in force, open invitations, and which keys have replaced which. It
// checks and stores each change to these, and talks to no other node.
package account

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/ipfs/go-datastore"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/internal/rig"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/node/internal/env"
	"github.com/tacnode/tacnode/proofs"
)

// Account is safe for concurrent use.
type Account struct {
	*env.Env
	keys       rig.NextKeys
	key        crypto.PrivKey
	contacts   contactBook
	successors successors
	// lineage is the last status of each of this node's former keys, the oldest first.
	lineage   []*proofs.Status
	review    review
	sightings []Sightings
	// heard holds the names that owners have given with their grants.
	heard *lru.Cache[peer.ID, tacnode.ClaimedName]

	// editing serialises changes to the policy, the edges, the contacts and the keys.
	editing sync.Mutex
	policy  atomic.Pointer[storedPolicy]
	// renamedTo is nil while the name is the one that the node started with.
	renamedTo atomic.Pointer[tacnode.Name]
}

// Config is what an account is opened with.
type Config struct {
	Key crypto.PrivKey
	// Keys may be nil, and then the key cannot be changed.
	Keys rig.NextKeys
	// Restored says that the store is from a backup that has not been confirmed.
	Restored bool
	// Seed may be nil.
	Seed *rig.Seed
}

// Open loads an account, and gives the environment its key and its graph.
func Open(ctx context.Context, e *env.Env, config Config) (_ *Account, err error) {
	a := &Account{Env: e, keys: config.Keys, key: config.Key, heard: env.NewRecent[peer.ID, tacnode.ClaimedName]()}
	if e.Signer, err = proofs.NewSigner(config.Key); err != nil {
		return nil, err
	}
	e.ID, e.Self = e.Signer.ID(), peerid.Text(e.Signer.ID())
	if err := errors.Join(a.loadLineage(ctx), a.loadSuccessors(ctx)); err != nil {
		return nil, err
	}
	graph := localgraph.Config{Signer: e.Signer, Store: e.Store, Now: e.Now, Reach: e.Settings.Reach, Restored: config.Restored, Formerly: a.Formerly}
	if len(a.lineage) > 0 {
		graph.Predecessor = a.lineage[len(a.lineage)-1].Issuer
	}
	if config.Seed != nil {
		graph.Seed = &config.Seed.Graph
		for id, name := range config.Seed.Contacts {
			a.contacts.set(id, contact{Name: name})
		}
	}
	if e.Graph, err = localgraph.Open(ctx, graph); err != nil {
		return nil, err
	}
	if config.Key, err = a.finishRotation(ctx); err != nil {
		return nil, err
	} else if config.Key != nil {
		return Open(ctx, e, config)
	}
	a.showIssued() // the edges in the backup count as reviewed
	if err := a.loadContacts(ctx); err != nil {
		return nil, err
	}
	if config.Restored {
		// A backup may hold invitations that have been used since.
		if _, err := a.CancelInvitations(ctx); err != nil {
			return nil, err
		}
	}
	return a, a.loadPolicy(ctx)
}

// Key returns the key that the account was opened with, or its successor if that key has been rotated.
func (a *Account) Key() crypto.PrivKey { return a.key }

// Health returns why the account can grant nothing, if that is so.
func (a *Account) Health(ctx context.Context) error {
	if a.Graph.Status(a.ID).Retired {
		return errors.New("this node's key is retired")
	}
	if _, err := a.Store.Has(ctx, datastore.RawKey(policyKey)); err != nil {
		return fmt.Errorf("the store cannot be read: %w", err)
	}
	return nil
}
