// Package graphfile reads trust graphs in the forms in which they are
// published, and generates them.
package graphfile

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/textfile"
)

// Limits on a graph file. The first is of the text, after unpacking.
const (
	maxBytes     = 256 << 20
	maxLineBytes = 64 << 10
	// MaxEdges is the most edges in one graph, read or generated.
	MaxEdges = 4_000_000
)

var (
	errTooLarge    = fmt.Errorf("the file has more than %d edges or nodes: take a part of it", MaxEdges)
	errSecondGraph = errors.New("a second graph starts here: keep one in the file")
	errBipartite   = errors.New("the graph is bipartite: its edges join two kinds of things, so it is no graph of people")
)

// DefaultType is the type of an edge where nothing gives one.
const DefaultType tacnode.EdgeType = "friend"

// Edge is one person's trust in another.
type Edge struct {
	From, To tacnode.Name
	Type     tacnode.EdgeType
	Trust    tacnode.Trust
}

// Graph is what a file or a generator gave.
type Graph struct {
	// People has everyone named, in order, also those who have no edge.
	People []tacnode.Name
	Edges  []Edge
	// Notes say what was skipped or assumed.
	Notes []string
}

// Options say how to read a file. The zero value suits `from to trust`.
type Options struct {
	Columns []Column
	// Type is for edges that no column gives one.
	Type tacnode.EdgeType
	// Types names the type column's values. Other values name themselves.
	Types map[string]tacnode.EdgeType
	Scale *Scale
}

// Read reads a table of edges, an adjacency matrix, GraphML, GML, Pajek or Matrix
// Market, packed with gzip or not. It tells them apart by content; file is for
// messages. Errors are [*tacnode.ProblemsError].
func Read(r io.Reader, file string, options Options) (*Graph, error) {
	b := &builder{options: options, people: map[string]tacnode.Name{}, places: map[Edge]int{}}
	text, err := b.unpack(r)
	if err == nil {
		err = b.read(text)
	}
	if err == nil && len(b.graph.People) == 0 {
		err = errors.New("the file has no edges: each line should be like `alice bob 0.9`")
	}
	if err != nil {
		problem := tacnode.Problem{File: file, Message: err.Error()}
		if placed, ok := errors.AsType[*lineError](err); ok {
			problem.Line = placed.line
		}
		return nil, &tacnode.ProblemsError{Problems: []tacnode.Problem{problem}}
	}
	if b.selfEdges > 0 {
		b.notef("skipped %d self-%s", b.selfEdges, plural(b.selfEdges, "edge"))
	}
	if b.repeats > 0 {
		b.notef("%d %s replaced an earlier one between the same people", b.repeats, plural(b.repeats, "edge"))
	}
	return &b.graph, nil
}

func (b *builder) unpack(r io.Reader) (string, error) {
	buffered := bufio.NewReader(r)
	head, _ := buffered.Peek(2) // a failure shows again on reading
	r = buffered
	if bytes.Equal(head, []byte{0x1f, 0x8b}) {
		unzipped, err := gzip.NewReader(buffered)
		if err != nil {
			return "", fmt.Errorf("the gzip file is damaged: %w", err)
		}
		r = unzipped
	}
	raw, err := io.ReadAll(io.LimitReader(r, maxBytes+1))
	if err != nil {
		return "", fmt.Errorf("the file cannot be read to its end: %w", err)
	}
	if len(raw) > maxBytes {
		return "", fmt.Errorf("the file has more than %d MiB of text: take a part of it", maxBytes>>20)
	}
	if err := refuseBinary(raw); err != nil {
		return "", err
	}
	b.guesses = textfile.Guessed(raw)
	return textfile.Decode(raw)
}

type lineError struct {
	line int
	error
}

func errorAt(line int, format string, args ...any) error {
	return &lineError{line, fmt.Errorf(format, args...)}
}

func plural(count int, word string) string {
	if count == 1 {
		return word
	}
	return word + "s"
}

// builder collects edges, whatever the format.
type builder struct {
	options            Options
	graph              Graph
	people             map[string]tacnode.Name // by key: the first spelling stands
	places             map[Edge]int            // by edge without its trust
	selfEdges, repeats int
	// guesses is emptied once a name that depends on one has been noted.
	guesses textfile.Guesses
}

// cells is one edge as a file writes it.
type cells struct {
	from, to, kind, weight string
	weighted, undirected   bool
}

func (b *builder) notef(format string, args ...any) {
	b.graph.Notes = append(b.graph.Notes, fmt.Sprintf(format, args...))
}

// parsePerson takes a line break in a spreadsheet's cell for a space.
func parsePerson(text string) (tacnode.Name, error) {
	if strings.Contains(text, "\n") {
		text = strings.Join(strings.Fields(text), " ")
	}
	return tacnode.ParseName(text)
}

// parseCount reads a number of nodes or edges that a file declares.
func parseCount(text string) (int, error) {
	count, err := strconv.Atoi(text)
	switch {
	case err != nil || count < 0:
		return 0, fmt.Errorf("%.40q is not a count", text)
	case count > MaxEdges:
		return 0, errTooLarge
	}
	return count, nil
}

// parsePlace reads the number of one of count nodes.
func parsePlace(text string, count int) (int, error) {
	place, err := strconv.Atoi(text)
	if err != nil || place < 1 || place > count {
		return 0, fmt.Errorf("%.40q is not the number of a node, from 1 to %d", text, count)
	}
	return place, nil
}

func (b *builder) person(text string) (tacnode.Name, error) {
	if text == "" {
		return "", errors.New("an edge needs two people, and one is missing here: fill it in, or remove the line")
	}
	name, err := parsePerson(text)
	if err != nil {
		return "", err
	}
	key := name.Key()
	if first, ok := b.people[key]; ok {
		return first, nil
	}
	name = tacnode.Name(strings.Clone(string(name))) // or it keeps the whole file alive
	if b.guesses.Matters(string(name)) {
		b.notef("the file is not UTF-8, so names such as %q are guesses: if they look wrong, save it as UTF-8", name)
		b.guesses = nil
	}
	b.people[key] = name
	b.graph.People = append(b.graph.People, name)
	return name, nil
}

func (b *builder) add(c cells) (err error) {
	edge := Edge{Trust: tacnode.FullTrust}
	if edge.From, err = b.person(c.from); err != nil {
		return err
	}
	if edge.To, err = b.person(c.to); err != nil {
		return err
	}
	if edge.From == edge.To {
		b.selfEdges++
		return nil
	}
	if edge.Type, err = b.edgeType(c.kind); err != nil {
		return err
	}
	if c.weighted {
		if edge.Trust, err = b.options.Scale.trust(c.weight); err != nil {
			return err
		}
	}
	if len(b.graph.Edges) >= MaxEdges {
		return errTooLarge
	}
	b.put(edge)
	if c.undirected {
		edge.From, edge.To = edge.To, edge.From
		b.put(edge)
	}
	return nil
}

func (b *builder) put(edge Edge) {
	key := Edge{From: edge.From, To: edge.To, Type: edge.Type}
	if place, ok := b.places[key]; ok {
		b.graph.Edges[place] = edge
		b.repeats++
		return
	}
	b.places[key] = len(b.graph.Edges)
	b.graph.Edges = append(b.graph.Edges, edge)
}

func (b *builder) edgeType(value string) (tacnode.EdgeType, error) {
	if value == "" {
		return cmp.Or(b.options.Type, DefaultType), nil
	}
	if named, ok := b.options.Types[value]; ok {
		return named, nil
	}
	for key, named := range b.options.Types {
		if strings.EqualFold(key, value) {
			return named, nil
		}
	}
	return tacnode.ParseEdgeType(strings.Clone(value))
}
