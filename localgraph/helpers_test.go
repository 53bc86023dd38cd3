package localgraph

import (
	"bytes"
	"crypto/sha256"
	"strings"
	"testing"
	"time"

	"github.com/ipfs/go-datastore"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/proofs"
)

const fresh = 72 * time.Hour

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// world is people with a graph each, who sync only when a test says so.
type world struct {
	t      *testing.T
	now    time.Time
	graphs map[string]*Graph
	names  map[tacnode.PeerID]string
}

// newWorld takes edges drawn as "a -> b 0.9", or "a ~> b 0.9" for a pending one.
func newWorld(t *testing.T, edges ...string) *world {
	w := &world{t: t, now: time.Date(2026, time.January, 1, 0, 0, 0, 0, time.UTC), graphs: map[string]*Graph{}, names: map[tacnode.PeerID]string{}}
	for _, edge := range edges {
		w.vouch(edge)
	}
	return w
}

func (w *world) ok(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
}

func (w *world) graph(name string) *Graph {
	if w.graphs[name] == nil {
		seed := sha256.Sum256([]byte(name))
		key, _, err := crypto.GenerateEd25519Key(bytes.NewReader(seed[:]))
		signer := must(proofs.NewSigner(must(key, err)))
		config := Config{Signer: signer, Store: datastore.NewMapDatastore(), Now: func() time.Time { return w.now }, Reach: 3}
		w.graphs[name], w.names[tacnode.PeerID(signer.ID().String())] = must(Open(w.t.Context(), config)), name
	}
	return w.graphs[name]
}

func (w *world) id(name string) peer.ID { return w.graph(name).self }

func (w *world) list(name string) *proofs.List { return w.graph(name).List(w.id(name)) }

func (w *world) reopen(name string) { w.graphs[name] = must(Open(w.t.Context(), w.graph(name).config)) }

func (w *world) vouch(edge string) {
	fields := strings.Fields(edge)
	from, to, ctx := fields[0], fields[2], w.t.Context()
	w.ok(w.graph(from).Vouch(ctx, w.id(to), "friend", must(tacnode.ParseTrust(fields[3])), time.Time{}))
	w.ok(w.graph(to).Receive(ctx, w.id(from), w.graph(from).IssuedTo(w.id(to)), fields[1] == "->"))
	if acceptance := w.graph(to).ReceivedFrom(w.id(from))[0].Acceptance; acceptance != nil {
		w.learn(from, to)
		w.ok(w.graph(from).Countersigned(ctx, []*proofs.Acceptance{acceptance}))
	}
}

func (w *world) revoke(from, to string) {
	must(w.graph(from).Revoke(w.t.Context(), func(c *proofs.Certificate) bool { return c.Subject == w.id(to) }))
}

// learn gives someone the present lists of others.
func (w *world) learn(who string, of ...string) {
	for _, name := range of {
		w.ok(w.graph(who).Learn(w.t.Context(), nil, []*proofs.List{w.list(name)}))
	}
}

// hear gives someone only the present status of another.
func (w *world) hear(who, of string) {
	w.ok(w.graph(who).Learn(w.t.Context(), []*proofs.Status{w.list(of).Status}, nil))
}

func (w *world) link(from, to string) proofs.Link { return w.graph(from).IssuedTo(w.id(to))[0] }

func (w *world) query(depth int, threshold tacnode.Trust) policy.Query {
	return policy.Query{Anchor: tacnode.PeerID(w.id("o").String()), Type: "friend", Depth: depth, Threshold: threshold, Mode: tacnode.TrustProduct}
}

func (w *world) bar(depth int, threshold tacnode.Trust) policy.Query {
	query := w.query(depth, threshold)
	query.Barring = true
	return query
}

// expect checks what o finds about r, written like "holds o a r 0.9" or "unknown".
func (w *world) expect(want string, query policy.Query, links ...proofs.Link) {
	w.t.Helper()
	shown := Shown{}
	for _, link := range links {
		shown.Add(link)
	}
	f := w.graph("o").View(Standard{Fresh: fresh}, shown).Relate(query, w.id("r"))
	got := [...]string{policy.Unknown: "unknown", policy.NoPath: "no-path", policy.LowTrust: "low", policy.Holds: "holds"}[f.Outcome]
	if f.Outcome == policy.Holds || f.Outcome == policy.LowTrust {
		for _, id := range f.Path {
			got += " " + w.names[id]
		}
		got += " " + f.Trust.String()
	}
	if got != want {
		w.t.Errorf("found %q, want %q", got, want)
	}
}
