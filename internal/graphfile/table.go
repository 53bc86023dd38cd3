package graphfile

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// longestTitle is the most lines that may stand above a table.
const longestTitle = 5

// table is a file with one edge a line.
type table struct {
	rows       []row
	separator  separator
	width      int
	padded     int // the width of the rows that end in empty cells
	columns    []Column
	assumed    bool // neither the options nor a header gave the columns
	undirected bool
}

func (b *builder) readTable(text string) error {
	rows, comments, err := splitRows(text)
	if err != nil || len(rows) == 0 {
		return err
	}
	if hasDictionaries(rows) {
		return b.readNetworkX(rows)
	}
	t := &table{rows: rows, columns: b.options.Columns}
	t.separator, t.width = findSeparator(rows)
	if err := b.readComments(t, comments); err != nil {
		return err
	}
	if t.columns == nil {
		switch m, err := t.findMatrix(); {
		case err != nil:
			return err
		case m != nil:
			return b.addMatrix(m)
		case t.isAdjacencyList():
			return unsupported("an adjacency list")
		}
	}
	if err := b.readTop(t, comments); err != nil {
		return err
	}
	if !slices.Contains(t.columns, Trust) {
		b.notef("no column gives a trust, so every edge has trust 1")
	}
	t.padded = t.separator.fewestCells(t.rows)
	for _, row := range t.rows {
		edge, err := t.cells(row.text)
		if err == nil {
			err = b.add(edge)
		}
		if err != nil {
			return &lineError{row.line, err}
		}
	}
	return nil
}

// readComments heeds what KONECT and SNAP say of a graph in its first line.
func (b *builder) readComments(t *table, comments []row) error {
	if len(comments) == 0 {
		return nil
	}
	first := strings.ToLower(comments[0].text) + " "
	switch {
	case strings.HasPrefix(first, "bip "):
		return &lineError{comments[0].line, errBipartite}
	case strings.HasPrefix(first, "sym "), strings.HasPrefix(first, "undirected graph"):
		t.undirected = true
		b.notef("the file says that it is undirected, so each line gives an edge each way")
	}
	return nil
}

// readTop settles the columns, and drops a title and a header from the rows.
func (b *builder) readTop(t *table, comments []row) error {
	for i, row := range t.rows[:min(len(t.rows), longestTitle+1)] {
		fields, _ := t.separator.fields(row.text)
		if t.isHeader(fields, i) {
			t.rows = t.rows[i+1:]
			return t.useHeader(row, fields)
		}
		if i > 0 && len(fields) == t.width && slices.ContainsFunc(fields, isNumber) {
			break
		}
	}
	if len(comments) > 0 && t.columns == nil { // SNAP puts the header in a comment
		last := comments[len(comments)-1]
		if fields, _ := t.separator.fields(last.text); len(fields) == t.width && namesBothEnds(headerColumns(fields)) {
			return t.useHeader(last, fields)
		}
	}
	if t.columns == nil {
		t.columns, t.assumed = []Column{From, To, Trust}, true
		// An empty third column is weights that are missing, not a graph without any.
		if last := t.rows[len(t.rows)-1].text; t.width <= 2 && (t.separator == blanks || !strings.HasSuffix(last, string(t.separator))) {
			t.columns = t.columns[:2]
		}
	}
	for range 2 { // a title, and a header in words of the publisher's own
		if len(t.rows) < 2 || !t.isTitle() {
			break
		}
		top := t.rows[0]
		if fields, _ := t.separator.fields(top.text); t.assumed && t.contradicts(fields) {
			return errorAt(top.line, "this header does not say which columns are `from` and `to`: give `columns`, as in [from, to, trust]")
		}
		b.notef("line %d is taken for a title or a header, and skipped", top.line)
		t.rows = t.rows[1:]
	}
	return nil
}

// isHeader tells "source,target" from an edge between people called u and v.
func (t *table) isHeader(fields []string, at int) bool {
	columns := headerColumns(fields)
	if !namesBothEnds(columns) || len(fields) < t.width || slices.ContainsFunc(fields, isNumber) {
		return false
	}
	if t.separator == blanks && len(fields) > t.width { // "Ratings from one trader to another"
		return false
	}
	return len(fields) > 2 || !t.namedAfter(at, fields)
}

func (t *table) useHeader(header row, fields []string) error {
	t.width = len(fields)
	if t.columns != nil {
		return nil
	}
	t.columns = headerColumns(fields)
	if twice, ok := repeated(t.columns); ok {
		return errorAt(header.line, "two columns of this header could be `%s`: give `columns`, with _ for those to skip", twice)
	}
	// A weight under a heading unknown here must not become full trust unnoticed.
	if other := slices.Index(t.columns, Skip); other >= 0 && !slices.Contains(t.columns, Trust) {
		return errorAt(header.line, "no column of this header is called trust or weight: give `columns`, with `trust` or _ for %.40q", fields[other])
	}
	// Gephi's Type column says whether an edge is directed.
	if at := slices.Index(t.columns, Type); at >= 0 && len(t.rows) > 0 {
		if first, _ := t.separator.fields(t.rows[0].text); at < len(first) && strings.HasSuffix(strings.ToLower(first[at]), "directed") {
			t.columns[at] = direction
		}
	}
	return nil
}

const direction Column = "direction"

func isNumber(text string) bool { return number(text) != nil }

// isTitle reports whether the first row is something other than an edge. A mistyped edge does not count:
// it has the same shape as the other rows, or names people in them.
func (t *table) isTitle() bool {
	fields, err := t.separator.fields(t.rows[0].text)
	if err != nil || len(fields) < 2 {
		return !t.namedAfter(0, fields)
	}
	if t.namedAfter(0, fields[:2]) || (isNumber(fields[0]) && isNumber(fields[1])) {
		return false
	}
	next, _ := t.separator.fields(t.rows[len(t.rows)-1].text)
	if len(next) > 1 && isNumber(next[0]) && isNumber(next[1]) {
		return !isNumber(fields[0]) && !isNumber(fields[1]) && (len(fields) != t.width || !isNumber(fields[len(fields)-1]))
	}
	if len(fields) != t.width {
		return len(fields) > t.width || !slices.ContainsFunc(fields, isNumber)
	}
	weight := slices.Index(t.columns, Trust)
	return weight >= 0 && weight < len(fields) && !strings.ContainsAny(fields[weight], "0123456789")
}

// namedAfter reports whether a row below the given one has one of the words.
func (t *table) namedAfter(at int, words []string) bool {
	return slices.ContainsFunc(t.rows[at+1:], func(row row) bool {
		fields, _ := t.separator.fields(row.text)
		return slices.ContainsFunc(fields, func(field string) bool { return slices.Contains(words, field) })
	})
}

// contradicts reports whether a header has a known heading in another place than assumed.
func (t *table) contradicts(fields []string) bool {
	if len(fields) != t.width || t.separator == blanks {
		return false
	}
	for i, column := range headerColumns(fields) {
		if column != Skip && (i >= len(t.columns) || t.columns[i] != column) {
			return true
		}
	}
	return false
}

var decimals = regexp.MustCompile(`^\d{1,4}$`)

func (t *table) cells(text string) (cells, error) {
	fields, err := t.separator.fields(text)
	if err != nil {
		return cells{}, err
	}
	if len(fields) > max(t.width, len(t.columns), t.padded) {
		return cells{}, fmt.Errorf("the line has %d fields and the others have %d: put a name or a number that holds the separator in quotation marks", len(fields), t.width)
	}
	edge := cells{undirected: t.undirected}
	for i, column := range t.columns {
		if i >= len(fields) {
			if column == From || column == To || column == Trust {
				return cells{}, fmt.Errorf("the line has no `%s`: that is column %d, and it has %d", column, i+1, len(fields))
			}
			continue
		}
		switch column {
		case From:
			edge.from = fields[i]
		case To:
			edge.to = fields[i]
		case Type:
			edge.kind = fields[i]
		case Trust:
			edge.weight, edge.weighted = fields[i], true
		case direction:
			edge.undirected = strings.EqualFold(fields[i], "undirected")
		case Skip:
		}
	}
	if t.assumed && t.separator == ',' && len(fields) == 4 && fields[2] == "0" && decimals.MatchString(fields[3]) {
		return cells{}, errors.New("0," + fields[3] + " could be one weight or two columns: write 0." + fields[3] + ", or give `columns: [from, to, trust, _]`")
	}
	return edge, nil
}
