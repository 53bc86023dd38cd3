package graphfile

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tacnode/tacnode"
)

var errNotSquare = errors.New("this is a matrix that is not square, so its rows and columns are not the same people")

// matrix is an adjacency matrix: a row holds one person's trust in each of the others.
type matrix struct {
	rows []row
	// values has no labels. A row may lack empty cells at its end.
	values [][]string
	// from names the rows, and to the columns.
	from, to []string
}

// float reads a cell for the sake of telling forms apart, which needs no exact value.
func float(text string) (float64, bool) {
	value, err := strconv.ParseFloat(spellings.Replace(text), 64)
	if err != nil || !strings.ContainsAny(text, "0123456789") {
		return 0, false
	}
	return value, true
}

func isNoEdge(weight string) bool {
	value, ok := float(weight)
	return ok && value == 0 || weight == "" || weight == "-" || weight == "NA"
}

// findMatrix returns nil for a table that is no matrix, and an error for one that may be.
func (t *table) findMatrix() (*matrix, error) {
	// A matrix is as wide as it is long, so a long list of edges is ruled out unread.
	if len(t.rows) > maxLineBytes/2 {
		return nil, nil
	}
	all := make([][]string, len(t.rows))
	for i, row := range t.rows {
		all[i], _ = t.separator.fields(row.text)
	}
	for top := range min(len(all)-1, longestTitle+1) {
		if namesBothEnds(headerColumns(all[top])) && len(all[top]) <= len(headings)+1 && all[top][0] != "" {
			break
		}
		if m := labelledMatrix(t.rows[top+1:], all[top], all[top+1:]); m != nil {
			return m, nil
		}
		if stray, found := strayLabel(all[top], all[top+1:]); found {
			return nil, errorAt(t.rows[top].line, "this is an adjacency matrix, and %.40q does not head both one row and one column: correct or remove it", stray)
		}
		// A single cell that is not a number is a typo in a matrix, and does not make its row a title.
		slip := len(all[top]) > 2 && len(all[top]) == len(all[top+1]) && countText(all[top]) == 1
		if slip || len(all[top]) > 1 && countText(all[top][1:]) == 0 {
			var header []string
			if top > 0 {
				header = all[top-1]
			}
			return bareMatrix(t.rows[top:], header, all[top:])
		}
	}
	return nil, nil
}

func isText(cell string) bool {
	_, ok := float(cell)
	return !ok
}

func countText(cells []string) (count int) {
	for _, cell := range cells {
		if isText(cell) {
			count++
		}
	}
	return count
}

// strayLabel detects a table that is nearly a labelled matrix, and returns a name that heads only a row or
// only a column.
func strayLabel(header []string, body [][]string) (stray string, found bool) {
	if len(header) < 3 || header[0] != "" || len(slices.Compact(sortedKeys(header))) < len(header) {
		return "", false
	}
	columns := slices.Clone(header[1:])
	var strays []string
	for _, fields := range body {
		if len(fields) == 0 || fields[0] == "" {
			continue
		}
		if at := slices.Index(columns, fields[0]); at >= 0 {
			columns = slices.Delete(columns, at, at+1)
		} else {
			strays = append(strays, fields[0])
		}
	}
	if strays = append(strays, columns...); len(strays) == 0 || 2*len(columns) >= len(header)-1 {
		return "", false
	}
	return strays[0], true
}

// labelledMatrix returns the matrix if the same people label the columns and the rows, in any order, and else nil.
func labelledMatrix(rows []row, header []string, body [][]string) *matrix {
	// A small table of numbers alone can repeat its first column in its first row by chance.
	if len(header) == len(body)+1 && (isText(header[0]) || len(body) > widestEdge) {
		header = header[1:] // the corner
	} else if slices.ContainsFunc(body, func(fields []string) bool { return len(fields) != len(header)+1 }) {
		return nil
	}
	if len(header) != len(body) || len(body) < 2 {
		return nil
	}
	m := &matrix{rows: rows, to: header}
	for _, fields := range body {
		// With names in its second column, a small table may be a list of edges.
		if len(fields) == 0 || len(fields) > 1 && isText(fields[1]) && slices.Contains(header, fields[1]) {
			return nil
		}
		m.from, m.values = append(m.from, fields[0]), append(m.values, fields[1:])
	}
	if !slices.Equal(slices.Compact(sortedKeys(m.from)), sortedKeys(header)) {
		return nil
	}
	return m
}

func sortedKeys(names []string) []string {
	keys := make([]string, len(names))
	for i, name := range names {
		keys[i] = tacnode.Name(name).Key()
	}
	slices.Sort(keys)
	return keys
}

// widestEdge is the most columns that a list of edges is expected to have.
const widestEdge = 5

// bareMatrix reads numbers that have labels on one side at most.
func bareMatrix(rows []row, header []string, body [][]string) (*matrix, error) {
	m := &matrix{rows: rows}
	labelled := !slices.ContainsFunc(body, func(fields []string) bool { return len(fields) == 0 || !isText(fields[0]) })
	slips := 0
	// No list of edges has only the people 0 and 1, or people such as 0.5.
	fractions, onlyUnit, square := false, true, true
	for i, fields := range body {
		name := strconv.Itoa(i + 1)
		if labelled && len(fields) > 0 {
			name, fields = fields[0], fields[1:]
		}
		for j, cell := range fields {
			value, ok := float(cell)
			if !ok {
				if slips++; slips > 1 {
					return nil, nil
				}
			}
			onlyUnit = onlyUnit && value >= 0 && value <= 1
			fractions = fractions || j < 2 && !labelled && (value < 0 || value != float64(int64(value)))
		}
		square = square && len(fields) == len(body)
		m.from, m.values = append(m.from, name), append(m.values, fields)
	}
	if !labelled && len(header) == len(body) {
		m.from = header
	}
	m.to = m.from
	switch size := len(body); {
	case slips > 0 && len(body) < 3:
	case !square && slips == 0 && onlyUnit && size > 2 && len(m.values[0]) > 2:
		return nil, &lineError{rows[0].line, errNotSquare}
	case !square:
	case size > widestEdge, fractions && (onlyUnit || m.emptyDiagonal()), onlyUnit && size > 2:
		return m, nil
	case m.emptyDiagonal() || onlyUnit && !labelled:
		return nil, errorAt(rows[0].line, "this could be an adjacency matrix or a list of edges: "+
			"for a matrix, put names above the columns and before the rows; for edges, give `columns`")
	}
	return nil, nil
}

func (m *matrix) emptyDiagonal() bool {
	for i, values := range m.values {
		if j := slices.Index(m.to, m.from[i]); j >= 0 && j < len(values) && !isNoEdge(values[j]) {
			return false
		}
	}
	return true
}

func (b *builder) addMatrix(m *matrix) error {
	b.notef("the file is an adjacency matrix: a row has one person's edges, and 0 is no edge")
	for i, name := range m.from {
		if _, err := b.person(name); err != nil {
			return &lineError{m.rows[i].line, err}
		}
	}
	if len(b.graph.People) < len(m.from) {
		return errors.New("two rows of the matrix have the same name: give each its own")
	}
	for i, values := range m.values {
		if len(values) > len(m.to) {
			return &lineError{m.rows[i].line, fmt.Errorf("the row has %d values for %d people", len(values), len(m.to))}
		}
		for j, weight := range values {
			if isNoEdge(weight) {
				continue
			}
			if err := b.add(cells{from: m.from[i], to: m.to[j], weight: weight, weighted: true}); err != nil {
				return &lineError{m.rows[i].line, err}
			}
		}
	}
	return nil
}
