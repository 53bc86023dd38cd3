package policy

import (
	"cmp"
	"encoding/csv"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/textfile"
	"github.com/tacnode/tacnode/internal/yamlfile"
)

// The roots of the Data Privacy Vocabulary and of Fideslang.
const (
	dpvRoot   = "Purpose"
	fidesRoot = "data_use"
)

var vocabularyRoots = []tacnode.Purpose{"purpose", "data-use"}

// Vocabulary is a hierarchy of purposes, from parent to children, in its
// publisher's spelling.
type Vocabulary map[string][]string

// term is one row of a vocabulary.
type term struct {
	name    string
	parents []string
	line    int
}

// ImportVocabulary reads the purposes of the W3C Data Privacy Vocabulary, or the
// data uses of Fideslang, from their CSV files. A term whose parents are all
// outside the file goes under the root. A term that shares its name with one of
// another namespace gets a prefix, as in ads.Research.
func ImportVocabulary(raw []byte) (Vocabulary, error) {
	text, err := decode(raw, "")
	if err != nil {
		return nil, err
	}
	f := &yamlfile.File{}
	root, terms := readTerms(f, string(text))
	if f.Count() > 0 {
		return nil, f.Err()
	}
	rootKey, _ := tacnode.ParsePurpose(root)
	known := map[tacnode.Purpose]term{rootKey: {name: root}}
	var keys []tacnode.Purpose
	guesses := textfile.Guessed(raw)
	for _, t := range terms {
		key, err := tacnode.ParsePurpose(t.name)
		switch first, repeated := known[key]; {
		case err != nil:
			f.ErrorAt(t.line, "%v", err)
		case guesses.Matters(t.name):
			refuseGuess(f, word{t.name, t.line})
		case key == rootKey:
		case repeated:
			f.ErrorAt(t.line, "%q repeats the purpose on line %d: keep one", t.name, first.line)
		default:
			known[key], keys = t, append(keys, key)
		}
	}
	if len(keys) == 0 {
		f.ErrorAt(0, "the file has no purposes below %s", root)
	}
	vocabulary, children := Vocabulary{}, make(map[tacnode.Purpose][]tacnode.Purpose)
	for _, key := range keys {
		var parents []tacnode.Purpose
		for _, name := range known[key].parents {
			if parent, err := tacnode.ParsePurpose(name); err == nil && known[parent].name != "" {
				parents = append(parents, parent)
			}
		}
		if parents == nil {
			parents = []tacnode.Purpose{rootKey}
		}
		for _, parent := range distinct(parents) {
			children[parent] = append(children[parent], key)
			vocabulary[known[parent].name] = append(vocabulary[known[parent].name], known[key].name)
		}
	}
	if _, cycle := newHierarchy(append(keys, rootKey), children); cycle != nil {
		f.ErrorAt(known[cycle[0]].line, "the purposes form a cycle, %.400s: remove one of these links", strings.Join(texts(cycle), " → "))
	}
	if f.Count() > 0 {
		return nil, f.Err()
	}
	return vocabulary, nil
}

// readTerms returns the rows that are purposes, fewer than maxPurposes.
func readTerms(f *yamlfile.File, text string) (root string, terms []term) {
	rows, columns, skipped := findHeader(text)
	if rows == nil {
		f.ErrorAt(1, "this is not a vocabulary in CSV: the header needs the columns term and hasbroader (DPV), or fides_key and parent_key (Fides)")
		return "", nil
	}
	root, nameColumn, parentColumn := dpvRoot, "term", "hasbroader"
	if slices.Contains(columns, "fides_key") {
		root, nameColumn, parentColumn = fidesRoot, "fides_key", "parent_key"
	}
	var dpvRows []dpvRow
	for {
		row, err := rows.Read()
		if malformed, ok := errors.AsType[*csv.ParseError](err); ok {
			f.ErrorAt(skipped+malformed.StartLine, "this row is not valid CSV (%v): check its quotes", malformed.Err)
		}
		if err != nil {
			return root, append(terms, nameTerms(f, dpvRows)...)
		}
		cell := func(column string) string {
			if i := slices.Index(columns, column); i >= 0 && i < len(row) {
				return strings.TrimSpace(row[i])
			}
			return ""
		}
		if strings.HasPrefix(row[0], "```") { // the end of a block copied from a page
			continue
		}
		line, _ := rows.FieldPos(0)
		t := term{name: cell(nameColumn), line: skipped + line}
		if t.name != "" && len(row) <= slices.Index(columns, parentColumn) {
			f.ErrorAt(t.line, "this row ends before its %s column: complete it, or remove it", parentColumn)
		}
		t.parents = strings.FieldsFunc(cell(parentColumn), func(r rune) bool { return r == ';' || r == '\n' })
		switch {
		case t.name == "":
		case root == fidesRoot:
			terms = append(terms, t)
		// DPV's file also has properties, and classes that are no purposes.
		case !strings.EqualFold(cell("type"), "property") && (len(t.parents) > 0 || cell("dpvtype") != ""):
			dpvRows = append(dpvRows, readDPVRow(t, cell))
		}
		if len(terms)+len(dpvRows) == maxPurposes {
			f.ErrorAt(t.line, "there are too many purposes: the limit is %d with the root", maxPurposes)
			return root, nil
		}
	}
}

func readDPVRow(t term, cell func(column string) string) dpvRow {
	row := dpvRow{iri: iri{local: t.name}, vocab: cell("vocab"), line: t.line}
	if strings.ContainsAny(t.name, "#:") {
		row.iri = parseIRI(t.name)
	}
	row.space = cmp.Or(parseIRI(cell("iri")).space, row.space, parseSpace(cell("namespace")))
	for _, text := range t.parents {
		if parent := parseIRI(text); parent.local != "" {
			row.parents = append(row.parents, parent)
		}
	}
	return row
}

// findHeader skips the titles that spreadsheets put above the header, and tells
// the separator from it. rows is nil if there is no header.
func findHeader(text string) (rows *csv.Reader, columns []string, skipped int) {
	const mostTitles, longestHeader = 10, 4096
	for ; skipped < mostTitles && text != ""; skipped++ {
		line, rest, _ := strings.Cut(text, "\n")
		for _, separator := range ",;\t|" {
			if len(line) > longestHeader {
				break
			}
			rows = newCSV(strings.NewReader(text), separator)
			columns, _ = rows.Read()
			for i, column := range columns {
				columns[i] = strings.NewReplacer(" ", "_", "-", "_").Replace(strings.ToLower(strings.TrimSpace(column)))
			}
			if includes(columns, []string{"term", "hasbroader"}) || includes(columns, []string{"fides_key", "parent_key"}) {
				return rows, columns, skipped
			}
		}
		text = rest
	}
	return nil, nil, 0
}

func newCSV(source io.Reader, separator rune) *csv.Reader {
	rows := csv.NewReader(source)
	rows.Comma, rows.FieldsPerRecord, rows.TrimLeadingSpace = separator, -1, separator != '\t'
	return rows
}

// YAML returns the vocabulary as the purposes key of a policy, roots first.
func (v Vocabulary) YAML() string {
	isChild := make(map[string]bool)
	for _, children := range v {
		for _, child := range children {
			isChild[child] = true
		}
	}
	var roots, others []*yaml.Node
	for _, parent := range slices.Sorted(maps.Keys(v)) {
		if isChild[parent] {
			others = append(others, scalar(parent), flowList(v[parent]))
		} else {
			roots = append(roots, scalar(parent), flowList(v[parent]))
		}
	}
	purposes := &yaml.Node{Kind: yaml.MappingNode, Content: append(roots, others...)}
	// Only text that is not UTF-8 fails to encode, and an import has none.
	text, _ := encode(&yaml.Node{Kind: yaml.MappingNode, Content: []*yaml.Node{scalar("purposes"), purposes}})
	return string(text)
}
