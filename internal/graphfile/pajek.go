package graphfile

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// pajek is a Pajek file, at one of its sections.
type pajek struct {
	*builder
	nodes []node
	names map[string]string
	// section is the heading in lower case, and relation the type that it gives.
	section, relation string
	// matrixRows counts the rows of a *Matrix so far.
	matrixRows int
	weighted   bool
}

var pajekWord = regexp.MustCompile(`"[^"]*"|\S+`)

func (b *builder) readPajek(text string) error {
	file := &pajek{builder: b}
	for row := range contentRows(text) {
		words := pajekWord.FindAllString(row.text, -1)
		for i := range words {
			words[i] = strings.Trim(words[i], `"`)
		}
		read := file.readRow
		if strings.HasPrefix(row.text, "*") {
			read = file.begin
		}
		if err := read(words); err != nil {
			return &lineError{row.line, err}
		}
	}
	if err := file.endSection(); err != nil {
		return err
	}
	if !file.weighted {
		b.notef("no line gives a weight, so every edge has the weight 1")
	}
	return nil
}

func (p *pajek) begin(words []string) error {
	if err := p.endSection(); err != nil {
		return err
	}
	previous := p.section
	p.section, p.relation, p.matrixRows = strings.ToLower(words[0]), "", 0
	switch p.section {
	case "*network":
		if p.nodes != nil {
			return errSecondGraph
		}
	case "*vertices":
		if previous == "*partition" || previous == "*vector" || previous == "*permutation" {
			p.section = "*values" // these count their values under the same heading
			return nil
		}
		return p.declare(words[1:])
	case "*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix":
		// One of several relations is headed `*Arcs :2 "advice"`.
		if len(words) > 1 && strings.HasPrefix(words[1], ":") {
			p.relation = strings.TrimPrefix(words[len(words)-1], ":")
		}
	case "*partition", "*vector", "*permutation", "*cluster":
	default:
		return fmt.Errorf("the Pajek section %.40q is not read: remove it", words[0])
	}
	return nil
}

func (p *pajek) declare(counts []string) error {
	switch {
	case p.nodes != nil:
		return errSecondGraph
	case len(counts) > 1 && isNumber(counts[1]):
		return errBipartite
	case len(counts) == 0:
		return errors.New("*Vertices needs their number after it")
	}
	count, err := parseCount(counts[0])
	p.nodes = make([]node, count)
	for i := range p.nodes {
		p.nodes[i].id = strconv.Itoa(i + 1)
	}
	return err
}

func (p *pajek) endSection() (err error) {
	switch {
	case p.section == "*vertices":
		p.names, err = p.addNodes(p.nodes)
	case p.section == "*matrix" && p.matrixRows != len(p.nodes):
		err = fmt.Errorf("the matrix has %d rows for %d vertices", p.matrixRows, len(p.nodes))
	}
	return err
}

func (p *pajek) readRow(words []string) error {
	switch p.section {
	case "*vertices":
		place, err := parsePlace(words[0], len(p.nodes))
		if err == nil && len(words) > 1 {
			p.nodes[place-1].label = words[1]
		}
		return err
	case "*arcs", "*edges":
		return p.readEdge(words)
	case "*arcslist", "*edgeslist":
		for _, to := range words[1:] {
			if err := p.addEdge(words[0], to, cells{kind: p.relation}); err != nil {
				return err
			}
		}
	case "*matrix":
		if p.matrixRows++; len(words) != len(p.nodes) {
			return fmt.Errorf("the row has %d values for %d vertices", len(words), len(p.nodes))
		}
		for i, weight := range words {
			if isNoEdge(weight) {
				continue
			}
			if err := p.addEdge(strconv.Itoa(p.matrixRows), strconv.Itoa(i+1), cells{kind: p.relation, weight: weight, weighted: true}); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *pajek) readEdge(words []string) error {
	edge := cells{kind: p.relation}
	if relation, ok := strings.CutSuffix(words[0], ":"); ok {
		edge.kind, words = relation, words[1:]
	}
	if len(words) < 2 {
		return errors.New("an edge needs the numbers of two vertices")
	}
	// What follows the weight, or stands in its place, is pairs such as `c Blue` that say how to draw the edge.
	if rest := words[2:]; len(rest) == 1 || len(rest) > 1 && strings.ContainsAny(rest[0], "0123456789") {
		edge.weight, edge.weighted = rest[0], true
	}
	return p.addEdge(words[0], words[1], edge)
}

func (p *pajek) addEdge(from, to string, edge cells) error {
	for _, id := range []string{from, to} {
		if p.names[id] == "" {
			return fmt.Errorf("there is no vertex %.40q: *Vertices declares %d", id, len(p.nodes))
		}
	}
	edge.from, edge.to, edge.undirected = p.names[from], p.names[to], strings.HasPrefix(p.section, "*edges")
	if p.weighted = p.weighted || edge.weighted; !edge.weighted {
		edge.weight, edge.weighted = "1", true // Pajek's default, which a scale must see too
	}
	return p.add(edge)
}
