package sim

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/rig"
	"github.com/tacnode/tacnode/proofs"
	"github.com/tacnode/tacnode/sim/internal/oracle"
)

// exchange is what the rigs see of the one request under way.
type exchange struct {
	requester, owner *member
	cheat            bool
	shown            []proofs.Link

	mu       sync.Mutex
	asked    map[*member]bool
	bytes    int64
	decision *tacnode.Decision
}

// watch sets the hooks through which a node's part in a request is seen.
func (n *network) watch(m *member, r *rig.Rig) {
	during := func(note func(*exchange)) {
		if x := n.exchange.Load(); x != nil {
			x.mu.Lock()
			defer x.mu.Unlock()
			note(x)
		}
	}
	r.Asked = func(id peer.ID) {
		during(func(x *exchange) {
			other := n.holder(id)
			if (m == x.requester || m == x.owner) && other != nil && other != x.requester && other != x.owner && !x.asked[other] {
				x.asked[other] = true
				other.asked.Add(1)
			}
		})
	}
	r.Traffic = func(bytes int) {
		m.sent.Add(int64(bytes))
		during(func(x *exchange) { x.bytes += int64(bytes) })
	}
	r.Decided = func(d tacnode.Decision) {
		during(func(x *exchange) {
			if m == x.owner {
				x.decision = &d
			}
		})
	}
	r.Paths = func(own rig.PathSource) rig.PathSource {
		if x := n.exchange.Load(); x != nil && x.requester == m && x.cheat {
			return cheat{own, x.shown}
		}
		return own
	}
}

// cheat is a requester that does not search, and shows the signed edges that it has been given.
type cheat struct {
	own   rig.PathSource
	shown []proofs.Link
}

func (c cheat) Look(ctx context.Context, wants []*pb.Want) (marks []proofs.Half, hops int, last bool) {
	for _, want := range wants {
		want.Hops = 0 // all that is left to do is to make a stand-in for "anybody"
	}
	return c.own.Look(ctx, wants)
}

func (c cheat) Paths(known []byte) []proofs.Link { return append(c.own.Paths(known), c.shown...) }

// outcome is one request, as its two ends saw it.
type outcome struct {
	Decision
	// told is the requester's error, if it got no data.
	told error
	// fault says how the two ends disagree, if they do.
	fault string
}

// get plays a `get` step. A refusal is an error only for a step that expects one.
func (r *run) get(ctx context.Context, q request, wanted []expectation, wantsError bool) error {
	o, err := r.net.ask(ctx, q)
	if err != nil {
		return err
	}
	if err := r.note(o, measured{terms: terms{cheat: q.cheat}}); err != nil {
		return err
	}
	o.Step = r.number
	for _, difference := range o.unmet(wanted) {
		r.failf("%s", difference)
	}
	if wantsError {
		return o.told
	}
	return nil
}

func (r *run) note(o outcome, m measured) error {
	m.Decision = o.Decision
	m.Step = r.number
	if r.requests = append(r.requests, m); len(r.requests) == 1 {
		r.firstDecision = time.Since(r.began)
	}
	if o.fault != "" {
		r.failf("%s from %s: %s", o.As, o.From, o.fault)
	}
	if r.options.Decided == nil {
		return nil
	}
	return r.options.Decided(m.Decision)
}

func (n *network) ask(ctx context.Context, q request) (outcome, error) {
	x := &exchange{requester: n.byName[q.as], owner: n.byName[q.from], cheat: q.cheat, asked: map[*member]bool{}}
	requester, err := n.actor(x.requester)
	if err == nil && !x.owner.stopped.Load() {
		_, err = n.open(x.owner) // so that its start is not timed
	}
	if err == nil && q.cheat {
		x.shown, err = n.detours(q)
	}
	if err != nil {
		return outcome{}, err
	}
	if !n.scenario.seeded { // as a link to the data would tell it
		requester.rig.Host.Peerstore().AddAddr(x.owner.id, x.owner.address, peerstore.TempAddrTTL)
	}
	n.exchange.Store(x)
	began := time.Now()
	get := fetch
	if q.folder {
		get = fetchFolder
	}
	got, whole, told := get(ctx, requester, tacnode.Request{Owner: x.owner.peerID(), Data: q.data, Purposes: q.purposes, Agree: q.agree})
	elapsed := time.Since(began)
	err = n.idle(ctx)
	n.exchange.Store(nil)
	if err = errors.Join(err, n.thin(ctx)); err != nil {
		return outcome{}, err
	}

	x.mu.Lock()
	defer x.mu.Unlock()
	o := outcome{told: told, Decision: Decision{
		As: q.as, From: q.from, Data: q.data, Reason: tacnode.ReasonUnreachable, Obligations: []tacnode.Obligation{},
		Peers: len(x.asked), Bytes: x.bytes, Milliseconds: math.Round(elapsed.Seconds()*1e5) / 100,
	}}
	switch {
	case x.decision != nil:
		n.describe(&o.Decision, *x.decision)
	case told == nil:
		return o, errors.New("data moved, and its owner logged no decision")
	case !errors.Is(told, tacnode.ErrUnreachable):
		return o, told
	}
	if q.folder {
		o.Files = slices.Sorted(maps.Keys(got))
		o.fault, err = n.checkFolder(q, o.Files, whole && o.Reason != tacnode.ReasonUndecided)
	}
	if !agrees(o.Reason, told) {
		o.fault = fmt.Sprintf("the owner decided %s, but the requester was told: %v", o.Reason, told)
	}
	for name, content := range got {
		if want, ok := x.owner.resources[name.Key()]; !ok || content != want {
			o.fault = "the bytes received are not the owner's"
		}
	}
	return o, err
}

func fetch(ctx context.Context, requester *instance, request tacnode.Request) (_ delivery, whole bool, _ error) {
	download, err := requester.Get(ctx, request)
	if err != nil {
		return nil, false, err
	}
	content, err := io.ReadAll(download)
	if err = errors.Join(err, download.Close()); err != nil {
		return nil, false, err
	}
	return delivery{request.Data: string(content)}, true, nil
}

func agrees(reason tacnode.Reason, told error) bool {
	switch reason { // all others are refusals
	case tacnode.ReasonGranted, tacnode.ReasonOwner:
		return told == nil
	case tacnode.ReasonUnreachable:
		return errors.Is(told, tacnode.ErrUnreachable)
	case tacnode.ReasonUndecided: // a stranger is not told even that much
		return errors.Is(told, tacnode.ErrTryLater) || errors.Is(told, tacnode.ErrRefused)
	case tacnode.ReasonObligations:
		return errors.Is(told, tacnode.ErrObligations) || errors.Is(told, tacnode.ErrAwaitingConsent) || errors.Is(told, tacnode.ErrRefused)
	case tacnode.ReasonNoPath, tacnode.ReasonTrust: // the requester knows if its own search fell short
		return errors.Is(told, tacnode.ErrRefused) || errors.Is(told, tacnode.ErrTryLater)
	case tacnode.ReasonMissing: // an owner who asks itself is told the truth
		return errors.Is(told, tacnode.ErrRefused) || errors.Is(told, tacnode.ErrNotFound)
	}
	return errors.Is(told, tacnode.ErrRefused)
}

// describe copies an owner's decision, with the scenario's names for peer ids.
func (n *network) describe(d *Decision, from tacnode.Decision) {
	d.Granted, d.Reason, d.Rule = from.Granted, from.Reason, from.Rule
	d.Action, d.Intake = from.Action, from.Intake
	d.Type, d.Depth, d.Trust = from.Type, from.Depth, from.Trust
	d.Obligations = append(d.Obligations, from.Obligations...)
	for _, name := range from.Path {
		d.Path = append(d.Path, n.nameOf(name))
	}
}

func (n *network) nameOf(name tacnode.Name) tacnode.Name {
	if id, err := peer.Decode(string(name)); err == nil && n.holder(id) != nil {
		return n.holder(id).name
	}
	return name
}

// detours returns what a cheat shows: for each condition that could let it in,
// the strongest path that is not a shortest one.
func (n *network) detours(q request) (shown []proofs.Link, err error) {
	owner := n.byName[q.from]
	if owner.policy == nil {
		return nil, nil
	}
	rules, err := n.rulesOf(owner)
	if err != nil {
		return nil, err
	}
	queries := rules.Queries(q.data, q.parsedPurposes())
	if q.folder {
		for _, scope := range rules.Scopes(q.data) {
			queries = append(queries, rules.Queries(scope, q.parsedPurposes())...)
		}
	}
	for _, query := range queries {
		path, _ := n.truth.Detour(oracle.Question{
			Anchor: n.nameOf(tacnode.Name(query.Anchor)), Requester: q.as,
			Type: query.Type, Depth: query.Depth, Weakest: query.Mode == tacnode.TrustMin,
		})
		for i := range path.Depth() {
			issuer, subject := n.byName[path.People[i]], n.byName[path.People[i+1]]
			list, err := n.snapshots.listOf(issuer)
			if err != nil {
				return nil, err
			}
			if link, ok := list.Find(proofs.Edge{Issuer: issuer.id, Subject: subject.id, Type: query.Type}); ok {
				shown = append(shown, link)
			}
		}
	}
	return shown, nil
}
