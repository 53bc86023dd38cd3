package graphfile

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// headBytes is how much of a file is looked at to tell its form.
const headBytes = 64 << 10

// binaryForms are known by the bytes that they have at an offset.
var binaryForms = []struct {
	offset      int
	magic, name string
}{
	{0, "PK\x03\x04", "a zip archive or a spreadsheet"},
	{0, "\xd0\xcf\x11\xe0", "an Excel spreadsheet"},
	{4, "1AY&SY", "a bzip2 archive"},
	{0, "\xfd7zXZ", "an xz archive"},
	{0, "\x28\xb5\x2f\xfd", "a Zstandard archive"},
	{0, "7z\xbc\xaf", "a 7-Zip archive"},
	{257, "ustar\x00", "a tar archive"},
	{257, "ustar  \x00", "a tar archive"},
	{0, "PAR1\x15", "a Parquet file"},
	{0, "\x93NUMPY", "a NumPy array"},
	{0, "MATLAB 5.0 MAT", "a MATLAB file"},
	{0, "\x89HDF", "an HDF5 file"},
	{0, "SQLite format 3", "an SQLite database"},
	{0, "\x80\x04\x95", "a Python pickle"},
	{0, "\x80\x05\x95", "a Python pickle"},
}

func refuseBinary(raw []byte) error {
	for _, form := range binaryForms {
		if end := form.offset + len(form.magic); len(raw) >= end && string(raw[form.offset:end]) == form.magic {
			return fmt.Errorf("this is %s: unpack it, or save it as CSV", form.name)
		}
	}
	return nil
}

// opening matches a file that starts so, after any comments.
func opening(pattern string) *regexp.Regexp {
	return regexp.MustCompile(`(?i)\A(?:\s|(?:#|%|//).*\n|/\*(?s:.*?)\*/)*(?:` + pattern + `)`)
}

var (
	marketOpening = regexp.MustCompile(`(?i)\A\s*%%?MatrixMarket\s`)
	gmlOpening    = opening(`(?:\w+\s+(?:"[^"]*"|[\d.]+)\s+)*graph\s*\[`)
	pajekOpening  = opening(`\*(?:network|vertices|arcs|edges)`)
)

// otherForms are refused by name, as some of them would pass for a table.
var otherForms = []struct {
	name    string
	opening *regexp.Regexp
}{
	{"Graphviz DOT", opening(`(?:strict\s+)?(?:di)?graph(?:\s+(?:"[^"]*"|[\pL\pN_]+))?\s*\{`)},
	{"JSON", opening(`\{\s*["}]|\[\s*[\[{"\]]`)},
	{"UCINET DL", opening(`dl[\s,]+(?:n[rcm]?\s*[=\s]\s*\d+[\s,]+[a-z]|n[rcm]?\s*=|format\b)`)},
	{"NetDraw VNA", opening(`\*(?:node|tie) (?:data|properties)`)},
	{"GUESS GDF", opening(`(?:node|edge)def>`)},
	{"Tulip TLP", opening(`\(tlp\s`)},
	{"LEDA", opening(`LEDA\.GRAPH`)},
	{"DIMACS", opening(`(?:c(?:\s.*)?\n\s*)*p\s+[a-z]+\s+\d+\s+\d+\s*\n(?:c(?:\s.*)?\n)*[aen]\s`)},
	{"graph6 or sparse6", opening(`>>(?:di)?(?:graph|sparse)6<<`)},
	{"Mermaid", opening(`(?:graph|flowchart) +(?:TB|TD|BT|LR|RL);?\s*\n`)},
	{"RDF", opening(`@prefix\s|@base\s|<https?://`)},
	{"YAML", opening(`---\s*\n|(?:nodes|edges|links|graph):\s*\n`)},
	{"LGL", regexp.MustCompile(`\A(?:# \S+\n(?:[^#\s]+(?: \d*\.\d+)?\n)*)*# \S+\n(?:[^#\s]+(?: \d*\.\d+)?\n)+# \S+\n`)},
	{"an adjacency list", opening(`(?:[^\s:,;]+:(?:[ \t].*)?(?:\n|\z)){2,}\s*\z|(?:[^\s:,;]+:(?:[ \t].*)?\n){16}`)},
}

func unsupported(form string) error {
	return fmt.Errorf("this looks like %s, which is not read: export the graph as GraphML, GML, or CSV with one edge a line", form)
}

// read tells a file's form from its start, and reads it.
func (b *builder) read(text string) error {
	head := text[:min(len(text), headBytes)]
	for _, form := range otherForms {
		if form.opening.MatchString(head) {
			return unsupported(form.name)
		}
	}
	switch {
	case strings.HasPrefix(strings.TrimSpace(head), "<"):
		return b.readGraphML(text)
	case marketOpening.MatchString(head):
		return b.readMatrixMarket(text)
	case gmlOpening.MatchString(head):
		return b.readGML(text)
	case pajekOpening.MatchString(head):
		return b.readPajek(text)
	case isTGF(text):
		return unsupported("Trivial Graph Format")
	}
	return b.readTable(text)
}

// isTGF reports whether a lone # stands between a list of nodes and an edge between two of them.
func isTGF(text string) bool {
	nodes, edges, found := strings.Cut(text, "\n#\n")
	if !found {
		return false
	}
	ids := map[string]bool{}
	for line := range strings.Lines(nodes) {
		id, label, _ := strings.Cut(strings.TrimSpace(line), " ")
		// An edge list repeats its first column, or has numbers in its others.
		if ids[id] || strings.ContainsAny(id, "#%,;\t") || slices.ContainsFunc(strings.Fields(label), func(word string) bool {
			return word != id && (ids[word] || strings.Contains(word, ".") && isNumber(word))
		}) {
			return false
		}
		ids[id] = true
	}
	first, _, _ := strings.Cut(edges, "\n")
	ends := strings.Fields(first)
	return len(ends) >= 2 && ids[ends[0]] && ids[ends[1]]
}

// isAdjacencyList reports whether rows of many lengths each start with another
// person, and go on with people who have rows too.
func (t *table) isAdjacencyList() bool {
	heads, widths := map[string]bool{}, map[int]bool{}
	var others []string
	for _, row := range t.rows {
		fields, _ := t.separator.fields(row.text)
		if len(fields) == 0 || heads[fields[0]] {
			return false
		}
		heads[fields[0]], widths[len(fields)], others = true, true, append(others, fields[1:]...)
	}
	// A first row of one field may be a title.
	if first, _ := t.separator.fields(t.rows[0].text); len(first) == 1 && !slices.Contains(others, first[0]) {
		delete(widths, 1)
	}
	return len(widths) > 1 && !slices.ContainsFunc(others, func(field string) bool { return !heads[field] })
}
