package sim

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/sim/internal/oracle"
)

var sharedNames = []tacnode.DataName{"blog", "blog", "blog/diary", "blog/diary", "blog/diary/monday", "blog/news", "blogroll"}

// world is an owner with a random policy on a random graph, and no nodes. A person's id is their name.
type world struct {
	author
	*testing.T
	truth    *oracle.Graph
	options  policy.Options
	requests []oracle.Request
	source   []byte
	model    oracle.Policy
	outcomes []oracle.Outcome
}

// newWorld is about read alone, unless it is given actions.
func newWorld(t *testing.T, random *rand.Rand, actions ...tacnode.Action) *world {
	s := randomScenario(random, 6, 24)
	w := &world{T: t, author: author{random, s.people[1:], s.people[1:3], time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)}, truth: &oracle.Graph{}}
	w.options = policy.Options{Owner: tacnode.PeerID(s.people[0]), People: map[tacnode.Name]tacnode.PeerID{}}
	for _, e := range s.edges {
		w.truth.Vouch(e.From, e.Type, e.To, e.Trust)
	}
	for _, who := range w.people {
		w.options.People[who] = tacnode.PeerID(who)
		for _, data := range randomData {
			for _, purposes := range append(slices.Collect(slices.Chunk(randomPurposes, 1)), some(w.author, randomPurposes, 2, 3)) {
				w.requests = append(w.requests, oracle.Request{Time: w.now.Add(time.Duration(w.IntN(6)) * time.Second), Owner: s.people[0], Requester: who, Data: data, Purposes: purposes})
			}
		}
	}
	if actions != nil {
		reads := w.requests
		w.requests = nil
		for _, q := range reads {
			for _, q.Action = range actions {
				w.requests = append(w.requests, q)
			}
		}
	}
	for adopted := false; !adopted; {
		start := w.policy()
		if actions != nil {
			start = w.spread(start)
		}
		start.Rules = start.Rules[:w.IntN(len(start.Rules)+1)]
		for i, rule := range start.Rules {
			if rule.Allow != nil && rule.Widens == nil && w.oneIn(5) {
				start.Rules[i].Obligations = append(start.Rules[i].Obligations, "consent")
			}
		}
		adopted = w.adopt(must(start.YAML())(t))
	}
	return w
}

// adopt has the oracle decide every request under a policy, and holds the policy package to the same answers.
func (w *world) adopt(source []byte) bool {
	rules, err := policy.Parse(source, w.options)
	if err != nil {
		if !strings.Contains(err.Error(), "conflict") {
			w.Fatalf("%v in\n%s", err, source)
		}
		return false
	}
	w.source, w.model, w.outcomes = source, must(oracle.ReadPolicy(source))(w.T), nil
	for _, q := range w.requests {
		want := w.truth.Decide(w.model, q)
		got := rules.At(q.Time).Decide(policy.Request{Requester: tacnode.PeerID(q.Requester), Data: q.Data, Purposes: q.Purposes, Action: q.Action}, w.facts(q.Requester))
		if got.Granted() != want.Granted || !slices.Contains(want.Reasons, got.Reason) || want.Granted && setText(got.Obligations) != setText(want.Obligations) {
			w.Fatalf("%+v: the policy says %s %v, the oracle %+v, under\n%s", q, got.Reason, got.Obligations, want, source)
		}
		var quotas []tacnode.Quota
		for _, each := range got.Quotas {
			quotas = append(quotas, each.Quota)
		}
		if slices.Sort(quotas); !slices.Equal(slices.Compact(quotas), want.Quotas) || got.SkipsReview != want.NoReview {
			w.Fatalf("%+v: the policy says %+v, the oracle %+v, under\n%s", q, got, want, source)
		}
		w.outcomes = append(w.outcomes, want)
	}
	return true
}

func (w *world) facts(requester tacnode.Name) policy.Facts {
	return func(query policy.Query) (best policy.Finding) {
		anchors := []tacnode.Name{tacnode.Name(query.Anchor)}
		if query.Anchor == policy.Anybody {
			anchors = append(slices.Clone(w.people), tacnode.Name(w.options.Owner))
		}
		best.Outcome = policy.NoPath
		for _, anchor := range anchors {
			path, found := w.truth.Relationship(oracle.Question{Anchor: anchor, Requester: requester, Type: query.Type, Depth: query.Depth, Weakest: query.Mode == tacnode.TrustMin})
			if found && path.Meets(query.Threshold) {
				return policy.Finding{Outcome: policy.Holds}
			} else if found {
				best.Outcome = policy.LowTrust
			}
		}
		return best
	}
}

// access ranks an outcome: refused, granted once the owner consents, or granted.
func access(o oracle.Outcome) int {
	switch {
	case !o.Granted:
		return 0
	case slices.Contains(o.Obligations, "consent"):
		return 1
	}
	return 2
}

func (w *world) someone() tacnode.Name {
	return pick(w.Rand, append([]tacnode.Name{"club"}, w.people...))
}

func (w *world) someID() string {
	if len(w.model.Rules) == 0 {
		return "none"
	}
	at := w.IntN(len(w.model.Rules))
	if id := w.model.Rules[at].ID; id != "" {
		return id
	}
	return fmt.Sprint("rule-", at+1)
}

func (w *world) share() *tacnode.Share {
	share := &tacnode.Share{Data: pick(w.Rand, sharedNames), Mode: pick(w.Rand, []tacnode.ShareMode{"", "", tacnode.ShareAlso, tacnode.ShareAlso, tacnode.ShareOnly})}
	if w.oneIn(2) {
		share.With = []tacnode.Name{w.someone(), w.someone()}
	} else {
		share.Type, share.Depth, share.Trust = pick(w.Rand, randomTypes), w.IntN(3), pick(w.Rand, []tacnode.Trust{0, 4900})
	}
	if w.oneIn(3) {
		share.Purposes, share.NotFor = some(w.author, randomPurposes, 0, 2), some(w.author, randomPurposes[1:], 0, 1)
	}
	if w.oneIn(3) {
		share.Obligations = some(w.author, []tacnode.Obligation{"consent", "notify(inbox)", pick(w.Rand, []tacnode.Obligation{"retain(30d)", "retain(1d)"})}, 1, 2)
	}
	if w.oneIn(4) {
		share.From, share.Until = w.now.Add(time.Second), w.now.Add(4*time.Second)
	}
	if w.oneIn(6) {
		share.ID = w.someID()
	}
	return share
}

func (w *world) unshare() *tacnode.Unshare {
	unshare := &tacnode.Unshare{Data: pick(w.Rand, sharedNames)}
	switch w.IntN(4) {
	case 0:
		unshare.With = []tacnode.Name{w.someone()}
	case 1:
		unshare.Type = pick(w.Rand, randomTypes)
	case 2:
		unshare.ID = w.someID()
	}
	return unshare
}

// reaches reports whether a share, as the only allow rule, would grant a request, and whether it is about the requester at all.
func (w *world) reaches(share *tacnode.Share, q oracle.Request) (grants, theirs bool) {
	allow := oracle.Condition{Type: share.Type, Depth: share.Depth, Trust: share.Trust}
	for _, name := range share.With {
		allow.Any = append(allow.Any, oracle.Condition{Peer: name})
	}
	alone := oracle.Policy{Actions: w.model.Actions, Types: w.model.Types, Purposes: w.model.Purposes, Trust: w.model.Trust, Groups: w.model.Groups, Rules: []oracle.Rule{{Data: share.Data, Allow: &allow, Actions: []tacnode.Action{share.Action.OrRead()}}}}
	theirs = w.truth.Decide(alone, q).Granted
	alone.Prohibition, alone.Data = w.model.Prohibition, w.model.Data
	alone.Rules[0].Purposes, alone.Rules[0].NotFor = share.Purposes, share.NotFor
	alone.Rules[0].From, alone.Rules[0].Until = share.From, share.Until
	if slices.Contains(share.NotFor, "marketing") {
		alone.Rules[0].NotFor = append(slices.Clone(share.NotFor), "advertise")
	}
	for _, rule := range w.model.Rules {
		if rule.Deny != nil {
			alone.Rules = append(alone.Rules, rule)
		}
		forAction := slices.Contains(rule.Actions, q.Action) || len(rule.Actions) == 0 && q.Action.IsRead()
		if rule.Only && forAction && rule.Data != share.Data && share.Data.Covers(rule.Data) && rule.Data.Covers(q.Data) {
			return false, theirs
		}
	}
	return w.truth.Decide(alone, q).Granted, theirs
}

// broken names the promise that an edit breaks for one request, if any.
func (w *world) broken(edit tacnode.PolicyEdit, q oracle.Request, was, is oracle.Outcome) string {
	var data tacnode.DataName
	var action tacnode.Action
	if edit.Share != nil {
		data, action = edit.Share.Data, edit.Share.Action.OrRead()
	} else {
		data, action = edit.Unshare.Data, edit.Unshare.Action
	}
	// Obligations that clash across purposes refuse a request whose purposes are each granted alone.
	clashes := func(o oracle.Outcome) bool { return slices.Contains(o.Reasons, tacnode.ReasonObligations) }
	switch share, unshare := edit.Share, edit.Unshare; {
	case !data.Covers(q.Data) || action != "" && action != q.Action.OrRead():
		if was.Granted != is.Granted || setText(was.Obligations) != setText(is.Obligations) || !slices.Equal(was.Quotas, is.Quotas) || was.NoReview != is.NoReview {
			return "other data and other actions stay as they are"
		}
	case unshare != nil && access(is) > access(was) && !clashes(was):
		return "unshare never gives"
	case unshare != nil:
		if is.Granted && unshare.With == nil && unshare.Type == "" && unshare.ID == "" {
			return "unshare takes it from everyone"
		}
	case share.Mode == tacnode.ShareAlso && share.ID == "" && access(is) < access(was):
		return "also never takes"
	case share.Mode != "":
		grants, theirs := w.reaches(share, q)
		if is.Granted && !theirs && (share.Mode == tacnode.ShareOnly || share.ID == "" && access(is) != access(was)) {
			return "only these people gain, and with only nobody else keeps it"
		}
		if grants && !is.Granted && !clashes(is) && share.ID == "" {
			return "these people get it"
		}
	}
	return ""
}

// try makes an edit, unless it is refused, and holds it to its promises. It returns the requests whose answers changed.
func (w *world) try(seed uint64, edit tacnode.PolicyEdit) (changed []oracle.Request) {
	old, before := w.source, w.outcomes
	source, err := policy.Edit(old, edit, w.options)
	if _, unreadable := errors.AsType[*tacnode.ProblemsError](err); unreadable {
		w.Fatalf("seed %d: %+v %+v: %v in\n%s", seed, edit.Share, edit.Unshare, err, old)
	} else if err != nil || !w.adopt(source) {
		return nil
	}
	for i, q := range w.requests {
		if promise := w.broken(edit, q, before[i], w.outcomes[i]); promise != "" {
			w.Fatalf("seed %d breaks %q: %+v %+v\n%+v was %+v, and is %+v\nbefore: %s\nafter: %s", seed, promise, edit.Share, edit.Unshare, q, before[i], w.outcomes[i], old, source)
		}
		if before[i].Granted != w.outcomes[i].Granted {
			changed = append(changed, q)
		}
	}
	return changed
}

func TestSharingKeepsItsPromises(t *testing.T) {
	changed := map[string]int{}
	for seed := range uint64(scaled(60, 20)) {
		w := newWorld(t, rand.New(rand.NewPCG(seed, 1)))
		for range 10 {
			edit, kind := tacnode.PolicyEdit{Unshare: w.unshare()}, "unshare"
			if w.IntN(5) < 3 {
				edit = tacnode.PolicyEdit{Share: w.share()}
				kind = "share " + string(edit.Share.Mode)
			}
			if len(w.try(seed, edit)) > 0 {
				changed[kind]++
			}
		}
	}
	if t.Log(changed); len(changed) != 4 {
		t.Errorf("some kind of edit never changed a decision: %v", changed)
	}
}

func TestRenamingChangesNoDecision(t *testing.T) {
	for seed := range uint64(scaled(40, 10)) {
		w := newWorld(t, rand.New(rand.NewPCG(seed, 2)), [][]tacnode.Action{nil, nil, randomActions}[seed%3]...)
		for range 4 {
			if source, err := policy.Edit(w.source, tacnode.PolicyEdit{Unshare: w.unshare()}, w.options); err == nil {
				w.adopt(source)
			}
		}
		old, before, who := w.source, w.outcomes, pick(w.Rand, w.people)
		source := must(policy.Rename(must(policy.Move(old, "blog", "site/b", w.options))(t), who, "true", w.options))(t)
		delete(w.options.People, who)
		w.options.People["true"] = tacnode.PeerID(who)
		rules := must(policy.Parse(source, w.options))(t)
		for i, q := range w.requests {
			q.Data = tacnode.DataName(strings.Replace(string(q.Data), "blog/", "site/b/", 1))
			got := rules.At(q.Time).Decide(policy.Request{Requester: tacnode.PeerID(q.Requester), Data: q.Data, Purposes: q.Purposes, Action: q.Action}, w.facts(q.Requester))
			if got.Granted() != before[i].Granted || got.Granted() && setText(got.Obligations) != setText(before[i].Obligations) {
				t.Fatalf("seed %d: %+v was %+v, and is %s\nbefore: %s\nafter: %s", seed, q, before[i], got.Reason, old, source)
			}
		}
	}
}
