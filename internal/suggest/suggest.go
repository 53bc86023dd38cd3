// Package suggest finds the word that a mistyped one was meant to be.
package suggest

import (
	"fmt"
	"slices"
	"strings"
)

const (
	// maxWordBytes bounds the quadratic work of one comparison.
	maxWordBytes = 128
	// maxListed is the most choices that a hint spells out.
	maxListed = 12
)

// Closest returns the known word that is nearest to word, ignoring case, if one
// is near enough to be a slip or an abbreviation. The first of equals wins.
func Closest(word string, known []string) (string, bool) {
	if word == "" || len(word) > maxWordBytes {
		return "", false
	}
	word = strings.ToLower(word)
	typed := []rune(word)
	best, found := "", false
	limit := min(3, max(1, (len(typed)+1)/3))
	for _, candidate := range known {
		letters := []rune(strings.ToLower(candidate))
		if max(len(letters)-len(typed), len(typed)-len(letters)) > limit {
			continue
		}
		if edits := distance(typed, letters, limit); edits <= limit && edits < max(len(typed), len(letters)) {
			best, found, limit = candidate, true, edits-1
		}
	}
	if found {
		return best, true
	}
	const shortestStem = 3
	for _, candidate := range known {
		lower := strings.ToLower(candidate)
		if min(len(lower), len(word)) >= shortestStem && (strings.HasPrefix(lower, word) || strings.HasPrefix(word, lower)) {
			return candidate, true
		}
	}
	return "", false
}

// Hint is the end of a message about an unknown word: `did you mean "x"?`, or
// else the choices.
func Hint(word string, known []string) string {
	if closest, ok := Closest(word, known); ok {
		return fmt.Sprintf("did you mean %q?", closest)
	}
	switch {
	case len(known) == 0:
		return "there are none to choose from"
	case len(known) > maxListed:
		known = append(slices.Clone(known[:maxListed]), "…")
	}
	return "choose from " + strings.Join(known, ", ")
}

// distance counts the insertions, deletions, changes and swaps of neighbours
// that turn a into b. A count above limit is not exact.
func distance(a, b []rune, limit int) int {
	older, previous, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, previous, row = previous, row, older
		row[0] = i + 1
		for j := range b {
			if j < i-limit || j > i+limit {
				row[j+1] = limit + 1
				continue
			}
			change := previous[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, previous[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
