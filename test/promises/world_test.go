package promises

import (
	"context"
	"errors"
	"io"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ipfs/go-datastore"
	dssync "github.com/ipfs/go-datastore/sync"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	mocknet "github.com/libp2p/go-libp2p/p2p/net/mock"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	"github.com/multiformats/go-multiaddr"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/rig"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/internal/testkit"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/node"
	"github.com/tacnode/tacnode/proofs"
)

const (
	diaryText = "dear diary"
	day       = 24 * time.Hour

	granted   = tacnode.ReasonGranted
	noPath    = tacnode.ReasonNoPath
	lowTrust  = tacnode.ReasonTrust
	denied    = tacnode.ReasonDenied
	undecided = tacnode.ReasonUndecided
)

var general = []tacnode.Purpose{"general"}

// No socket is opened for this address.
var nowhere = multiaddr.StringCast("/ip4/127.0.0.1/tcp/1")

// world is nodes joined by pipes, in which alice owns a diary. It runs in a synctest
// bubble, so a time-out costs no time and cannot strike early on a slow machine.
type world struct {
	t       *testing.T
	net     mocknet.Mocknet
	members map[string]*member
	alice   *member
	// clock is what the nodes take for the date. It moves only when told to.
	clock atomic.Int64

	mu    sync.Mutex
	hosts map[peer.ID]host.Host
}

// member is one key, and the node that has it.
type member struct {
	*node.Node
	name   string
	id     peer.ID
	key    crypto.PrivKey
	signer *proofs.Signer
	rig    *rig.Rig
	store  *fallibleStore
	skew   atomic.Int64
	// asked counts the third parties that it has asked.
	asked   atomic.Int64
	decided atomic.Pointer[tacnode.Decision]
}

func (m *member) graph() *localgraph.Graph { return m.rig.Handle.Graph }
func (m *member) peerName() tacnode.Name   { return tacnode.Name(m.id.String()) }

// fallibleStore fails every write while full is set.
type fallibleStore struct {
	datastore.Batching
	full atomic.Bool
}

func (s *fallibleStore) Batch(ctx context.Context) (datastore.Batch, error) {
	if s.full.Load() {
		return nil, errors.New("the disk is full")
	}
	return s.Batching.Batch(ctx)
}

func newStore() datastore.Batching { return dssync.MutexWrap(datastore.NewMapDatastore()) }

var check = testkit.Check

// must is for what fails only if the test itself is wrong.
func must[V any](value V, err error) V {
	if err != nil {
		panic(err)
	}
	return value
}

// play tells a story in a world with the given edges (see vouch).
func play(t *testing.T, edges string, story func(w *world)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		w := &world{t: t, net: mocknet.New(), members: map[string]*member{}, hosts: map[peer.ID]host.Host{}}
		w.clock.Store(time.Now().UnixNano())
		// With no latency, mocknet selects on timers that are due, which can crash the race detector: https://go.dev/issue/78156.
		w.net.SetLinkDefaults(mocknet.LinkOptions{Latency: time.Nanosecond})
		defer func() {
			for name := range w.members {
				w.stop(name)
			}
			_ = w.net.Close()
			w.wait(time.Minute) // libp2p's last timers
		}()
		w.alice = w.node("alice")
		must(w.alice.Put(t.Context(), "diary", strings.NewReader(diaryText)))
		w.vouch(edges)
		story(w)
	})
}

// wait lets the bubble's timers run. It takes no time, and the date stands still.
func (w *world) wait(d time.Duration) {
	<-time.After(d)
	synctest.Wait()
}

func (w *world) now() time.Time { return time.Unix(0, w.clock.Load()) }

// advance moves the date, and lets every running node do what is due.
func (w *world) advance(by time.Duration) {
	w.clock.Add(int64(by))
	for _, m := range w.members {
		if m.Node != nil {
			m.rig.Handle.Tick(w.t.Context())
		}
	}
	w.settle()
}

func (w *world) settle() { w.wait(2 * time.Second) }

func newKey() (crypto.PrivKey, *proofs.Signer) {
	key, _, err := crypto.GenerateEd25519Key(nil)
	return key, must(proofs.NewSigner(must(key, err)))
}

func (w *world) member(name string) *member {
	if m := w.members[name]; m != nil {
		return m
	}
	m := &member{name: name, store: &fallibleStore{Batching: newStore()}}
	m.key, m.signer = newKey()
	m.id, w.members[name] = m.signer.ID(), m
	return m
}

// node returns a member, whose node it starts if it has never run.
func (w *world) node(name string) *member {
	m := w.member(name)
	if m.rig == nil {
		m.rig = &rig.Rig{
			Store: m.store, Dir: w.t.TempDir(), Settings: settings.Default(),
			Now:     func() time.Time { return w.now().Add(time.Duration(m.skew.Load())) },
			Asked:   func(peer.ID) { m.asked.Add(1) },
			Decided: func(d tacnode.Decision) { m.decided.Store(&d) },
		}
		m.rig.Settings.Name = tacnode.Name(name)
		w.start(name)
	}
	return m
}

func (w *world) start(names ...string) {
	for _, name := range names {
		m := w.members[name]
		m.rig.Host = w.plugIn(m)
		m.Node = must(node.Open(w.t.Context(), node.Config{Rig: m.rig}))
	}
	w.settle()
}

func (w *world) stop(names ...string) {
	for _, name := range names {
		m := w.members[name]
		w.mu.Lock()
		h := w.hosts[m.id]
		delete(w.hosts, m.id)
		for other := range w.hosts {
			_ = w.net.UnlinkPeers(m.id, other) // most pairs have no link
		}
		w.mu.Unlock()
		if m.Node != nil {
			check(w.t, m.Close())
		} else if h != nil {
			check(w.t, h.Close())
		}
		m.Node = nil
	}
	w.settle()
}

// configure restarts a node with other settings.
func (w *world) configure(name string, change func(*settings.Settings)) {
	w.stop(name)
	change(&w.members[name].rig.Settings)
	w.start(name)
}

func (w *world) plugIn(m *member) host.Host {
	h := must(w.net.AddPeer(m.key, nowhere))
	w.mu.Lock()
	defer w.mu.Unlock()
	w.hosts[m.id] = h
	return pipedHost{h, pipes{h.Network(), w}}
}

func (w *world) link(from, to peer.ID) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.hosts[from] == nil || w.hosts[to] == nil {
		return errors.New("nobody is there")
	}
	if len(w.net.LinksBetweenPeers(from, to)) > 0 {
		return nil
	}
	_, err := w.net.LinkPeers(from, to)
	return err
}

type pipedHost struct {
	host.Host
	pipes pipes
}

func (h pipedHost) Network() network.Network { return h.pipes }

// pipes is mocknet, except that a dial needs an address, as a real one does.
type pipes struct {
	network.Network
	w *world
}

func (p pipes) DialPeer(ctx context.Context, to peer.ID) (network.Conn, error) {
	if len(p.Peerstore().Addrs(to)) == 0 {
		return nil, swarm.ErrNoAddresses
	}
	if err := p.w.link(p.LocalPeer(), to); err != nil {
		return nil, err
	}
	return p.Network.DialPeer(ctx, to)
}

// tellAddress lets one node dial another, who is no contact of its.
func (w *world) tellAddress(to, of *member) {
	to.rig.Host.Peerstore().AddAddr(of.id, nowhere, 365*day)
}

func (w *world) introduce(to, of *member) {
	must(to.AddContact(w.t.Context(), tacnode.Name(of.name), nowhere.String()+"/p2p/"+of.id.String()))
}

// vouch makes accepted edges, from paths such as "alice>bob>carl, bob>dana 0.1
// colleague". The default is a friend with trust 0.9.
func (w *world) vouch(paths string) {
	for path := range strings.SplitSeq(paths, ",") {
		words := strings.Fields(path)
		if len(words) == 0 {
			continue
		}
		words = append(words, []string{"", "0.9", "friend"}[len(words):]...)
		names := strings.Split(words[0], ">")
		for i, name := range names[1:] {
			issuer, subject := w.node(names[i]), w.node(name)
			w.introduce(issuer, subject)
			w.introduce(subject, issuer)
			must(issuer.Vouch(w.t.Context(), tacnode.Vouch{
				Subject: subject.peerName(), Type: tacnode.EdgeType(words[2]), Trust: must(tacnode.ParseTrust(words[1])),
			}))
			w.settle()
		}
	}
}

func (w *world) revoke(issuer, subject string, edgeType tacnode.EdgeType) {
	must(w.members[issuer].Revoke(w.t.Context(), w.members[subject].peerName(), edgeType))
	w.settle()
}

// links returns the edges along a path such as "bob>carl>dana", as their issuers have them now.
func (w *world) links(path string) (links []proofs.Link) {
	names := strings.Split(path, ">")
	for i, name := range names[1:] {
		links = append(links, w.members[names[i]].graph().IssuedTo(w.members[name].id)[0])
	}
	return links
}

// rules sets alice's policy. Each rule is for the diary.
func (w *world) rules(rules ...string) {
	w.policy("rules: [{data: diary, " + strings.Join(rules, "}, {data: diary, ") + "}]")
}

func (w *world) policy(source string) {
	must(w.alice.EditPolicy(w.t.Context(), tacnode.PolicyEdit{Set: []byte(source), NoImpact: true}))
}

func (w *world) get(name string) error {
	m := w.node(name)
	w.tellAddress(m, w.alice)
	return getDiary(w.t.Context(), m.Node, w.alice.peerName())
}

func getDiary(ctx context.Context, n *node.Node, owner tacnode.Name) error {
	download, err := n.Get(ctx, tacnode.Request{Owner: owner, Data: "diary", Purposes: general})
	if err != nil {
		return err
	}
	_, err = io.Copy(io.Discard, download) // which checks the hash
	return errors.Join(err, download.Close())
}

// expect has an honest node ask for the diary.
func (w *world) expect(name string, want tacnode.Reason) tacnode.Decision {
	w.t.Helper()
	w.alice.decided.Store(nil)
	return w.judge(name, w.get(name) == nil, want)
}

func (w *world) judge(name string, got bool, want tacnode.Reason) tacnode.Decision {
	w.t.Helper()
	d := w.alice.decided.Load()
	if d == nil {
		w.t.Fatalf("alice decided nothing on %s (got the diary: %v), want %s", name, got, want)
	}
	if d.Reason != want || got != (want == granted) {
		w.t.Fatalf("%s got the diary: %v, as %s; want %s. %s", name, got, d.Reason, want, d.Explanation)
	}
	return *d
}

func (w *world) warns(m *member, words string) {
	w.t.Helper()
	if warnings := must(m.Status(w.t.Context())).Warnings; !strings.Contains(strings.Join(warnings, " "), words) {
		w.t.Errorf("the warnings of %s lack %q: %q", m.name, words, warnings)
	}
}
