package graphfile

import (
	"errors"
	"regexp"
	"slices"
	"strings"
)

var (
	// dictionaryRow is a line of NetworkX's write_edgelist: a b {'weight': 0.9}.
	dictionaryRow = regexp.MustCompile(`^([^{"]*?)[\s,;|]+\{\s*((?:['"].*)?)\}\s*(?:#.*)?$`)
	// numpyNumber is how NumPy 2 prints its numbers: np.float64(0.9).
	numpyNumber = regexp.MustCompile(`^(?:np|numpy)\.\w+\((.*)\)$`)
)

func hasDictionaries(rows []row) bool {
	// The first rows of a multiline adjacency list may have none.
	return slices.ContainsFunc(rows[:min(len(rows), longestTitle+1)], func(r row) bool { return dictionaryRow.MatchString(r.text) })
}

func (b *builder) readNetworkX(rows []row) error {
	keys, edges := attributeKeys{}, make([]attributed, len(rows))
	for i, row := range rows {
		people, dictionary := row.text, ""
		if match := dictionaryRow.FindStringSubmatch(row.text); match != nil {
			people, dictionary = match[1], match[2]
		}
		ends := strings.Fields(people)
		if at := strings.IndexAny(people, "\t,;|"); at >= 0 {
			ends = strings.Split(people, people[at:at+1])
		}
		if len(ends) == 1 && people != row.text {
			return &lineError{row.line, unsupported("a multiline adjacency list")}
		} else if len(ends) != 2 {
			return errorAt(row.line, "the line should be two names and their attributes, as in a b {'weight': 0.9}; if names have spaces, write the file with commas")
		}
		edges[i] = attributed{cells{from: strings.TrimSpace(ends[0]), to: strings.TrimSpace(ends[1])}, row.line}
		if err := readDictionary(dictionary, &edges[i].cells, keys); err != nil {
			return &lineError{row.line, err}
		}
	}
	b.notef("NetworkX's edge list does not say whether it is directed, so each line gives one edge")
	return b.addAttributed(edges, keys)
}

// readDictionary reads what stands between the braces of a Python dictionary.
func readDictionary(text string, edge *cells, keys attributeKeys) error {
	for text = strings.TrimSpace(text); text != ""; text = strings.TrimSpace(text) {
		key, rest, keyOK := cutLiteral(text, ':')
		value, rest, valueOK := cutLiteral(rest, ',')
		if !keyOK || !valueOK || value == "" {
			return errors.New("the attributes are no Python dictionary: write them like {'weight': 0.9}")
		}
		value = numpyNumber.ReplaceAllString(value, "$1")
		if err := keys.set(edge, strings.Trim(key, `'"`), strings.Trim(value, `'"`)); err != nil {
			return err
		}
		text = rest
	}
	return nil
}

// cutLiteral cuts text at the first mark outside quotes and brackets, or at its end.
func cutLiteral(text string, mark byte) (literal, rest string, closed bool) {
	var quote byte
	depth := 0
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case quote != 0 && c == '\\':
			i++
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case c == '\'' || c == '"':
			quote = c
		case c == '(' || c == '[' || c == '{':
			depth++
		case c == ')' || c == ']' || c == '}':
			depth--
		case c == mark && depth == 0:
			return strings.TrimSpace(text[:i]), text[i+1:], true
		}
	}
	return strings.TrimSpace(text), "", quote == 0 && depth == 0
}
