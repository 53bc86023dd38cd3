package graphfile

import (
	"cmp"
	"html"
	"strings"
)

// gmlScanner splits GML into keys, values and brackets.
type gmlScanner struct {
	rest string
	line int
}

// next returns a token, a string with its quotation marks, or "" at the end.
func (s *gmlScanner) next() string {
	for s.rest != "" {
		end := 1
		switch s.rest[0] {
		case '\n', ' ', '\t':
			s.take(1)
			continue
		case '#':
			_, s.rest, _ = strings.Cut(s.rest, "\n")
			s.line++
			continue
		case '[', ']':
		case '"':
			if end = strings.IndexByte(s.rest[1:], '"') + 2; end < 2 {
				end = len(s.rest)
			}
		default:
			if end = strings.IndexAny(s.rest, " \t\n[]\""); end < 0 {
				end = len(s.rest)
			}
		}
		return s.take(end)
	}
	return ""
}

func (s *gmlScanner) take(length int) (token string) {
	token, s.rest = s.rest[:length], s.rest[length:]
	s.line += strings.Count(token, "\n")
	return token
}

// gml is what a GML file has said so far.
type gml struct {
	nodes    []node
	edges    []attributed
	keys     attributeKeys
	graphs   int
	directed bool
}

func (b *builder) readGML(text string) error {
	file := &gml{keys: attributeKeys{}}
	if err := file.scan(&gmlScanner{rest: text, line: 1}); err != nil {
		return err
	}
	names, err := b.addNodes(file.nodes)
	if err != nil {
		return err
	}
	for i := range file.edges {
		edge := &file.edges[i]
		for _, end := range []*string{&edge.from, &edge.to} {
			name, known := names[*end]
			if !known {
				return errorAt(edge.line, "the edge needs a source and a target that are ids of nodes, and no node has the id %.40q", *end)
			}
			*end = name
		}
		edge.undirected = !file.directed
	}
	if !file.directed {
		b.notef("the file does not say `directed 1`, so each edge goes both ways")
	}
	return b.addAttributed(file.edges, file.keys)
}

func (g *gml) scan(s *gmlScanner) error {
	const deepest = 32
	var open []string // the keys of the lists that are not closed yet
	for key := s.next(); key != "" || len(open) > 0; key = s.next() {
		if key == "]" && len(open) > 0 {
			open = open[:len(open)-1]
			continue
		}
		line, value := s.line, s.next()
		var err error
		switch {
		case key == "" || value == "":
			return errorAt(line, "the GML ends too early: a bracket or a quotation mark is not closed")
		case strings.ContainsAny(key, `[]"`) || value == "]" || len(open) > deepest:
			return errorAt(line, "the GML is broken at %.40q: it should be pairs of a key and a value", key)
		case value == "[":
			open = append(open, strings.ToLower(key))
			err = g.begin(strings.Join(open, " "), line)
		default:
			err = g.set(strings.Join(open, " "), strings.ToLower(key), strings.TrimSpace(html.UnescapeString(strings.Trim(value, `"`))))
		}
		if err != nil {
			return &lineError{line, err}
		}
	}
	return nil
}

func (g *gml) begin(path string, line int) error {
	switch path {
	case "graph":
		if g.graphs++; g.graphs > 1 {
			return errSecondGraph
		}
	case "graph node":
		g.nodes = append(g.nodes, node{line: line})
	case "graph edge":
		g.edges = append(g.edges, attributed{line: line})
	}
	if max(len(g.nodes), len(g.edges)) > MaxEdges {
		return errTooLarge
	}
	return nil
}

func (g *gml) set(path, key, value string) error {
	switch path {
	case "graph":
		if key == "directed" {
			g.directed = value != "0"
		}
	case "graph node":
		switch n := &g.nodes[len(g.nodes)-1]; key {
		case "id":
			n.id = value
		case "label":
			n.label = value
		case "name": // igraph's
			n.label = cmp.Or(n.label, value)
		}
	case "graph edge":
		switch edge := &g.edges[len(g.edges)-1]; key {
		case "source":
			edge.from = value
		case "target":
			edge.to = value
		default:
			return g.keys.set(&edge.cells, key, value)
		}
	}
	return nil
}
