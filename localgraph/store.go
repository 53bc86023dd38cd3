package localgraph

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/ipfs/go-datastore"
	"github.com/ipfs/go-datastore/query"
	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/proofs"
)

// storeVersion is the version of every stored value.
const storeVersion = 1

// ErrNotStored marks a change that the store refused, and that the graph lacks.
var ErrNotStored = errors.New("storing edges")

// table is a kind of stored value. A key is /graph/TABLE/PEER. A status is stored apart from its list, so
// that a renewal does not write the list again.
type table string

const (
	selfTable     table = "self"
	statusTable   table = "status"
	listTable     table = "list"
	replicaTable  table = "held"
	receivedTable table = "received"
)

func (s table) prefix() string { return "/graph/" + string(s) }

func (s table) key(id peer.ID) datastore.Key {
	return datastore.RawKey(s.prefix() + "/" + string(peerid.Text(id)))
}

type storedValue interface {
	proto.Message
	GetVersion() uint32
}

// writes is a batch under construction. A nil value deletes its key.
type writes map[datastore.Key]storedValue

func (c *change) save(ctx context.Context) error {
	all := writes{}
	for id, next := range c.issuers {
		all.issuer(id, cmp.Or(c.g.issuers[id], unknown), next)
	}
	// With a seed, a deleted key would bring the seed's value back, so store an empty value instead.
	seeded := c.g.config.Seed != nil
	for id, held := range c.replicas {
		if all[replicaTable.key(id)] = nil; held != nil {
			all[replicaTable.key(id)] = &pb.StoredHeld{Version: storeVersion, Held: held.Wire()}
		} else if seeded {
			all[replicaTable.key(id)] = &pb.StoredHeld{Version: storeVersion}
		}
	}
	for id, links := range c.received {
		if all[receivedTable.key(id)] = nil; len(links) > 0 || seeded {
			all[receivedTable.key(id)] = &pb.StoredHeld{Version: storeVersion, Held: &pb.Held{Links: proofs.WireLinks(links)}}
		}
	}
	if c.ownDirty {
		self := &pb.StoredSelf{Version: storeVersion, LastSerial: c.own.lastSerial}
		for _, id := range c.own.owed {
			self.Owed = append(self.Owed, []byte(id))
		}
		for _, edge := range c.own.revoked {
			self.Struck = append(self.Struck, &pb.StruckEdge{Subject: []byte(edge.subject), Type: string(edge.edgeType)})
		}
		all[selfTable.key(c.g.self)] = self
	}
	if err := all.commit(ctx, c.g.config.Store, c.alongside); err != nil {
		return fmt.Errorf("%w: %w", ErrNotStored, err)
	}
	return nil
}

func (w writes) issuer(id peer.ID, old, next *issuer) {
	if next == unknown {
		w[statusTable.key(id)], w[listTable.key(id)] = nil, nil
		return
	}
	status := &pb.StoredStatus{Version: storeVersion, Status: next.status.Wire(), Retired: next.retired, Trimmed: next.trimmed}
	for _, side := range next.fork {
		status.Fork = append(status.Fork, side.Wire())
	}
	w[statusTable.key(id)] = status
	if next.complete() && sameContent(old.list, next.list) && slices.Equal(old.kept, next.kept) {
		return
	}
	if w[listTable.key(id)] = nil; next.list != nil {
		lists := &pb.StoredLists{Version: storeVersion}
		for list := range next.lists {
			lists.Lists = append(lists.Lists, list.Wire())
		}
		w[listTable.key(id)] = lists
	}
}

func (w writes) commit(ctx context.Context, store datastore.Batching, alongside func(datastore.Write) error) error {
	batch, err := store.Batch(ctx)
	if err == nil && alongside != nil {
		err = alongside(batch)
	}
	if err != nil {
		return err
	}
	for key, value := range w {
		var encoded []byte
		if value == nil {
			err = batch.Delete(ctx, key)
		} else if encoded, err = proto.Marshal(value); err == nil {
			err = batch.Put(ctx, key, encoded)
		}
		if err != nil {
			return err
		}
	}
	return batch.Commit(ctx)
}

func (g *Graph) load(ctx context.Context) error {
	store := g.config.Store
	return errors.Join(
		loadTable(ctx, store, listTable, g.loadLists),
		loadTable(ctx, store, statusTable, g.loadStatus),
		loadTable(ctx, store, replicaTable, func(id peer.ID, stored *pb.StoredHeld) error {
			held, err := parseStoredHeld(stored)
			put(g.replicas, id, held, stored.GetHeld() != nil)
			return err
		}),
		loadTable(ctx, store, receivedTable, func(id peer.ID, stored *pb.StoredHeld) error {
			held, err := parseStoredHeld(stored)
			put(g.received, id, held.Links, len(held.Links) > 0)
			return err
		}),
		loadTable(ctx, store, selfTable, func(id peer.ID, stored *pb.StoredSelf) error {
			if id != g.self {
				return nil // the record belongs to a key that this one replaced
			}
			g.own.lastSerial = max(g.own.lastSerial, stored.GetLastSerial())
			for _, owed := range stored.GetOwed() {
				g.own.owed = append(g.own.owed, peer.ID(owed))
			}
			for _, edge := range stored.GetStruck() {
				g.own.revoked = append(g.own.revoked, revokedEdge{peer.ID(edge.GetSubject()), tacnode.EdgeType(edge.GetType())})
			}
			return nil
		}),
	)
}

func parseStoredHeld(stored *pb.StoredHeld) (*proofs.Held, error) {
	held := proofs.NewHeld(proofs.ParseLinks(stored.GetHeld().GetLinks()))
	if len(held.Links) != len(stored.GetHeld().GetLinks()) {
		return held, errors.New("a certificate cannot be read")
	}
	return held, nil
}

func (g *Graph) loadLists(id peer.ID, stored *pb.StoredLists) error {
	var lists []*proofs.List
	for _, wire := range stored.GetLists() {
		list, err := proofs.ParseList(wire)
		if err != nil {
			return err
		}
		lists = append(lists, list)
	}
	if len(lists) == 0 {
		return errors.New("it is empty")
	}
	known := *g.issuer(id).withList(lists[0])
	known.kept = lists[1:]
	g.issuers[id] = &known
	return nil
}

func (g *Graph) loadStatus(id peer.ID, stored *pb.StoredStatus) error {
	status, err := proofs.ParseStatus(stored.GetStatus())
	if err != nil {
		return err
	}
	before := g.issuer(id)
	known := *before.withStatus(status)
	known.retired, known.trimmed, known.kept, known.fork = stored.GetRetired(), stored.GetTrimmed(), before.kept, nil
	for _, wire := range stored.GetFork() {
		side, err := proofs.ParseStatus(wire)
		if err != nil {
			return err
		}
		known.fork = append(known.fork, side)
	}
	g.issuers[id] = &known
	return nil
}

func loadTable[T any, V interface {
	*T
	storedValue
}](ctx context.Context, store datastore.Read, s table, take func(peer.ID, V) error) error {
	for entry, err := range datastore.QueryIter(ctx, store, query.Query{Prefix: s.prefix()}) {
		if err != nil {
			return fmt.Errorf("reading edges: %w", err)
		}
		value := V(new(T))
		id, err := peer.Decode(datastore.RawKey(entry.Key).BaseNamespace())
		if err == nil {
			err = proto.Unmarshal(entry.Value, value)
		}
		if value.GetVersion() > storeVersion {
			return fmt.Errorf("the stored edges have version %d, and this tacnode reads up to %d: upgrade it",
				value.GetVersion(), storeVersion)
		}
		if err == nil {
			err = take(id, value)
		}
		if err != nil {
			return fmt.Errorf("the store is damaged at %s (%w): restore a backup", entry.Key, err)
		}
	}
	return nil
}
