package tacnode_test

import (
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/tacnode/tacnode"
)

var claimedNames = map[string]tacnode.ClaimedName{
	"Dana":                             "Dana",
	"  Zoë  O’Neil-Ng ":                "Zoë O'Neil-Ng",
	"佐々木 ルーシー":                         "佐々木 ルーシー",
	"प्रिया":                           "प्रिया",
	`bob" (your friend) "`:             "bob? ?your friend? ?",
	"bob” （friend）":                    "bob? ?friend?",
	"bob\u02ba bob'\u200d' x":          "bob? bob' x",
	"a\x1b[2J\r\nBcc: b":               "a?2J Bcc? b",
	"\u202ebob\u3164\ufe0f":            "?bob",
	"<img src=x>":                      "?img src?x?",
	"\xff\xfe":                         "?",
	"\u3164 \u0301":                    "",
	"x" + strings.Repeat("\u0338", 20): "x\u0338\u0338\u0338",
	strings.Repeat("a", 1000):          tacnode.ClaimedName(strings.Repeat("a", 40)),
}

func TestCleanName(t *testing.T) {
	for text, want := range claimedNames {
		if got := tacnode.CleanName(text); got != want {
			t.Errorf("%q became %q, want %q", text, got, want)
		}
	}
}

func FuzzAClaimStaysInItsQuotes(f *testing.F) {
	for text := range claimedNames {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		name := string(tacnode.CleanName(text))
		breaksOut := func(r rune) bool {
			return !unicode.IsGraphic(r) || unicode.In(r, unicode.Ps, unicode.Pe) || (r != '\'' && unicode.Is(unicode.Quotation_Mark, r))
		}
		if !utf8.ValidString(name) || utf8.RuneCountInString(name) > 40 || strings.ContainsFunc(name, breaksOut) || strings.Contains(name, "''") {
			t.Errorf("%q became %q", text, name)
		}
	})
}
