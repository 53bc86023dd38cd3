package graphfile

import (
	"strings"
	"testing"
)

const (
	gmlText = `# a comment
Creator "a [tool]"
graph
[
  node [ id 7 label "1" graphics [ id 9 ] ]
  node [ id 8 label "&#50;" ]
  node [ id 3 ]
  edge [ source 7 target 8 value 0.8 graphics [ weight 4 ] ]
  edge [ source 8 target 3 value 1 note "two
lines" ]
  directed 1
]`
	marketBanner = "%%MatrixMarket matrix coordinate real general\n"
)

// moreForms are further files with the same graph as forms.
var moreForms = map[string]string{
	"GML":                   gmlText,
	"Pajek":                 "% made by hand\n*Network club\n*Vertices 3\n1 \"1\" 0.1 0.2\n*Arcs\n1 2 0.8 c Blue\n2 3\n*Edges\n*Partition p\n*Vertices 3\n1\n1\n2\n",
	"GraphML with two keys": strings.Replace(graphMLText, `<key id="d0" for="node"`, `<key id="d0" for="edge"`, 1),
	"Pajek matrix":          "*vertices 3\n*matrix\n0 0.8 0\n0 0 1\n0 0 0\n",
	"Matrix Market":         marketBanner + "% note\n3 3 2\n1 2 8.0e-01\n2 3 1\n",
	"Matrix Market array":   "%%MatrixMarket matrix array real general\n3 3\n0\n0\n0\n0.8\n0\n0\n0\n1\n0\n",
	"NetworkX":              "1 2 {'note': \"it's, {so}\", 'weight': np.float64(0.8)}\n2 3 {'weight': 1, 'more': {'weight': 5}}\n",
	"NetworkX with commas":  "1,2,{'weight': 0.8}\n2,3,{'weight': 1}\n",
	"cell with line break":  "from,to,trust,\"a\nnote\"\n1,2,0.8,\"met \"\"once\"\"\n\n# 3,1,1\n3,1,1\"\n2,3,1,\n",
	"bare matrix":           "0 0.8 0\n0 0 1\n0 0 0\n",
	"matrix with a title":   "Our club\n0;0,8;0\n0;0;1\n0;0;0\n",
	"labelled matrix":       ",3,2,1\n1,,0.8,\n2,1,,\n3,,,\n",
}

func TestOtherShapesOfGraphs(t *testing.T) {
	const both = "a friend b 1; b friend a 1"
	for text, want := range map[string]string{
		`graph [ node [ id 1 label "a" ] node [ id 2 label "b" ] edge [ source 1 target 2 ] ]`:            both,
		`graph [ directed 1 node [ id 1 label "a" ] node [ id 2 label "A" ] edge [ source 1 target 2 ] ]`: "1 friend 2 1",

		"*Vertices 2\n1 a\n2 b\n*Edges\n1 2\n":                             both,
		"*Vertices 2\n1 \"a a\"\n2 b\n*Arcslist :1 \"advice\"\n1 2\n":      "a a advice b 1",
		"%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n2 1\n": "2 friend 1 1; 1 friend 2 1",
		"%%MatrixMarket matrix array real symmetric\n2 2\n0\n.5\n0\n":      "2 friend 1 0.5; 1 friend 2 0.5",

		"a b {}\nb a {}\n":                     both,
		"a b {'type': 'family'}\n":             "a family b 1",
		"\"Ann\nLee\",b,1\n":                   "Ann Lee friend b 1",
		"0 1 1\n0 0 0\n1 0 0\n":                "1 friend 2 1; 1 friend 3 1; 3 friend 1 1",
		",B,A\na,1,0\nb,0,1\n":                 both,
		"a b\na 0 1\nb 1 0\n":                  both,
		"a,b,c\n0,1,0\n1,0,0\n0,0,0\n":         both,
		"a,0,1,0\nb,1,0,0\nc,0,0,0\n":          both,
		"1 2 1\n2 3 1\n3 1 1\n":                "1 friend 2 1; 2 friend 3 1; 3 friend 1 1",
		"0 1 1\n1 2 1\n2 0 1\n":                "0 friend 1 1; 1 friend 2 1; 2 friend 0 1",
		"from,to\n0,1\n1,0\n":                  "0 friend 1 1; 1 friend 0 1",
		"1 2 1\n2 1 1\n#\n1 2 1\n":             "1 friend 2 1; 2 friend 1 1",
		"Source: a\nYear: b\n\n1 2 1\n2 1 1\n": "1 friend 2 1; 2 friend 1 1",
	} {
		if g, err := Read(strings.NewReader(text), "f", Options{}); err != nil {
			t.Errorf("%q: %v", text, err)
		} else if show(g) != want {
			t.Errorf("%q: got %s, want %s", text, show(g), want)
		}
	}
}

func TestWhatIsNotReadIsNamed(t *testing.T) {
	for text, want := range map[string]string{
		"// ours\nstrict digraph G {\na -> b\n}\n":        "DOT",
		`{"nodes": [], "links": []}`:                      "JSON",
		"<?xml version=\"1.0\"?>\n<gexf/>":                "GEXF",
		"DL n=2\nformat = edgelist1\ndata:\n1 2\n":        "UCINET",
		"*Node data\nID\na\n":                             "VNA",
		"nodedef>name VARCHAR\na\n":                       "GDF",
		"c note\np edge 2 1\ne 1 2\n":                     "DIMACS",
		"1 Ann\n2 Bo\n#\n1 2\n":                           "Trivial Graph Format",
		"# a\nb 0.5\nc 0.5\n# b\nc 1.0\n":                 "LGL",
		"a b c\nb c\nc\n":                                 "adjacency list",
		"a: b\nb: c\n":                                    "adjacency list",
		"a 1\nb {'weight': 1}\n":                          "multiline adjacency list",
		"BZh11AY&SY":                                      "bzip2",
		packed(strings.Repeat("\x00", 257) + "ustar\x00"): "tar",

		"0 x 1\n1 0 0\n0 1 0\n":              `f:1: the weight "x"`,
		",a,b\na,0,1\nb,?,0\n":               `f:3: the weight "?"`,
		",a,b\na,0,1\nb,1,0\nTotal,1,1\n":    `"Total" does not head`,
		"0 1\n1 0\n":                         "f:1: this could be an adjacency matrix",
		"0 3 2\n1 0 1\n2 4 0\n":              "f:1: this could be an adjacency matrix",
		"0 1 1 0\n1 0 0 1\n0 1 0 1\n":        "not square",
		"a b {'weight': 0.5}\nb c {}\n":      "f:2: the weight is missing",
		"a b {'weight': 1, 'trust': 1}\n":    "f:1: both",
		"a b {'weight: 1}\n":                 "f:1: the attributes",
		"a,b,1,\"x\ny\"\nb,c,7,\n":           "f:3: the weight 7",
		"a,b,1\nb,\"c,1\nc,d,1\nd,\"e\",1\n": "f:2: a quotation mark",

		strings.TrimSuffix(gmlText, "]"):                    "ends too early",
		strings.Replace(gmlText, "target 3", "target 4", 1): "f:9: the edge needs",
		gmlText + " graph [ ]":                              "second graph",
		"*Vertices 2\n*Arcs\n1 3\n":                         "f:3: there is no vertex",
		"*Vertices 4 2\n":                                   "bipartite",
		"*Vertices 99999999999\n":                           "more than",
		marketBanner + "3 3 2\n1 2 1\n":                     "declares 2 entries and has 1",
		marketBanner + "3 4 1\n1 2 1\n":                     "not square",
		marketBanner + "3 3 1\n0 2 1\n":                     "f:3: \"0\" is not the number",
		"%%MatrixMarket matrix coordinate complex general":  "complex",
	} {
		if _, err := Read(strings.NewReader(text), "f", Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %s", text, err, want)
		}
	}
}

func TestAGuessedNameIsNoted(t *testing.T) {
	g, err := Read(strings.NewReader("\xc8\xe2\xe0\xed b 1\n"), "f", Options{})
	if err != nil || len(g.Notes) != 1 || !strings.Contains(g.Notes[0], "not UTF-8") {
		t.Errorf("got %v, %v", g, err)
	}
}
