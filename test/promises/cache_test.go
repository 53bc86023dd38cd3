package promises

// Caches never change an answer, and neither does their timing.

import (
	"crypto/ed25519"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/proofs"
)

func TestAListThatArrivesDuringADecisionIsNotTakenAsSearched(t *testing.T) {
	play(t, "alice>bob>carl>rita", func(w *world) {
		graph, carl, rita := w.alice.graph(), w.member("carl"), w.member("rita").id
		view := graph.View(localgraph.Standard{Fresh: day}, nil)
		query := policy.Query{Anchor: tacnode.PeerID(w.alice.peerName()), Type: "friend", Depth: 4}
		view.Relate(query, rita) // an allow rule's query, which makes the view read carl's list
		check(w.t, graph.Learn(w.t.Context(), nil, []*proofs.List{carl.graph().List(carl.id)}))
		query.Barring, query.Depth = true, 3
		if found := view.Relate(query, rita); found.Outcome == policy.NoPath {
			w.t.Errorf("a barring path was ruled out: %+v", found.Finding)
		}
	})
}

// largeList has edges to nobody. A list's status vouches for its certificates,
// so they need no signatures of their own.
func largeList(signer *proofs.Signer, sequence uint64, edges int) *proofs.List {
	links := make([]proofs.Link, edges)
	for i := range links {
		payload := must(proto.Marshal(&pb.Certificate{
			Version: 1, Issuer: []byte(signer.ID()), Subject: []byte(madeUp(i)), Type: "t", Serial: uint64(i + 1), Time: 1,
		}))
		links[i].Certificate = must(proofs.ParseCertificate(&pb.Signed{Payload: payload, Signature: make([]byte, ed25519.SignatureSize)}))
	}
	return must(signer.SignList(proofs.Heading{Sequence: sequence, Time: time.Now(), Reach: 3}, links))
}

func TestAListThatWasDroppedForRoomIsNotReplacedByAnOlderOne(t *testing.T) {
	t.Parallel()
	ctx := t.Context()
	_, self := newKey()
	_, carl := newKey()
	newest := largeList(carl, 2, limits.Edges)
	seed := &localgraph.Snapshot{Lists: []*proofs.List{newest}}
	// The others' size is all that matters, so they share their edges.
	filler := largeList(carl, 1, limits.Edges-1)
	for range limits.CachedEdges / limits.Edges {
		_, other := newKey()
		seed.Lists = append(seed.Lists, &proofs.List{Status: largeList(other, 1, 0).Status, Links: filler.Links})
	}
	config := localgraph.Config{Signer: self, Store: newStore(), Now: time.Now, Reach: 3, Seed: seed}
	check(t, must(localgraph.Open(ctx, config)).Trim(ctx))

	config.Seed = nil
	graph := must(localgraph.Open(ctx, config))
	learn := func(id peer.ID, list *proofs.List) *proofs.List {
		check(t, graph.Learn(ctx, nil, []*proofs.List{list}))
		return graph.List(id)
	}
	if graph.Status(carl.ID()).Compare(newest.Status) != 0 || learn(carl.ID(), largeList(carl, 1, 0)) != nil {
		t.Error("the status was dropped too, or an older list stands in for the one that was")
	}
	if learn(carl.ID(), largeList(carl, 3, 0)) == nil {
		t.Error("a newer list was refused")
	}
}
