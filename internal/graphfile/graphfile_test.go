package graphfile

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/tacnode/tacnode"
)

func show(g *Graph) string {
	var lines []string
	for _, e := range g.Edges {
		lines = append(lines, fmt.Sprint(e.From, " ", e.Type, " ", e.To, " ", e.Trust))
	}
	return strings.Join(lines, "; ")
}

func scale(t *testing.T, low, high string) *Scale {
	t.Helper()
	s, err := NewScale(low, high)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func packed(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return out.String()
}

const graphMLText = `<?xml version="1.0" encoding="UTF-16"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d0" for="node" attr.name="weight"/>
<key id="d1" for="edge" attr.name="weight"><default>1.0</default></key>
<graph edgedefault="directed"><node id="1"/><node id="2"/><node id="3"/>
<edge source="1" target="2"><data key="d1">0.8</data></edge>
<edge source="2" target="3"/>
</graph></graphml>`

func forms() map[string]string {
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("from\tto\ttrust\r\n1\t2\t0.8\r\n2\t3\t1\r\n")
	all := map[string]string{
		"KONECT":              "% asym posweighted\n% 3 3 3\n1 1 .8\n1 2 .8\n2 3 1\n",
		"KONECT with times":   "% asym posweighted\n1\t2 .8 1289241911\n2\t3 1 1289241912\n",
		"SNAP":                "# Directed graph\n# ToNodeId\tFromNodeId\tWeight\n2\t1\t0.8\n3\t2\t1\n",
		"CSV":                 "1,2,0.8,1289241911.7\n2,3,1,1289241941.5\n",
		"header":              "Weight,Source,Target,Note\n0.8,1,2,\"a, b\"\n1,2,3,\n",
		"unknown header":      "wer,wem,wert\n1,2,0.8\n2,3,1\n",
		"title":               "Ratings from one trader to another\n\n1 2 0.8\n2 3 1\n",
		"title of three":      "Advogato trust network\n1 2 0.8\n2 3 1\n",
		"title and header":    "Our club, 2026;;\n;;\nfrom;to;trust\n1;2;0,8\n2;3;1\n;;\n",
		"Excel's hint":        "\ufeffsep=;\r\n1;2;0,80\r\n2;3;1,00\r\n",
		"quoted commas":       "\"1\",\"2\",\"0,8\"\n\"2\",\"3\",\"1\"\n",
		"blanks and commas":   "1 2 0,8\n2 3 1,0\n",
		"comment at the end":  "1 2 8e-1 # close\n2 3 1\n",
		"later line replaces": "1 2 0.1\n2 3 1\n1 2 0.8\n",
		"UTF-16":              utf16,
		"gzip":                packed("1,2,0.8\n2,3,1\n"),
		"Gephi":               "Source,Target,Type,Weight\n1,2,Directed,0.8\n2,3,Directed,1\n",
		"GraphML":             graphMLText,
	}
	maps.Copy(all, moreForms)
	return all
}

func TestPublishedFormsReadAlike(t *testing.T) {
	for name, text := range forms() {
		g, err := Read(strings.NewReader(text), "f", Options{})
		if want := "1 friend 2 0.8; 2 friend 3 1"; err != nil {
			t.Errorf("%s: %v", name, err)
		} else if show(g) != want || len(g.People) != 3 {
			t.Errorf("%s: got %s among %v, want %s", name, show(g), g.People, want)
		}
	}
}

func TestOptions(t *testing.T) {
	for _, c := range []struct {
		text       string
		options    Options
		want, note string
	}{
		{"1 a b 1\n2 b a 1\n", Options{Columns: []Column{Type, From, To, Trust}, Types: map[string]tacnode.EdgeType{"1": "advice"}}, "a advice b 1; b 2 a 1", ""},
		{"a,b,-10\nb,c,3\n", Options{Type: "trade", Scale: scale(t, "-10", "10")}, "a trade b 0; b trade c 0.65", ""},
		{"a b 0.00005\nb c 0.000049\nc d 0.12345\n", Options{Scale: scale(t, "0", "1")}, "a friend b 0.0001; b friend c 0; c friend d 0.1235", ""},
		{"a b 1\nb c 4\n", Options{Scale: scale(t, "4", "1")}, "a friend b 1; b friend c 0", ""},
		{"Ann ann 1\nann Bo 1\nbo bo 1\n", Options{}, "Ann friend Bo 1", "skipped 2 self-edges"},
		{"% sym unweighted\n1 2\n", Options{}, "1 friend 2 1; 2 friend 1 1", "undirected"},
		{"u v\nv w\n", Options{}, "u friend v 1; v friend w 1", "trust 1"},
		{"Ann B Lee,Bo Li,0.5\n", Options{}, "Ann B Lee friend Bo Li 0.5", ""},
	} {
		g, err := Read(strings.NewReader(c.text), "f", c.options)
		if err != nil {
			t.Errorf("%q: %v", c.text, err)
		} else if show(g) != c.want || !strings.Contains(strings.Join(g.Notes, "\n"), c.note) {
			t.Errorf("%q: got %s %q, want %s and a note of %q", c.text, show(g), g.Notes, c.want, c.note)
		}
	}
}

func TestDoubtGetsAMessageWithItsLine(t *testing.T) {
	for _, c := range []struct {
		text  string
		scale *Scale
		want  string
	}{
		{"a b 1\nb c 4\n", nil, "f:2: the weight 4 is outside 0..1"},
		{"a b 11\n", scale(t, "-10", "10"), "f:1: the weight 11 is outside the scale"},
		{"a b 0.12345\n", nil, "f:1: the weight 0.12345 has more than four"},
		{"a;b;1,234\n", scale(t, "0", "5000"), "f:1: the comma"},
		{"a,b,0,5\nb,c,0,7\n", nil, "f:1: 0,5 could be one weight or two columns"},
		{"a,b,1\nb,c,0,7\nc,d,1\n", nil, "f:2: the line has 4 fields"},
		{"a b 1\nb c\nc d 1\n", nil, "f:2: the line has no `trust`"},
		{"1,2,\n2,3,\n", nil, "f:1: the line has no `trust`"},
		{"a b high\nb c 1\n", nil, `f:1: the weight "high" is not a number`},
		{"a b 1e999999999\n", nil, "f:1: the weight"},
		{"from,to,closeness\na,b,0.1\n", nil, "f:1: no column of this header"},
		{"from,to,trust,weight\na,b,1,1\n", nil, "f:1: two columns"},
		{"weight,x,y\n1,2,1\n1,3,1\n", nil, "f:1: this header does not say"},
		{"% bip unweighted\n1 1\n", nil, "f:1: the graph is bipartite"},
		{"a b 1\n" + strings.Repeat("x", maxLineBytes+1), nil, "f:2: the line is longer"},
		{"# nothing\n", nil, "f: the file has no edges"},
		{packed("a b 1\n")[:20], nil, "f: the file cannot be read to its end"},
		{"<html>\n", nil, "f:1: this is <html>"},
		{strings.Replace(graphMLText, "0.8", "8", 1), nil, "f:6: the weight 8"},
		{strings.TrimSuffix(graphMLText, "</graphml>"), nil, "f:8: the XML is broken"},
	} {
		_, err := Read(strings.NewReader(c.text), "f", Options{Scale: c.scale})
		if !errors.Is(err, tacnode.ErrInvalid) || !strings.HasPrefix(err.Error(), c.want) {
			t.Errorf("%.60q: got %v, want %s", c.text, err, c.want)
		}
	}
}

func TestParseColumns(t *testing.T) {
	if got, err := ParseColumns([]string{"_", "From", "to", "weight"}); err != nil || !slices.Equal(got, []Column{Skip, From, To, Trust}) {
		t.Errorf("got %v, %v", got, err)
	}
	for words, want := range map[string]string{"from to trsut": "did you mean trust", "from trust": "need", "from to to": "two columns"} {
		if _, err := ParseColumns(strings.Fields(words)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", words, err, want)
		}
	}
}

func TestGenerators(t *testing.T) {
	busiest := map[Model]int{}
	for _, model := range []Model{SmallWorld, ScaleFree} {
		recipe := Recipe{Model: model, Nodes: 2000, Degree: 6, Rewire: 0.1, Seed: 1}
		g, err := Generate(recipe)
		if err != nil {
			t.Fatal(err)
		}
		same, _ := Generate(recipe)
		recipe.Seed++
		other, _ := Generate(recipe)
		if !reflect.DeepEqual(g, same) || reflect.DeepEqual(g, other) {
			t.Errorf("%s: the seed alone should settle the graph", model)
		}
		links, seen := map[tacnode.Name]int{}, map[[2]tacnode.Name]bool{}
		for _, e := range g.Edges {
			if e.From == e.To || seen[[2]tacnode.Name{e.From, e.To}] {
				t.Fatalf("%s: %v is a self-edge or a repeat", model, e)
			}
			seen[[2]tacnode.Name{e.From, e.To}] = true
			links[e.From]++
			links[e.To]++
			busiest[model] = max(busiest[model], links[e.From], links[e.To])
		}
		if len(links) != 2000 || len(g.Edges) < 11900 || len(g.Edges) > 12000 {
			t.Errorf("%s: %d edges among %d people", model, len(g.Edges), len(links))
		}
	}
	if busiest[SmallWorld] > 24 || busiest[ScaleFree] < 100 {
		t.Errorf("only a scale-free graph should have hubs: %v", busiest)
	}
	if _, err := Generate(Recipe{Model: SmallWorld, Nodes: 4, Degree: 4}); err == nil {
		t.Error("four people cannot each have four neighbours")
	}
}

func FuzzRead(f *testing.F) {
	for _, text := range forms() {
		f.Add([]byte(text))
	}
	f.Add([]byte(`"0`))
	f.Fuzz(func(t *testing.T, raw []byte) {
		g, err := Read(bytes.NewReader(raw), "f", Options{})
		if err != nil {
			return
		}
		for _, e := range g.Edges {
			if e.From.Key() == e.To.Key() || e.Trust > tacnode.FullTrust || e.Type == "" {
				t.Fatalf("bad edge %v", e)
			}
		}
	})
}
