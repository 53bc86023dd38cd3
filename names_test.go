package tacnode

import (
	"errors"
	"strings"
	"testing"
	"unicode"

	"github.com/mr-tron/base58"
)

// checkParser wants each key of canonical read as its value, and each of refused refused.
func checkParser[T comparable](t *testing.T, parse func(string) (T, error), canonical map[string]T, refused ...string) {
	t.Helper()
	for text, want := range canonical {
		if got, err := parse(text); err != nil || got != want {
			t.Errorf("%q: got %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range refused {
		if got, err := parse(text); !errors.Is(err, ErrInvalid) {
			t.Errorf("%q: got %v, %v; want it refused", text, got, err)
		}
	}
}

// checkStable wants what parse returns to be read as itself, as it is by the next node.
func checkStable[T ~string](t *testing.T, parse func(string) (T, error), text string) {
	t.Helper()
	if first, err := parse(text); err == nil {
		if second, err := parse(string(first)); err != nil || second != first || !printable(string(first)) {
			t.Errorf("%+q is read as %+q, and that as %+q, %v", text, first, second, err)
		}
	}
}

var samplePeerID = base58.Encode([]byte(string(ed25519Prefix) + strings.Repeat("k", 32)))

func TestParsePeerID(t *testing.T) {
	id := samplePeerID
	checkParser(t, ParsePeerID, map[string]PeerID{id: PeerID(id)}, "", id[:51], id+"1", " "+id, strings.ToLower(id), "13"+id[2:], id[:51]+"0")
	if got := PeerID(id).Short(); got != "12D3…"+id[46:] {
		t.Errorf("got %s", got)
	}
}

func TestWordsIgnoreCaseAndSeparators(t *testing.T) {
	checkParser(t, ParsePurpose, map[string]Purpose{
		"Problem Solving": "problem-solving", " problem _-solving_": "problem-solving", "General Purpose": "general",
		"a.b_c": "a.b-c", "Grüße": "grüsse", "CAFE\u0301": "café",
	}, "", " - ", "*", "a*", "a\nb", "\x1b[2J", "\u202eabc", "\xff", strings.Repeat("a", maxWordBytes+1))
	checkParser(t, ParseEdgeType, map[string]EdgeType{"Best_Friend": "best-friend", "general purpose": "general-purpose"}, "", "*")
}

func TestParseDataName(t *testing.T) {
	checkParser(t, ParseDataName, map[string]DataName{"Blog/2026/": "Blog/2026", "cafe\u0301": "café", "a b/..c": "a b/..c"},
		"", "/", "/etc", "a//b", "a//", "..", "a/../b", "a/./b", `a\b`, "a/*", "a/ b", "a ", "a\x00", "a\u2028", strings.Repeat("a", maxDataNameBytes+1))
}

func TestCovers(t *testing.T) {
	for pair, want := range map[[2]DataName]bool{
		{"blog", "blog"}: true, {"blog", "Blog/2026/trip"}: true, {"", "blog"}: true, {"Straße", "STRASSE/1"}: true,
		{"café", "CAFE\u0301"}: true, {"ΟΔΟΣ", "οδος/1"}: true,
		{"blog", "blogroll"}: false, {"blog/2026", "blog"}: false, {"cafe", "café"}: false, {"blog", ""}: false,
	} {
		if pair[0].Covers(pair[1]) != want {
			t.Errorf("%q covers %q: want %v", pair[0], pair[1], want)
		}
	}
}

func TestNicknamesIgnoreCaseAndPeerIDsDoNot(t *testing.T) {
	checkParser(t, ParseName, map[string]Name{" Zoe\u0308 B ": "Zoë B"}, "", " ", "a\tb", strings.Repeat("a", maxWordBytes+1))
	if Name("ZOË").Key() != Name("zoë").Key() || Name(samplePeerID).Key() != samplePeerID {
		t.Error("wrong keys")
	}
}

// A deny rule must not be dodged by asking in another letter case.
func TestEveryCaseOfALetterHasOneKey(t *testing.T) {
	for _, cased := range unicode.CaseRanges {
		for r := rune(cased.Lo); r <= rune(cased.Hi); r++ {
			key := fold(string(r))
			if other := fold(string(unicode.SimpleFold(r))); other != key || fold(key) != key {
				t.Errorf("%U has the key %+q, and its other case %+q", r, key, other)
			}
		}
	}
}

func FuzzNames(f *testing.F) {
	for _, seed := range []string{"Blog/2026/", "General  Purpose", "Straße", "İ\u0345", "Ꭰꭰ", "a/../b", samplePeerID} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		checkStable(t, ParsePeerID, text)
		checkStable(t, ParseEdgeType, text)
		checkStable(t, ParsePurpose, text)
		checkStable(t, ParseDataName, text)
		checkStable(t, ParseName, text)
		if name, err := ParseDataName(text); err == nil && (!name.Covers(DataName(name.Key()+"/x")) || name.Covers(name+"x")) {
			t.Errorf("%+q covers the wrong names", name)
		}
	})
}
