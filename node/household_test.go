package node_test

import (
	"context"
	"errors"
	"io"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ipfs/go-datastore"
	"github.com/ipfs/go-datastore/query"
	dssync "github.com/ipfs/go-datastore/sync"
	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/rig"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/internal/testkit"
	"github.com/tacnode/tacnode/node"
)

const (
	anyLoopbackPort = "/ip4/127.0.0.1/tcp/0"
	diaryText       = "dear diary"
)

var noError = testkit.Check

// household is alice, who has a diary, and her friend bob: two nodes on
// loopback with one clock, which moves only when told to.
type household struct {
	t          *testing.T
	alice, bob *resident
	start      time.Time
	elapsed    atomic.Int64
}

type resident struct {
	*node.Node
	key   crypto.PrivKey
	rig   *rig.Rig
	store *fallibleStore
}

// fallibleStore fails its batches while full is set.
type fallibleStore struct {
	datastore.Batching
	full atomic.Bool
	trap atomic.Pointer[trap]
	// room, if above zero, counts down the batches until full is set.
	room atomic.Int64
}

// failAfter lets that many more batches through.
func (s *fallibleStore) failAfter(batches int64) { s.room.Store(batches + 1) }

func (s *fallibleStore) mend() {
	s.room.Store(0)
	s.full.Store(false)
}

type trap struct {
	key    string
	spring func()
}

// beforeReading runs a function once, just before the next read of a key that has the given part.
func (s *fallibleStore) beforeReading(key string, spring func()) { s.trap.Store(&trap{key, spring}) }

func (s *fallibleStore) read(key string) {
	if t := s.trap.Load(); t != nil && strings.Contains(key, t.key) && s.trap.CompareAndSwap(t, nil) {
		t.spring()
	}
}

func (s *fallibleStore) Get(ctx context.Context, key datastore.Key) ([]byte, error) {
	s.read(key.String())
	return s.Batching.Get(ctx, key)
}

func (s *fallibleStore) Query(ctx context.Context, q query.Query) (query.Results, error) {
	s.read(q.Prefix)
	return s.Batching.Query(ctx, q)
}

func (s *fallibleStore) Batch(ctx context.Context) (datastore.Batch, error) {
	if s.room.Add(-1) == 0 {
		s.full.Store(true)
	}
	if s.full.Load() {
		return nil, errors.New("the disk is full")
	}
	return s.Batching.Batch(ctx)
}

// newHousehold shares the diary with friends under the obligations.
func newHousehold(t *testing.T, obligations string, configure ...func(*settings.Settings)) *household {
	h := &household{t: t, start: time.Now()}
	h.alice, h.bob = h.moveIn("alice", configure...), h.moveIn("bob")
	befriend(t, h.alice.Node, h.bob.Node)
	shareDiary(t, h.alice.Node, obligations)
	return h
}

func (h *household) moveIn(name tacnode.Name, configure ...func(*settings.Settings)) *resident {
	key, _, err := crypto.GenerateEd25519Key(nil)
	noError(h.t, err)
	r := &resident{key: key, store: &fallibleStore{Batching: dssync.MutexWrap(datastore.NewMapDatastore())}}
	r.rig = &rig.Rig{
		Store: r.store, Dir: h.t.TempDir(), Settings: settings.Default(),
		Now: func() time.Time { return h.start.Add(time.Duration(h.elapsed.Load())) },
	}
	r.rig.Settings.Name, r.rig.Settings.Listen = name, []string{anyLoopbackPort}
	for _, change := range configure {
		change(&r.rig.Settings)
	}
	h.open(r)
	h.t.Cleanup(func() { noError(h.t, r.Close()) })
	return r
}

func (h *household) open(r *resident) {
	var err error
	r.rig.Host, err = libp2p.New(libp2p.Identity(r.key), libp2p.Transport(tcp.NewTCPTransport), libp2p.ListenAddrStrings(anyLoopbackPort), libp2p.DisableMetrics())
	noError(h.t, err)
	r.Node, err = node.Open(h.t.Context(), node.Config{Rig: r.rig})
	noError(h.t, err)
}

// restart stops a node, lets time pass, and starts it again.
func (h *household) restart(r *resident, after time.Duration) {
	noError(h.t, r.Close())
	// Else the next request may go out on a connection whose end has not been noticed yet.
	for _, other := range []*resident{h.alice, h.bob} {
		_ = other.rig.Host.Network().ClosePeer(r.rig.Host.ID())
	}
	h.elapsed.Add(int64(after))
	h.open(r)
	if alice, _ := h.alice.Identity(h.t.Context()); len(alice.Addrs) > 0 { // unless she is away
		introduceTo(h.t, h.bob.Node, h.alice.Node)
	}
}

func (h *household) advance(by time.Duration) {
	h.elapsed.Add(int64(by))
	h.alice.rig.Handle.Tick(h.t.Context())
	h.bob.rig.Handle.Tick(h.t.Context())
}

// introduceTo makes other a contact of n, under its own name.
func introduceTo(t testing.TB, n, other *node.Node) {
	t.Helper()
	identity, err := other.Identity(t.Context())
	noError(t, err)
	_, err = n.AddContact(t.Context(), identity.Name, identity.Addrs[0])
	noError(t, err)
}

func befriend(t testing.TB, alice, bob *node.Node) {
	t.Helper()
	introduceTo(t, alice, bob)
	introduceTo(t, bob, alice)
	_, err := alice.Vouch(t.Context(), tacnode.Vouch{Subject: "bob", Type: "friend", Trust: 9000})
	noError(t, err)
}

func shareDiary(t testing.TB, alice *node.Node, obligations string) {
	t.Helper()
	for name, content := range map[tacnode.DataName]string{"diary": diaryText, "terms": "Be kind."} {
		_, err := alice.Put(t.Context(), name, strings.NewReader(content))
		noError(t, err)
	}
	_, err := alice.EditPolicy(t.Context(), tacnode.PolicyEdit{Add: "{data: diary, allow: {type: friend}, obligations: [" + obligations + "]}"})
	noError(t, err)
}

func diaryRequest(purpose tacnode.Purpose) tacnode.Request {
	return tacnode.Request{Owner: "alice", Data: "diary", Purposes: []tacnode.Purpose{purpose}, Agree: true}
}

// wantDiary checks the outcome of a Get or a Copy, and returns its receipt.
func wantDiary(t testing.TB, want error) func(*tacnode.Download, error) tacnode.Receipt {
	return func(download *tacnode.Download, err error) tacnode.Receipt {
		t.Helper()
		if !errors.Is(err, want) {
			t.Fatalf("got %v, want %v", err, want)
		} else if err != nil {
			return tacnode.Receipt{}
		}
		got, err := io.ReadAll(download)
		if err = errors.Join(err, download.Close()); err != nil || string(got) != diaryText {
			t.Fatalf("read %q, %v", got, err)
		}
		return download.Receipt
	}
}

func (h *household) get(want error) tacnode.Receipt {
	h.t.Helper()
	return wantDiary(h.t, want)(h.bob.Get(h.t.Context(), diaryRequest("record")))
}

func (h *household) inbox(want int) []tacnode.Notice {
	h.t.Helper()
	notices, err := h.alice.Inbox(h.t.Context())
	if err != nil || len(notices) != want {
		h.t.Fatalf("the inbox has %+v (%v), want %d entries", notices, err, want)
	}
	return notices
}
