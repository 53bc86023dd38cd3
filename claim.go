package tacnode

import (
	"cmp"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Claim describes someone who has no nickname. It is only ever shown: nothing is looked up by it.
type Claim struct {
	// Name is what they call themselves, which anybody could. It may be empty.
	Name ClaimedName `json:"name,omitempty"`
	// Connection is how they are connected by edges that this node has verified, such as
	// "bob's friend". It is empty if the node knows of none.
	Connection string `json:"connection,omitempty"`
}

// Describe puts the claim into a sentence: "Dana" (bob's friend). The short form of
// the id stands in for a name that is missing, or for a nil claim.
func (c *Claim) Describe(id PeerID) string {
	switch {
	case c == nil || *c == Claim{}:
		return id.Short()
	case c.Name == "":
		return id.Short() + " (" + c.Connection + ")"
	}
	return `"` + string(c.Name) + `" (` + cmp.Or(c.Connection, "no known connection") + ")"
}

// ClaimedName is the name that a node gives itself, as [CleanName] returns it.
type ClaimedName string

// CleanName keeps the first 40 letters, digits, spaces and few marks of a name. Anything
// else becomes "?", so that it cannot close its quotes, hide, or steer a terminal.
func CleanName(text string) ClaimedName {
	const most, stacked = 40, 3
	var name []rune
	marks, last := stacked, ' '
	for _, r := range norm.NFKC.String(text[:min(len(text), maxWordBytes)]) {
		switch {
		case unicode.In(r, unicode.Other_Default_Ignorable_Code_Point, unicode.Variation_Selector, unicode.Join_Control):
			continue
		case unicode.In(r, unicode.Mn, unicode.Mc):
			if marks++; marks > stacked {
				continue
			}
		case isNameLetter(r):
			marks = 0
		default:
			// Two apostrophes would look like the closing quote.
			if r, marks = plainSign(r), stacked; r == last {
				continue
			}
		}
		if name, last = append(name, r), r; len(name) == most {
			break
		}
	}
	// So would one on either side of a quote.
	return ClaimedName(strings.Trim(string(name), " '"))
}

// isNameLetter leaves out modifier letters, many of which look like quotes, apart from two that Japanese needs.
func isNameLetter(r rune) bool {
	return unicode.In(r, unicode.Lu, unicode.Ll, unicode.Lt, unicode.Lo, unicode.Nd) || r == 'ー' || r == '々'
}

func plainSign(r rune) rune {
	switch {
	case unicode.IsSpace(r):
		return ' '
	case strings.ContainsRune("'’ʼʻ", r):
		return '\''
	case strings.ContainsRune("-._&・", r):
		return r
	}
	return '?'
}
