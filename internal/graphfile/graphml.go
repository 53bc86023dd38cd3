package graphfile

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
)

// graphML is what a GraphML file has declared so far.
type graphML struct {
	// keys may have several of one name: NetworkX declares one for each type of number.
	keys       map[Column][]graphMLKey
	undirected bool
}

// xmlForms names other forms by their root element.
var xmlForms = map[string]string{"gexf": "GEXF", "graph": "XGMML", "gxl": "GXL", "RDF": "RDF", "DynamicNetwork": "DyNetML"}

type graphMLKey struct {
	ID      string `xml:"id,attr"`
	For     string `xml:"for,attr"`
	Name    string `xml:"attr.name,attr"`
	Default string `xml:"default"`
}

type graphMLEdge struct {
	Source   string `xml:"source,attr"`
	Target   string `xml:"target,attr"`
	Directed string `xml:"directed,attr"`
	Data     []struct {
		Key   string `xml:"key,attr"`
		Value string `xml:",chardata"`
	} `xml:"data"`
}

func (b *builder) readGraphML(text string) error {
	decoder := xml.NewDecoder(strings.NewReader(text))
	// The text is UTF-8 by now, whatever its declaration says.
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	file := &graphML{keys: map[Column][]graphMLKey{}}
	for root := true; ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			break
		}
		line, _ := decoder.InputPos()
		if start, ok := token.(xml.StartElement); ok {
			if form := xmlForms[start.Name.Local]; root && form != "" {
				return &lineError{line, unsupported(form)}
			} else if root && start.Name.Local != "graphml" {
				return errorAt(line, "this is <%.40s>, not GraphML: export the graph as GraphML or CSV", start.Name.Local)
			}
			root, err = false, b.readElement(file, decoder, start)
		}
		if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
			return errorAt(syntax.Line, "the XML is broken: %s", syntax.Msg)
		}
		if err != nil {
			return &lineError{line, err}
		}
	}
	if _, ok := file.keys[Trust]; !ok {
		b.noteUnweighted()
	}
	return nil
}

func (b *builder) readElement(file *graphML, decoder *xml.Decoder, start xml.StartElement) error {
	switch start.Name.Local {
	case "key":
		var key graphMLKey
		if err := decoder.DecodeElement(&key, &start); err != nil {
			return err
		}
		return file.declare(key)
	case "graph":
		if file.undirected = attribute(start, "edgedefault") == "undirected"; file.undirected {
			b.noteUndirected()
		}
	case "node":
		_, err := b.person(attribute(start, "id"))
		return err
	case "edge":
		var edge graphMLEdge
		if err := decoder.DecodeElement(&edge, &start); err != nil {
			return err
		}
		return b.add(file.cells(edge))
	case "hyperedge":
		return errors.New("a hyperedge has no issuer and subject: write it as edges")
	}
	return nil
}

func (g *graphML) declare(key graphMLKey) error {
	key.Name = cmp.Or(key.Name, key.ID)
	column := heading(key.Name)
	if (key.For != "edge" && key.For != "all" && key.For != "") || (column != Trust && column != Type) {
		return nil
	}
	if others := g.keys[column]; others != nil && others[0].Name != key.Name {
		return fmt.Errorf("both %.40q and %.40q could be the edges' %s: remove or rename one", others[0].Name, key.Name, column)
	}
	g.keys[column] = append(g.keys[column], key)
	return nil
}

func (g *graphML) cells(edge graphMLEdge) cells {
	value := func(column Column) (string, bool) {
		usual := ""
		for _, key := range g.keys[column] {
			for _, data := range edge.Data {
				if data.Key == key.ID {
					return strings.TrimSpace(data.Value), true
				}
			}
			usual = cmp.Or(usual, strings.TrimSpace(key.Default))
		}
		return usual, g.keys[column] != nil
	}
	c := cells{from: edge.Source, to: edge.Target}
	c.undirected = edge.Directed == "false" || (g.undirected && edge.Directed != "true")
	c.kind, _ = value(Type)
	c.weight, c.weighted = value(Trust)
	return c
}

func attribute(start xml.StartElement, name string) string {
	for _, attr := range start.Attr {
		if attr.Name.Local == name {
			return attr.Value
		}
	}
	return ""
}
