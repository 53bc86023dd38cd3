package node_test

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
)

// in returns the time that long after the household's start, as a rule has it.
func (h *household) in(after time.Duration) string {
	return fmt.Sprintf("%q", h.start.Add(after).Format(time.RFC3339Nano))
}

// at sets the clock, either way, and tells no node.
func (h *household) at(after time.Duration) { h.elapsed.Store(int64(after)) }

func TestEveryDoorKeepsTheTime(t *testing.T) {
	t.Parallel()
	h := newHousehold(t, "", withSite)
	h.setRules(`{data: diary, allow: {type: friend}},
		{id: visit, data: diary, allow: {peer: bob}, from: ` + h.in(time.Second) + `, until: ` + h.in(4*time.Second) + `},
		{id: pause, data: diary, deny: {type: friend}, from: ` + h.in(2*time.Second) + `, until: ` + h.in(3*time.Second) + `}`)
	h.at(time.Second)
	pass := h.pass(h.bob, "diary")
	for _, c := range []struct {
		at   time.Duration
		want tacnode.Reason
		why  string
	}{
		{time.Second, tacnode.ReasonGranted, ""},
		{time.Second - 1, tacnode.ReasonNoPath, ": rule visit only starts at"},
		{2*time.Second - 1, tacnode.ReasonGranted, ""},
		{2 * time.Second, tacnode.ReasonDenied, "rule pause"},
		{3 * time.Second, tacnode.ReasonGranted, ""},
		{4*time.Second - 1, tacnode.ReasonGranted, ""},
		{4 * time.Second, tacnode.ReasonNoPath, ": rule visit ended at"},
	} {
		h.at(c.at)
		granted := c.want == tacnode.ReasonGranted
		if d, err := h.alice.Check(t.Context(), "bob", "diary", "record"); err != nil || d.Reason != c.want || !strings.Contains(d.Explanation, c.why) {
			t.Errorf("at %s, check says %s (%s), %v", c.at, d.Reason, d.Explanation, err)
		}
		if audience, err := h.alice.Who(t.Context(), "diary"); err != nil || (len(audience.Granted) == 1) != granted {
			t.Errorf("at %s, who says %+v, %v", c.at, audience, err)
		}
		if listing, err := h.bob.List(t.Context(), "alice", ""); err != nil || (len(listing.Items) == 1) != granted {
			t.Errorf("at %s, the listing is %+v, %v", c.at, listing, err)
		}
		h.visit("/diary", c.want, pass)
		if granted {
			h.get(nil)
		} else {
			h.get(tacnode.ErrRefused)
		}
	}
	h.restart(h.alice, 0)
	h.get(tacnode.ErrRefused)
}

func TestAShareEndsInMidTransfer(t *testing.T) {
	t.Parallel()
	h := newHousehold(t, "")
	h.setRules(`{data: p, allow: {type: friend}, until: ` + h.in(time.Second) + `}`)
	h.write("p/a", make([]byte, 8<<20)) // more than a stream takes unread
	h.put("p/b")
	download := h.mirror("p").ask()
	h.at(time.Second)
	for _, file := range download.Files {
		noError(t, download.Next())
		if _, err := io.Copy(io.Discard, download); !errors.Is(err, tacnode.ErrRefused) {
			t.Errorf("%s ended in %v", file.Name, err)
		}
	}
}

func TestNoYesOutlastsABoundary(t *testing.T) {
	t.Parallel()
	const rule = `{data: diary, allow: {type: friend}, obligations: [consent]`
	h := newHousehold(t, "")
	sayYes := func() {
		t.Helper()
		h.get(tacnode.ErrAwaitingConsent)
		noError(t, h.alice.Answer(t.Context(), h.inbox(1)[0].ID, tacnode.AnswerYes))
	}

	// A share that is renewed does not bring the old yes back.
	h.setRules(rule + `, until: ` + h.in(2*time.Second) + `}, {data: other, allow: anyone, until: ` + h.in(time.Second) + `}`)
	sayYes()
	h.at(time.Second)
	h.get(nil)
	if answers, err := h.alice.StandingAnswers(t.Context()); err != nil || !answers[0].Until.Equal(h.start.Add(2*time.Second)) {
		t.Errorf("the answers are %+v, %v", answers, err)
	}
	h.at(2 * time.Second)
	h.setRules(rule + `}`)
	sayYes()

	// A boundary that is added later ends it too, also while the node is off.
	h.get(nil)
	h.setRules(rule + `}, {data: diary, deny: anyone, from: ` + h.in(3*time.Second) + `, until: ` + h.in(4*time.Second) + `}`)
	h.restart(h.alice, 2*time.Second)
	sayYes()
	h.get(nil)
}

func TestWhoWithoutAPurpose(t *testing.T) {
	t.Parallel()
	h := newHousehold(t, "")
	for rules, want := range map[string]string{
		`{data: diary, allow: {type: friend}, purposes: [purchase]}`:                                     "bob [purchase];",
		`{data: diary, allow: {type: friend}}, {data: diary, deny: anyone, purposes: [marketing]}`:       "bob [personal];",
		`{data: diary, allow: anyone}, {data: diary, deny: {type: friend}}`:                              "anyone; except bob denied;",
		`{data: diary, allow: anyone}, {data: diary, deny: {type: friend}, purposes: [personal, admin]}`: "bob [marketing];anyone;",
		`{data: other, allow: anyone}`: "",
	} {
		h.setRules(rules)
		audience, err := h.alice.Who(t.Context(), "diary")
		noError(t, err)
		var got string
		for _, d := range audience.Granted {
			got += fmt.Sprintf("%s %v;", d.As, d.Purposes)
		}
		if audience.Anyone {
			got += "anyone;"
		}
		for _, d := range audience.Except {
			got += fmt.Sprintf(" except %s %s;", d.As, d.Reason)
		}
		if got != want {
			t.Errorf("under %s: %q, want %q", rules, got, want)
		}
	}
}

func TestAChangeSaysWhenItTakesHold(t *testing.T) {
	t.Parallel()
	h := newHousehold(t, "")
	h.setRules(`{data: diary, allow: {type: friend}, until: ` + h.in(time.Hour) + `}`)
	periods := func(accesses []tacnode.Access) (text string) {
		for _, a := range accesses {
			text += fmt.Sprintf("%s %s-%s;", a.Person, max(a.From.Sub(h.start), 0), max(a.Until.Sub(h.start), 0))
		}
		return text
	}
	for rules, want := range map[string][2]string{
		`{data: diary, allow: {type: friend}}`:                                                                     {"bob 1h0m0s-0s;", ""},
		`{data: diary, allow: {type: friend}, from: ` + h.in(2*time.Hour) + `}`:                                    {"bob 2h0m0s-0s;", "bob 0s-1h0m0s;"},
		`{data: other, allow: {peer: bob}}, {data: other, deny: {type: family}, until: ` + h.in(time.Minute) + `}`: {"bob 0s-0s;", "bob 0s-1h0m0s;"},
	} {
		change, err := h.alice.EditPolicy(t.Context(), tacnode.PolicyEdit{Set: []byte("rules: [" + rules + "]"), DryRun: true})
		if got := [2]string{periods(change.Gains), periods(change.Losses)}; err != nil || got != want {
			t.Errorf("%s: %q, %v; want %q", rules, got, err, want)
		}
	}
}
