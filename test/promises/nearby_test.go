package promises

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tacnode/tacnode"
)

// shared returns what someone is offered, an item a line.
func (w *world) shared(name string) (tacnode.Shared, string) {
	shared := must(w.node(name).Shared(w.t.Context()))
	var lines []string
	for _, item := range shared.Items {
		who := string(item.Nickname)
		if item.Claim != nil {
			who = item.Claim.Describe(item.Owner)
		}
		lines = append(lines, fmt.Sprint(who, " ", item.Data, " ", item.Folder, item.Files, item.Size, item.Obligations, item.AwaitsConsent))
	}
	return shared, strings.Join(lines, "\n")
}

func (w *world) put(names ...string) {
	for _, name := range names {
		must(w.alice.Put(w.t.Context(), tacnode.DataName(name), strings.NewReader("12345")))
	}
}

func TestASummaryIsMadeFromTheRequestersViewAlone(t *testing.T) {
	play(t, "alice>bob>dana", func(w *world) {
		w.put("p/a", "p/sub/b", "p/held/1", "note")
		w.policy(`rules: [{data: p, allow: {type: friend, depth: 2}}, {data: p/shut, deny: anyone}, {data: note, allow: {type: friend, depth: 2}},
			{data: p/sub, allow: {type: friend, depth: 2}, obligations: [no-reshare]}, {data: p/held, allow: {type: friend, depth: 2}, obligations: [consent]}]`)
		before, got := w.shared("dana")
		const alice = `"alice" (vouches for bob)`
		want := alice + " note false 1 5 [] false\n" + alice + " p true 2 10 [no-reshare] false\n" + alice + " p/held false 0 0 [consent] true"
		if got != want || !before.Complete || before.Items[1].Modified.IsZero() {
			w.t.Fatalf("dana sees\n%s\nwant\n%s\n%+v", got, want, before)
		}
		w.wait(day)
		w.advance(day)
		w.put("P/shut/a", "p/held/2", "other/a")
		if after, _ := w.shared("dana"); !reflect.DeepEqual(before, after) {
			w.t.Errorf("dana saw %+v, and then %+v", before, after)
		}
		w.put("p/new")
		if after, _ := w.shared("dana"); !after.Items[1].Modified.After(before.Items[1].Modified) {
			w.t.Errorf("a new file is no change: %+v", after.Items[1])
		}
		if notices := must(w.alice.Inbox(w.t.Context())); len(notices) > 0 {
			w.t.Errorf("looking around asked for consent: %+v", notices)
		}
	})
}

func TestLookingAroundAsksTwoStepsBehindAndNoStranger(t *testing.T) {
	play(t, "far>alice>bob>dana>ahead>beyond, gone>dana, away>bob", func(w *world) {
		dana, mal := w.node("dana"), w.node("mal")
		w.introduce(mal, dana)
		must(mal.Vouch(w.t.Context(), tacnode.Vouch{Subject: "dana", Type: "friend", Trust: 1}))
		w.stop("gone", "away")
		for name, m := range w.members {
			if m.decided.Load() != nil {
				w.t.Errorf("%s was asked before the user said so", name)
			}
		}
		shared, _ := w.shared("dana")
		var asked, missing []string
		for name, m := range w.members {
			if m.decided.Load() != nil {
				asked = append(asked, name)
			}
			if slices.ContainsFunc(shared.Missing, func(o tacnode.MissingOwner) bool { return tacnode.Name(o.Owner) == m.peerName() && !o.Reached }) {
				missing = append(missing, name)
			}
		}
		slices.Sort(asked)
		slices.Sort(missing)
		if got := fmt.Sprint(asked, missing, shared.Asked, shared.Complete); got != "[ahead alice bob] [away gone] 5 false" {
			w.t.Errorf("got %s", got)
		}
	})
}
