package policy

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/simplifiedchinese"

	"github.com/tacnode/tacnode"
)

const openPhotos = "{data: photos, allow: {type: friend}}"

func storing(names ...tacnode.DataName) Options {
	options := testOptions()
	options.Stored = func() (all []tacnode.Resource) {
		for _, name := range names {
			all = append(all, tacnode.Resource{Name: name, Size: 1})
		}
		return all
	}
	return options
}

// wantReview checks that both the status and lint have a warning, or that the status has none.
func wantReview(t *testing.T, source string, options Options, want string) {
	t.Helper()
	p, err := Parse([]byte(source), options)
	if err != nil {
		t.Fatalf("%v\nin:\n%s", err, source)
	}
	got := p.Review(options)
	if len(got) != min(len(want), 1) {
		t.Errorf("got %q, want %q\nin:\n%s", got, want, source)
		return
	}
	wantContains(t, strings.Join(got, ""), want)
	wantContains(t, (&tacnode.ProblemsError{Problems: p.Warnings()}).Error(), want)
}

func barring(name string) string {
	return rules(openPhotos, "data: "+name+"\n    deny: {peer: mallory}")
}

func TestNamesThatMissTheirData(t *testing.T) {
	options := storing("photos/Private/a.jpg", "photos/trip #2/b.jpg", "photos/lake/c.jpg", "photos/lake #2/c.jpg",
		"photos/2026/party/d.jpg", "photos/личное/e.jpg", "photos/Été à Noël/f.jpg", "photos/id.png")
	for source, want := range map[string]string{
		barring("photos/privat"):        `did you mean "photos/Private"?`,
		barring("fotos/privtae/a.jpg"):  `did you mean "photos/Private/a.jpg"?`,
		barring("private"):              `did you mean "photos/Private"?`,
		barring("photos/party"):         `did you mean "photos/2026/party"?`,
		barring("photos/id"):            `did you mean "photos/id.png"?`,
		barring("photos/*.png"):         `did you mean "photos/id.png"?`,
		barring("photos/ete_a_noel"):    `did you mean "photos/Été à Noël"?`,
		barring("photos/ëè÷íîå"):        `did you mean "photos/личное"?`,
		barring("photos/trip #2"):       `comment: did you mean "photos/trip #2"?`,
		barring("photos/lake #2 # his"): `comment: did you mean "photos/lake #2"?`,
		barring("photos/sea #3"):        `comment: did you mean "photos/sea #3"?`,
		barring("photos/ñåêðåò"):        "may be garbled",

		"data: {photos/privat: {prohibit: [marketing]}}":                            `did you mean "photos/Private"?`,
		"data: {photos/privat: {allow: [admin]}}":                                   `did you mean "photos/Private"?`,
		rules(openPhotos, "(photos/privat, me, colleague, general, 1, 0.9)"):        `did you mean "photos/Private"?`,
		rules(openPhotos, "{data: fotos/private, allow: {type: family}}"):           `did you mean "photos/Private"?`,
		rules("{data: photos/privat, allow: {type: family}}"):                       "",
		barring("photos/2026") + "  - {data: photos/2027, deny: {peer: mallory}}\n": "",

		barring("photos/PRIVATE"):        "",
		barring(`"photos/trip #2"`):      "",
		barring("photos/lake # the old"): "",
		barring("photos/wedding"):        "",
		barring("photos/château"):        "",
	} {
		wantReview(t, source, options, want)
	}
}

func TestAPolicyThatWasDecodedUnchecked(t *testing.T) {
	options := storing("photos/château/a.jpg")
	options.MaybeGuessed = true
	wantReview(t, barring("photos/úèty"), options, "may be garbled")
	wantReview(t, "types: [pøítel]", options, "may be garbled")
	wantReview(t, barring("photos/château"), options, "")
	wantReview(t, barring("photos/účty"), options, "")
}

func TestMissingTerms(t *testing.T) {
	source := rules("{data: photos, allow: anyone, obligations: [agree(terms)]}")
	wantReview(t, source, storing(), "no terms are stored")
	wantReview(t, source, storing("terms/a"), "no terms are stored")
	wantReview(t, source, storing("terms.txt"), `did you mean "terms.txt"?`)
	wantReview(t, source, storing("Terms"), "")
	wantReview(t, source, testOptions(), "")
	wantReview(t, source, Options{Stored: func() []tacnode.Resource { return []tacnode.Resource{{Name: "terms"}} }}, "have 0 bytes")
}

func TestAFileWithoutRules(t *testing.T) {
	for _, source := range []string{"", "# rules:\n", "---\n", "types: [friend]\n"} {
		wantReview(t, source, Options{Replaces: 2}, "removes all")
		wantReview(t, source, Options{}, "")
	}
	wantReview(t, "rules: []", Options{Replaces: 2}, "")
}

func TestDenyRulesThatPeersCannotAnswer(t *testing.T) {
	options := testOptions()
	options.Linked = func(id tacnode.PeerID) bool { return id != "kim" }
	for condition, want := range map[string]string{
		"{type: friend, depth: 4}":            "",
		"{of: Alice, type: friend, depth: 4}": "",
		"{of: bob, type: friend, depth: 3}":   "",
		"{type: friend, depth: 5}":            "at most 4",
		"{of: bob, type: friend, depth: 4}":   "at most 3",
		"{of: us, type: friend, depth: 4}":    "at most 3",
		"{any: [{of: kim, type: friend}]}":    "kim, who is not linked to this node, so their edges cannot be had, and requests are undecided",
	} {
		wantReview(t, "groups: {us: [me, bob]}\n"+rules(openPhotos, "{data: photos, deny: "+condition+"}"), options, want)
	}
	options.IgnoreUnknown = true
	wantReview(t, rules(openPhotos, "{data: photos, deny: {of: kim, type: friend}}"), options, "are let in")
}

func TestGuessedNames(t *testing.T) {
	for _, test := range []struct {
		page    encoding.Encoding
		source  string
		stored  []tacnode.DataName
		refused bool
	}{
		{charmap.Windows1251, barring("photos/личное"), nil, true},
		{charmap.Windows1251, barring("photos/й"), nil, true},
		{charmap.Windows1251, barring("photos/личное"), []tacnode.DataName{"photos/личное/a", "photos/ëè÷íîå/a"}, true},
		{charmap.Windows1251, "data: {личное: {prohibit: [admin]}}", nil, true},
		{charmap.Windows1251, "types: [коллега]", nil, true},
		{charmap.Windows1251, "purposes: {general: [реклама]}", nil, true},
		{charmap.Windows1251, rules("{data: x, allow: anyone, obligations: [agree(условия)]}"), nil, true},
		{charmap.Windows1251, rules("{data: x, deny: {peer: Иван}}"), nil, true},
		{charmap.Windows1250, barring("photos/účty"), nil, true},
		{charmap.Windows1254, barring("photos/kişisel"), nil, true},
		{charmap.Macintosh, barring("photos/privé"), nil, true},
		{charmap.CodePage852, barring("photos/Gdańsk"), []tacnode.DataName{"photos/Gdańsk/a"}, true},
		{japanese.ShiftJIS, barring("photos/秘密"), nil, true},
		{simplifiedchinese.GBK, barring("photos/私人"), nil, true},
		{charmap.Windows1252, barring("photos/mère"), nil, true},

		{charmap.Windows1252, barring("photos/mère"), []tacnode.DataName{"photos/Mère/a"}, false},
		{charmap.Windows1252, barring("photos/Grüße"), nil, false},
		{charmap.Windows1252, rules("{data: père, deny: {peer: Hélène}}"), nil, false},
		{charmap.Windows1251, "# личное\n" + rules("{id: личное, data: x, deny: anyone}"), nil, false},
		{encoding.Nop, "# caf\xe9\n" + barring("photos/личное"), nil, false},
	} {
		raw, err := test.page.NewEncoder().Bytes([]byte(test.source))
		if err != nil {
			t.Fatal(err)
		}
		options := storing(test.stored...)
		options.People["Hélène"] = "helene"
		_, parseErr := Parse(raw, options)
		_, editErr := Edit(nil, tacnode.PolicyEdit{Set: raw}, options)
		for _, err := range []error{parseErr, editErr} {
			if (err != nil) != test.refused || err != nil && !strings.Contains(err.Error(), "save the file as UTF-8") {
				t.Errorf("%v: got %v\nin:\n%s", test.page, err, test.source)
			}
		}
	}
	if _, err := Edit(nil, tacnode.PolicyEdit{Add: "(\xeb\xe8, me, friend, general, 0, 1)"}, testOptions()); err == nil {
		t.Error("a rule that is not UTF-8 was added")
	}
	if _, err := ParseExpectations([]byte("- {who: bob, data: \xeb\xe8, purposes: [general], expect: refused}"), ""); err == nil {
		t.Error("a test on a guessed name was accepted")
	}
}
