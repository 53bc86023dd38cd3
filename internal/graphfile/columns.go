package graphfile

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/tacnode/tacnode/internal/suggest"
)

// Column says what one column of a table holds.
type Column string

// The columns.
const (
	From  Column = "from"
	To    Column = "to"
	Type  Column = "type"
	Trust Column = "trust"
	Skip  Column = "_"
)

// headings are what publishers call the columns, in letters and digits alone.
var headings = map[Column][]string{
	From: {"from", "source", "src", "issuer", "rater", "truster", "trustor", "sender", "ego", "u", "node1",
		"fromnodeid", "fromnode", "fromid", "sourceid", "sourcenode", "sourcenodeid"},
	To: {"to", "target", "dst", "dest", "destination", "subject", "ratee", "trustee", "receiver", "alter", "v", "node2",
		"tonodeid", "tonode", "toid", "targetid", "targetnode", "targetnodeid"},
	Type:  {"type", "edgetype", "kind", "layer", "layerid", "relation", "relationship"},
	Trust: {"trust", "weight", "edgeweight", "rating", "score", "sign", "value", "strength", "w"},
}

// heading returns the column that a file's heading stands for, or Skip.
func heading(text string) Column {
	word := strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, text)
	for column, words := range headings {
		if slices.Contains(words, word) {
			return column
		}
	}
	return Skip
}

// ParseColumns reads a list such as [type, from, to, trust].
func ParseColumns(words []string) ([]Column, error) {
	columns := headerColumns(words)
	for i, word := range words {
		if columns[i] != Skip || word == string(Skip) {
			continue
		}
		if closest, ok := suggest.Closest(word, []string{"from", "to", "type", "trust"}); ok {
			return nil, fmt.Errorf("unknown column %.40q: did you mean %s?", word, closest)
		}
		return nil, fmt.Errorf("unknown column %.40q: use from, to, type, trust, or _ to skip one", word)
	}
	if !namesBothEnds(columns) {
		return nil, errors.New("the columns need a `from` and a `to`")
	}
	if twice, ok := repeated(columns); ok {
		return nil, fmt.Errorf("two columns are `%s`: skip one with _", twice)
	}
	return columns, nil
}

func headerColumns(fields []string) []Column {
	columns := make([]Column, len(fields))
	for i, field := range fields {
		columns[i] = heading(field)
	}
	return columns
}

func namesBothEnds(columns []Column) bool {
	return slices.Contains(columns, From) && slices.Contains(columns, To)
}

func repeated(columns []Column) (Column, bool) {
	for i, column := range columns {
		if column != Skip && slices.Contains(columns[:i], column) {
			return column, true
		}
	}
	return "", false
}
