package policy

import (
	"errors"
	"slices"
	"testing"

	"github.com/tacnode/tacnode"
)

func FuzzParse(f *testing.F) {
	f.Add(fullPolicy)
	f.Add(rules(p1, p2, p3))
	for _, slip := range slips {
		f.Add(slip.source)
	}
	f.Fuzz(func(t *testing.T, source string) {
		p, err := Parse([]byte(source), testOptions())
		if err != nil {
			if !errors.Is(err, tacnode.ErrInvalid) || err.Error() == "" {
				t.Fatalf("got %#v", err)
			}
			return
		}
		for _, data := range p.Scopes("") {
			for _, purposes := range p.PurposeSets(data) {
				if verdict := p.Decide(Request{Requester: "bob", Data: data, Purposes: purposes}, office.facts("bob")); verdict.Reason == tacnode.ReasonUndecided {
					t.Fatalf("undecided with all the facts: %+v", verdict)
				}
			}
		}
	})
}

// A tuple that can be added can be read back, and removed by its id.
func FuzzTuple(f *testing.F) {
	for _, tuple := range append([]string{p1, p2, p3, p4, p5}, tupleSpellings...) {
		f.Add(tuple)
	}
	f.Fuzz(func(t *testing.T, tuple string) {
		source, err := Edit(nil, tacnode.PolicyEdit{Add: tuple}, testOptions())
		if err != nil || !opensTuple(tuple) {
			return
		}
		id := mustParse(t, string(source)).rules[0].id
		if left := mustEdit(t, string(source), tacnode.PolicyEdit{Remove: id}); mustParse(t, left).Rules() != 0 {
			t.Fatalf("got %s", left)
		}
	})
}

// Editing a valid policy leaves a valid one, whose other rules have their ids.
func FuzzEdit(f *testing.F) {
	for _, source := range []string{
		fullPolicy, rules(p1, p2, p3), "rules: [(a, me, friend, general, 1, 0, φ), P: (b, me, friend, admin, 0, 1)] # c",
		rules(`&r {data: x, allow: &c {type: friend}}`, `*r`, `{id: rule-1, data: y, deny: *c}`),
	} {
		f.Add(source, uint8(0))
	}
	f.Fuzz(func(t *testing.T, source string, place uint8) {
		p, err := Parse([]byte(source), testOptions())
		if err != nil || p.Rules() == 0 {
			return
		}
		gone := int(place) % p.Rules()
		changed := mustEdit(t, source, share("fresh name", "*"), tacnode.PolicyEdit{Remove: p.rules[gone].id})
		if got, want := ids(mustParse(t, changed)), slices.Delete(ids(p), gone, gone+1); len(got) < len(want) || !slices.Equal(got[:len(want)], want) {
			t.Fatalf("got %q, want %q, from:\n%s", got, want, changed)
		}
	})
}

func FuzzImportVocabulary(f *testing.F) {
	f.Add(smallDPV)
	f.Add(smallFides)
	f.Fuzz(func(t *testing.T, source string) {
		if vocabulary, err := ImportVocabulary([]byte(source)); err == nil {
			mustParse(t, vocabulary.YAML())
		}
	})
}

func FuzzParseExpectations(f *testing.F) {
	f.Add(someExpectations)
	f.Fuzz(func(t *testing.T, source string) {
		all, err := ParseExpectations([]byte(source), "")
		incomplete := func(e Expectation) bool { return e.Who == "" || e.Data == "" || len(e.Purposes) == 0 }
		if err == nil && (len(all) == 0 || slices.ContainsFunc(all, incomplete)) {
			t.Fatalf("got %+v", all)
		}
	})
}
