package suggest

import (
	"strings"
	"testing"
)

func TestClosest(t *testing.T) {
	known := []string{"friend", "family", "colleague", "Zoë", "problem-solving", "a"}
	for word, want := range map[string]string{
		"firend": "friend", "Friends": "friend", "colege": "", "coleague": "colleague", "zoe": "Zoë", "problem": "problem-solving",
		"enemy": "", "b": "", "": "", strings.Repeat("friend", 100): "",
	} {
		if got, ok := Closest(word, known); got != want || ok != (want != "") {
			t.Errorf("%q: got %q, want %q", word, got, want)
		}
	}
}

func TestHint(t *testing.T) {
	for _, pair := range [][2]string{
		{Hint("mni", []string{"product", "min"}), `did you mean "min"?`},
		{Hint("sum", []string{"product", "min"}), "choose from product, min"},
		{Hint("sum", strings.Split("abcdefghijklmn", "")), "choose from a, b, c, d, e, f, g, h, i, j, k, l, …"},
	} {
		if pair[0] != pair[1] {
			t.Errorf("got %q, want %q", pair[0], pair[1])
		}
	}
}
