package graphfile

import (
	"fmt"
	"slices"
	"strings"
)

// attributed is an edge in a form that names each of its attributes.
type attributed struct {
	cells
	line int
}

// attributeKeys has the one name under which a file gives its edges' trust, and their type.
type attributeKeys map[Column]string

// set takes an attribute that is the edge's trust or type, and ignores any other.
func (k attributeKeys) set(edge *cells, key, value string) error {
	column := heading(key)
	if column != Trust && column != Type {
		return nil
	}
	if first, ok := k[column]; ok && first != key {
		return fmt.Errorf("both %.40q and %.40q could be the edges' %s: remove or rename one", first, key, column)
	}
	k[column] = key
	if column == Trust {
		edge.weight = value
	} else {
		edge.kind = value
	}
	return nil
}

// addAttributed adds the edges. If any has a weight all must, or one would get full trust unnoticed.
func (b *builder) addAttributed(edges []attributed, keys attributeKeys) error {
	_, weighted := keys[Trust]
	if !weighted {
		b.noteUnweighted()
	}
	for _, edge := range edges {
		edge.weighted = weighted
		if err := b.add(edge.cells); err != nil {
			return &lineError{edge.line, err}
		}
	}
	return nil
}

func (b *builder) noteUnweighted() {
	b.notef("no edge attribute is called trust or weight, so every edge has trust 1")
}

func (b *builder) noteUndirected() {
	b.notef("the file says that it is undirected, so each edge goes both ways")
}

// node is a person in a form whose edges refer to ids.
type node struct {
	id, label string
	line      int
}

// addNodes returns the nodes' names by id. Labels name them, unless two would become one person.
func (b *builder) addNodes(nodes []node) (map[string]string, error) {
	names, taken := make(map[string]string, len(nodes)), make(map[string]bool, len(nodes))
	byID := slices.ContainsFunc(nodes, func(n node) bool {
		name, err := parsePerson(n.name())
		repeated := taken[name.Key()]
		taken[name.Key()] = true
		return err != nil || repeated
	})
	if byID {
		b.notef("some labels are repeated or are no names, so people are named by their ids")
	}
	for _, n := range nodes {
		if _, repeated := names[n.id]; repeated {
			return nil, errorAt(n.line, "two nodes have the id %.40q: give each its own", n.id)
		}
		if names[n.id] = n.name(); byID {
			names[n.id] = n.id
		}
		if _, err := b.person(names[n.id]); err != nil {
			return nil, &lineError{n.line, err}
		}
	}
	return names, nil
}

func (n node) name() string {
	if strings.TrimSpace(n.label) == "" {
		return n.id
	}
	return n.label
}
