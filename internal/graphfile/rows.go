package graphfile

import (
	"encoding/csv"
	"errors"
	"iter"
	"regexp"
	"slices"
	"strings"
)

// row is a line of a table, with its number in the file.
type row struct {
	line int
	text string
}

// separator is what stands between fields. A space stands for any run of blanks.
type separator rune

const blanks separator = ' '

func isComment(trimmed string) bool {
	return strings.HasPrefix(trimmed, "#") || strings.HasPrefix(trimmed, "%") || strings.HasPrefix(trimmed, "//")
}

// contentRows yields the lines that are neither empty nor comments, trimmed.
func contentRows(text string) iter.Seq[row] {
	return func(yield func(row) bool) {
		line := 0
		for raw := range strings.Lines(text) {
			line++
			if raw = strings.TrimSpace(raw); raw != "" && !isComment(raw) && !yield(row{line, raw}) {
				return
			}
		}
	}
}

// brokenRow matches a row in which quoted cells may hold line breaks. A quotation
// mark counts only at the two ends of a cell, so that a stray one joins no lines.
var brokenRow = regexp.MustCompile(`\A(?:(?:[^"\n]*[,;|\t ])?"(?:[^"]|"")*")(?:[,;|\t ](?:[^"\n]*[,;|\t ])?"(?:[^"]|"")*")*(?:[,;|\t ][^"\n]*)?(?:\n|\z)`)

// cutRow cuts off the first line, or the lines that a quoted cell runs over.
func cutRow(text string) (first, rest string) {
	first, rest, _ = strings.Cut(text, "\n")
	if strings.Count(first, `"`)%2 == 0 || isComment(strings.TrimSpace(first)) {
		return first, rest
	}
	if whole := brokenRow.FindString(text[:min(len(text), maxLineBytes)]); whole != "" {
		return strings.TrimSuffix(whole, "\n"), text[len(whole):]
	}
	return first, rest
}

// splitRows returns the lines that hold something, and the comments before the first.
func splitRows(text string) (rows, comments []row, err error) {
	for line, next := 1, 1; text != ""; line = next {
		var raw string
		raw, text = cutRow(text)
		next += 1 + strings.Count(raw, "\n")
		if len(raw) > maxLineBytes {
			return nil, nil, errorAt(line, "the line is longer than %d KiB: a graph file has one edge a line", maxLineBytes>>10)
		}
		trimmed := strings.TrimSpace(raw)
		switch {
		case strings.Trim(trimmed, ",;|\t \"\x1a") == "": // a spreadsheet's empty row too
		case strings.HasPrefix(trimmed, "```"): // around a block copied from a page
		case isComment(trimmed):
			if len(rows) == 0 {
				comments = append(comments, row{line, strings.TrimLeft(trimmed, "#%/ \t")})
			}
		case len(rows) == 0 && len(trimmed) <= len("sep=;") && strings.HasPrefix(trimmed, "sep="): // Excel's hint
		default:
			rows = append(rows, row{line, raw})
		}
	}
	return rows, comments, nil
}

// fields splits a line. Empty fields at its end are dropped.
func (s separator) fields(text string) ([]string, error) {
	var fields []string
	switch {
	case strings.Contains(text, `"`):
		if s == blanks {
			text = strings.Join(strings.Fields(text), " ")
		}
		reader := csv.NewReader(strings.NewReader(strings.TrimRight(text, " ")))
		reader.Comma, reader.TrimLeadingSpace = rune(s), s != '\t'
		var err error
		if fields, err = reader.Read(); err != nil {
			return nil, errors.New("a quotation mark is not closed, or stands inside a field")
		}
	case s == blanks:
		fields = strings.Fields(text)
	default:
		fields = strings.Split(text, string(s))
	}
	for i := range fields {
		fields[i] = strings.TrimSpace(fields[i])
	}
	if comment := slices.Index(fields, "#"); comment > 0 && s == blanks {
		fields = fields[:comment]
	}
	for len(fields) > 0 && fields[len(fields)-1] == "" {
		fields = fields[:len(fields)-1]
	}
	return fields, nil
}

// usualWidth is the commonest number of fields; of equals, the later one, as
// titles come first.
func (s separator) usualWidth(rows []row) (usual int) {
	counts := map[int]int{}
	for _, row := range rows {
		fields, _ := s.fields(row.text)
		if counts[len(fields)]++; counts[len(fields)] >= counts[usual] {
			usual = len(fields)
		}
	}
	return usual
}

// fewestCells is the number of cells in the narrowest row that ends in an empty one, or 0.
func (s separator) fewestCells(rows []row) (fewest int) {
	for _, row := range rows {
		if s != blanks && strings.HasSuffix(row.text, string(s)) {
			if fields, _ := s.fields(row.text + "x"); fewest == 0 || len(fields) < fewest {
				fewest = len(fields)
			}
		}
	}
	return fewest
}

// findSeparator tries the comma last, since it may also mark decimals.
func findSeparator(rows []row) (separator, int) {
	const sample = 64
	rows = rows[:min(len(rows), sample)]
	spaced := blanks.usualWidth(rows)
	last, _ := blanks.fields(rows[len(rows)-1].text)
	endsInNumber := len(last) > 2 && number(last[len(last)-1]) != nil
	for _, s := range []separator{'\t', ';', '|', ','} {
		// A matrix starts with an empty corner, and its rows may be empty but for their labels.
		top, _ := s.fields(rows[0].text)
		corner := len(top) > 2 && top[0] == ""
		// "1 2 0,5" is three fields, and not two.
		if width := s.usualWidth(rows); corner || width > 2 || (width == 2 && !endsInNumber) {
			return s, width
		}
	}
	return blanks, spaced
}
