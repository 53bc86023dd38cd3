package node_test

import (
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/settings"
)

func withSite(s *settings.Settings) { s.Site = "https://alice.example" }

// newSite is a household in which alice has a site, and these rules.
func newSite(t *testing.T, rules string, configure ...func(*settings.Settings)) *household {
	h := newHousehold(t, "", append(configure, withSite)...)
	h.setSiteRules(rules)
	return h
}

func (h *household) setSiteRules(rules string) {
	h.t.Helper()
	_, err := h.alice.EditPolicy(h.t.Context(), tacnode.PolicyEdit{Set: []byte("rules: [" + rules + "]"), NoImpact: true})
	noError(h.t, err)
}

func ticketRequest(data tacnode.DataName) tacnode.Request {
	return tacnode.Request{Owner: "alice", Data: data, Purposes: []tacnode.Purpose{"record"}, Agree: true}
}

func (h *household) ticket(who *resident, data tacnode.DataName, want error) tacnode.Secret {
	h.t.Helper()
	ticket, err := who.Ticket(h.t.Context(), ticketRequest(data))
	if !errors.Is(err, want) {
		h.t.Fatalf("a ticket to %s: %v, want %v", data, err, want)
	}
	_, secret, _ := strings.Cut(ticket.Link, "=")
	return tacnode.Secret(secret)
}

func (h *household) pass(who *resident, data tacnode.DataName) tacnode.Secret {
	h.t.Helper()
	pass, err := h.alice.Redeem(h.t.Context(), h.ticket(who, data, nil))
	noError(h.t, err)
	if pass.URL != "https://alice.example/"+string(data) {
		h.t.Errorf("the pass leads to %s", pass.URL)
	}
	return pass.Secret
}

func (h *household) visit(path string, want tacnode.Reason, passes ...tacnode.Secret) {
	h.t.Helper()
	d, err := h.alice.Admit(h.t.Context(), tacnode.Visit{Passes: passes, Path: path})
	if err != nil || d.Reason != want || d.Granted != (want == tacnode.ReasonGranted || want == tacnode.ReasonOwner) {
		h.t.Fatalf("%s: %s (%s), %v; want %s", path, d.Reason, d.Explanation, err, want)
	}
}

func TestATicketWorksOnceAndBriefly(t *testing.T) {
	h := newSite(t, "{data: blog, allow: {type: friend}}")
	gone := func(what string, err error) {
		t.Helper()
		if !errors.Is(err, tacnode.ErrNotFound) {
			t.Errorf("%s: %v", what, err)
		}
	}
	redeem := func(secret tacnode.Secret) error { _, err := h.alice.Redeem(t.Context(), secret); return err }
	admit := func(secret tacnode.Secret) error {
		_, err := h.alice.Admit(t.Context(), tacnode.Visit{Passes: []tacnode.Secret{secret}, Path: "/blog"})
		return err
	}
	h.ticket(h.bob, "private", tacnode.ErrRefused)
	first, late := h.ticket(h.bob, "blog", nil), h.ticket(h.bob, "blog", nil)
	gone("a ticket as a pass", admit(first))
	pass, err := h.alice.Redeem(t.Context(), first)
	noError(t, err)
	gone("a pass as a ticket", redeem(pass.Secret))

	h.restart(h.alice, limits.TicketLife-time.Second)
	gone("a used ticket", redeem(first))
	h.visit("/blog/trip", tacnode.ReasonGranted, pass.Secret)
	h.advance(time.Second)
	gone("a late ticket", redeem(late))
	h.advance(limits.PassLife)
	gone("an old pass", admit(pass.Secret))
	h.visit("/private", tacnode.ReasonOwner, h.pass(h.alice, "blog"))
}

func TestWithoutASiteBothEndsAreTold(t *testing.T) {
	h := newHousehold(t, "")
	for who, want := range map[*resident]string{h.bob: "has no web site", h.alice: "set `site` in settings.yaml"} {
		if _, err := who.Ticket(t.Context(), ticketRequest("diary")); !errors.Is(err, tacnode.ErrRefused) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := h.bob.Ticket(t.Context(), ticketRequest("other")); !errors.Is(err, tacnode.ErrRefused) || strings.Contains(err.Error(), "web site") {
		t.Errorf("where the policy refuses: %v", err)
	}
}

func TestAVisitNeedsItsOwnAgreement(t *testing.T) {
	h := newSite(t, `{data: blog, allow: {type: friend}, obligations: [no-reshare]},
		{data: blog/terms, allow: {type: friend}, obligations: [agree(terms)]},
		{data: photos, allow: {type: friend}, obligations: [no-reshare]},
		{data: style.css, allow: anyone}`)
	request := ticketRequest("blog")
	request.Agree = false
	if _, err := h.bob.Ticket(t.Context(), request); !errors.Is(err, tacnode.ErrObligations) {
		t.Fatalf("without agreeing: %v", err)
	}
	blog := h.pass(h.bob, "blog")
	h.visit("/blog/trip", tacnode.ReasonGranted, blog)
	h.visit("/style.css", tacnode.ReasonGranted, blog)
	h.visit("/photos/lake", tacnode.ReasonObligations, blog)
	h.visit("/blog/terms/", tacnode.ReasonObligations, blog)

	terms := h.pass(h.bob, "blog/terms")
	h.visit("/blog/terms/", tacnode.ReasonGranted, terms, blog)
	h.visit("/blog/trip", tacnode.ReasonGranted, terms, blog)
	_, err := h.alice.Put(t.Context(), "terms", strings.NewReader("Be very kind."))
	noError(t, err)
	h.visit("/blog/terms/", tacnode.ReasonObligations, terms, blog)
	// One browser is one person: the newest pass says who.
	h.visit("/private", tacnode.ReasonNoRule, blog, h.pass(h.alice, "private"))
}

func TestAVisitNeedsConsent(t *testing.T) {
	h := newSite(t, `{data: blog, allow: {type: friend}, obligations: [consent]}, {data: blog/health, allow: {type: friend}, obligations: [consent]}`)
	decide := func(data tacnode.DataName, answer tacnode.Answer) {
		t.Helper()
		h.ticket(h.bob, data, tacnode.ErrAwaitingConsent)
		noError(t, h.alice.Answer(t.Context(), h.inbox(1)[0].ID, answer))
	}
	decide("blog/one", tacnode.AnswerYes)
	one := h.pass(h.bob, "blog/one")
	h.visit("/blog/one/picture.jpg", tacnode.ReasonGranted, one)
	h.visit("/blog/two", tacnode.ReasonObligations, one)

	decide("blog/never", tacnode.AnswerNo)
	decide("blog", tacnode.AnswerYes)
	all := h.pass(h.bob, "blog")
	h.visit("/blog/two", tacnode.ReasonGranted, all)
	h.visit("/blog/never/picture.jpg", tacnode.ReasonObligations, all)
	h.visit("/blog/health", tacnode.ReasonObligations, all)
	h.inbox(0)
}

func TestVisitsAreLoggedOnceForEachSetOfRules(t *testing.T) {
	h := newSite(t, `{data: blog, allow: {type: friend}, obligations: [notify]}, {data: blog/trip, allow: {type: friend}}`)
	pass := h.pass(h.bob, "blog")
	h.inbox(1)
	h.alice.store.full.Store(true)
	if d, err := h.alice.Admit(t.Context(), tacnode.Visit{Passes: []tacnode.Secret{pass}, Path: "/blog/trip/1"}); err == nil || d.Granted || h.alice.Health(t.Context()) == nil {
		t.Errorf("with a log that cannot be written: %+v, %v", d, err)
	}
	h.alice.store.full.Store(false)
	for i := range 3 {
		h.visit(fmt.Sprint("/blog/", i), tacnode.ReasonGranted, pass)
		h.visit(fmt.Sprint("/blog/trip/", i), tacnode.ReasonGranted, pass)
		h.visit(fmt.Sprint("/private/", i), tacnode.ReasonNoRule, pass)
	}
	noError(t, h.alice.Health(t.Context()))
	h.inbox(2)
	entries, err := h.alice.Log(t.Context(), tacnode.LogFilter{})
	noError(t, err)
	var logged []string
	for _, entry := range entries {
		logged = append(logged, fmt.Sprint(entry.Data, " ", entry.Reason))
	}
	if got := strings.Join(logged, ", "); got != "blog granted, blog/trip/0 granted, private/0 no-rule" {
		t.Errorf("the log has: %s", got)
	}
}

// friendsBeyondBob returns bob and a line of people after him, each the friend of the one before.
func (h *household) friendsBeyondBob(count int, configure ...func(*settings.Settings)) []*resident {
	line := []*resident{h.bob}
	for i := range count {
		name := tacnode.Name(fmt.Sprint("friend", i))
		before, next := line[i], h.moveIn(name, configure...)
		introduceTo(h.t, before.Node, next.Node)
		introduceTo(h.t, next.Node, before.Node)
		_, err := before.Vouch(h.t.Context(), tacnode.Vouch{Subject: name, Type: "friend", Trust: 9000})
		noError(h.t, err)
		line = append(line, next)
	}
	introduceTo(h.t, line[count].Node, h.alice.Node)
	return line
}

func TestAVisitorBeyondTheOwnersSightIsRechecked(t *testing.T) {
	h := newSite(t, "{data: blog, allow: {type: friend, depth: 6}}")
	line := h.friendsBeyondBob(5, func(s *settings.Settings) { s.Reach = 4 })
	h.advance(limits.Recheck)
	visitor := line[5]
	pass := h.pass(visitor, "blog")
	identity, err := visitor.Identity(t.Context())
	noError(t, err)
	if d, err := h.alice.Check(t.Context(), tacnode.Name(identity.ID), "blog", "record"); err != nil || d.Reason != tacnode.ReasonUndecided {
		t.Fatalf("the visitor is within the owner's sight: %+v, %v", d, err)
	}
	h.restart(h.alice, limits.Recheck)
	h.visit("/blog/trip", tacnode.ReasonGranted, pass)

	_, err = line[4].Revoke(t.Context(), tacnode.Name(identity.ID), "friend")
	noError(t, err)
	h.advance(limits.Recheck)
	h.visit("/blog/trip", tacnode.ReasonNoPath, pass)
}

func TestAVisitorCannotKeepTheOwnerAsking(t *testing.T) {
	h := newSite(t, "")
	var asked atomic.Int64
	noError(t, h.alice.Close())
	h.alice.rig.Settings.Live, h.alice.rig.Asked = true, func(peer.ID) { asked.Add(1) }
	h.restart(h.alice, 0)
	carol := h.friendsBeyondBob(1)[1]
	_, err := h.alice.Vouch(t.Context(), tacnode.Vouch{Subject: "bob", Type: "colleague", Trust: 9000})
	noError(t, err)
	h.setSiteRules("{data: blog, allow: {type: friend, depth: 2}}, {data: far, allow: {type: colleague, depth: 16}}")
	pass := h.pass(carol, "blog")

	asked.Store(0)
	h.visit("/far", tacnode.ReasonNoPath, pass)
	if asked.Load() != 0 {
		t.Errorf("an entry to which no path was shown made the owner ask %d others", asked.Load())
	}
	for range limits.VisitBurst {
		h.visit("/blog/trip", tacnode.ReasonGranted, pass)
	}
	h.visit("/blog/trip", tacnode.ReasonUndecided, pass)
	if asked.Load() != limits.VisitBurst {
		t.Errorf("the owner asked %d times", asked.Load())
	}
	h.advance(limits.VisitInterval)
	h.visit("/blog/trip", tacnode.ReasonGranted, pass)
}
