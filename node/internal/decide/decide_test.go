package decide

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/ipfs/go-datastore"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/internal/testkit"
	"github.com/tacnode/tacnode/node/internal/account"
	"github.com/tacnode/tacnode/node/internal/env"
	"github.com/tacnode/tacnode/node/internal/fetch"
	"github.com/tacnode/tacnode/proofs"
)

// scriptedSearch stands in for the network. Each fetch runs the next step, and with none left nothing is due.
type scriptedSearch struct {
	steps []func()
	needs []fetch.Need
	spent bool
}

func (s *scriptedSearch) Fetch(_ context.Context, needs []fetch.Need) (due bool, _ error) {
	if s.needs = append(s.needs, needs...); len(s.steps) == 0 {
		return false, nil
	}
	s.steps[0]()
	s.steps = s.steps[1:]
	return true, nil
}

func (*scriptedSearch) Learn(context.Context, []*proofs.Status) error { return nil }
func (*scriptedSearch) Asked(peer.ID) bool                            { return false }
func (*scriptedSearch) Confirmed(peer.ID) bool                        { return false }
func (*scriptedSearch) Announced([]fetch.Need) bool                   { return true }
func (s *scriptedSearch) Spent() bool                                 { return s.spent }

// owner has one friend, and shares "diary" with friends.
type owner struct {
	*Decider
	t      *testing.T
	search scriptedSearch
	friend peer.ID
}

func newKey(t *testing.T) (crypto.PrivKey, peer.ID) {
	key, _, err := crypto.GenerateEd25519Key(nil)
	testkit.Check(t, err)
	id, err := peer.IDFromPrivateKey(key)
	testkit.Check(t, err)
	return key, id
}

func newOwner(t *testing.T) *owner {
	e := &env.Env{Store: datastore.NewMapDatastore(), Settings: settings.Default(), Now: time.Now}
	key, _ := newKey(t)
	a, err := account.Open(t.Context(), e, account.Config{Key: key})
	testkit.Check(t, err)
	o := &owner{t: t}
	o.Decider = New(e, a, func(fetch.Options) Search { return &o.search })
	_, o.friend = newKey(t)
	edit, err := a.NewEdit(tacnode.EdgeEdit{Action: tacnode.EdgeVouch, Name: tacnode.Name(o.friend.String()), Type: "friend", Trust: 9000})
	testkit.Check(t, err)
	testkit.Check(t, a.Apply(t.Context(), edit))
	o.add("{data: diary, allow: {type: friend}}")
	return o
}

func (o *owner) add(rule string) {
	_, err := o.account.EditPolicy(o.t.Context(), tacnode.PolicyEdit{Add: rule}, nil)
	testkit.Check(o.t, err)
}

func (o *owner) bar() { o.add("{data: diary, deny: {peer: " + o.friend.String() + "}}") }

func diary(who peer.ID) Question { return NewQuestion(who, "diary", []tacnode.Purpose{"general"}) }

func (o *owner) want(who peer.ID, reason tacnode.Reason) *Result {
	o.t.Helper()
	result, err := o.Begin(Shown{Earlier: NewPaths(who)}, 0).Decide(o.t.Context(), diary(who).Alone)
	if testkit.Check(o.t, err); result.Verdicts[0].Reason != reason {
		o.t.Fatalf("got %+v, want %s", result.Verdicts[0], reason)
	}
	return result
}

func TestAVerdictStandsUntilThePolicyChanges(t *testing.T) {
	o := newOwner(t)
	result := o.want(o.friend, tacnode.ReasonGranted)
	before := result.Stands()
	if o.bar(); !before || result.Stands() {
		t.Errorf("it stands before the change: %t, and after it: %t", before, result.Stands())
	}
}

func TestAChangeDuringAFetchCounts(t *testing.T) {
	o := newOwner(t)
	o.search.steps = []func(){o.bar}
	o.want(o.friend, tacnode.ReasonDenied)
}

func TestASpentSearchGrantsNothing(t *testing.T) {
	o := newOwner(t)
	o.search.steps = []func(){func() { o.search.spent = true }}
	o.want(o.friend, tacnode.ReasonUndecided)
}

func TestAStrangerHasNoListFetched(t *testing.T) {
	o := newOwner(t)
	_, stranger := newKey(t)
	o.want(stranger, tacnode.ReasonNoPath)
	if len(o.search.needs) == 0 || slices.ContainsFunc(o.search.needs, func(need fetch.Need) bool { return need.Lists }) {
		t.Errorf("the search was given %+v", o.search.needs)
	}
}

func TestTheCacheRepeatsNoOutdatedGrant(t *testing.T) {
	o := newOwner(t)
	cached := o.Cached()
	for _, want := range []bool{true, false} {
		if checked, err := cached.Check(t.Context(), diary(o.friend)); err != nil || checked.Granted != want {
			t.Fatalf("got %+v, %v", checked, err)
		} else if want {
			o.bar()
		}
	}
}
