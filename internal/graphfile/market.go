package graphfile

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// market is a Matrix Market file. The entry in row i and column j is the edge from i to j.
type market struct {
	dense, weighted, symmetric bool
	size, entries              int
	// row and column are the place of a dense matrix's next entry.
	row, column int
}

func (b *builder) readMatrixMarket(text string) error {
	banner, _, _ := strings.Cut(strings.TrimSpace(text), "\n")
	words := strings.Fields(strings.ToLower(banner))[1:]
	if len(words) != 4 || words[0] != "matrix" || !slices.Contains([]string{"coordinate", "array"}, words[1]) ||
		!slices.Contains([]string{"real", "double", "integer", "pattern"}, words[2]) || !slices.Contains([]string{"general", "symmetric"}, words[3]) {
		return errorAt(1, "a Matrix Market %.80q is not read: it must be a matrix that is real, integer or pattern, and general or symmetric", strings.Join(words, " "))
	}
	m := &market{dense: words[1] == "array", weighted: words[2] != "pattern", symmetric: words[3] == "symmetric", row: 1, column: 1}
	if m.symmetric {
		b.noteUndirected()
	}
	if !m.weighted {
		b.notef("the matrix is a pattern, so every edge has trust 1")
	}
	read := 0
	for row := range contentRows(text) {
		var err error
		if fields := strings.Fields(row.text); m.size == 0 {
			err = m.declare(b, fields)
		} else if read++; read <= m.entries {
			err = m.add(b, fields)
		}
		if err != nil {
			return &lineError{row.line, err}
		}
	}
	if read != m.entries {
		return fmt.Errorf("the matrix declares %d entries and has %d: check that the file is whole", m.entries, read)
	}
	return nil
}

func (m *market) declare(b *builder, fields []string) (err error) {
	switch {
	case m.dense && len(fields) != 2, !m.dense && len(fields) != 3:
		return errors.New("this line should give the numbers of rows, of columns and, unless it is an array, of entries")
	case fields[0] != fields[1]:
		return errNotSquare
	}
	if m.size, err = parseCount(fields[0]); err != nil {
		return err
	}
	switch {
	case !m.dense:
		m.entries, err = parseCount(fields[2])
	case m.symmetric:
		m.entries = m.size * (m.size + 1) / 2
	default:
		m.entries = m.size * m.size
	}
	for i := 1; i <= m.size && err == nil; i++ {
		_, err = b.person(strconv.Itoa(i))
	}
	return err
}

func (m *market) add(b *builder, fields []string) error {
	if m.dense {
		// An array goes down each column; a symmetric one from the diagonal on.
		fields = append([]string{strconv.Itoa(m.row), strconv.Itoa(m.column)}, fields...)
		if m.row++; m.row > m.size {
			if m.row, m.column = 1, m.column+1; m.symmetric {
				m.row = m.column
			}
		}
	}
	edge := cells{weighted: m.weighted, undirected: m.symmetric}
	switch {
	case m.weighted && len(fields) == 3:
		edge.weight = fields[2]
	case m.weighted || len(fields) != 2:
		return errors.New("the entry has too few or too many numbers for this kind of matrix")
	}
	if m.dense && isNoEdge(edge.weight) {
		return nil
	}
	for i, end := range []*string{&edge.from, &edge.to} {
		place, err := parsePlace(fields[i], m.size)
		if err != nil {
			return err
		}
		*end = strconv.Itoa(place)
	}
	return b.add(edge)
}
