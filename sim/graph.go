package sim

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/graphfile"
	"github.com/tacnode/tacnode/internal/yamlfile"
)

// dataVariable names the folder of the public networks.
const dataVariable = "TACNODE_DATA"

// readGraph adds the edges of a file or a generator. Its error is about that file.
func (p *parser) readGraph(node *yaml.Node) (err error) {
	if node == nil {
		return nil
	}
	fileKeys, recipeKeys := []string{"file", "columns", "types", "scale"}, []string{"generate", "nodes", "degree", "rewire", "seed"}
	fields := p.Fields(node, "graph", append(append([]string{"type"}, fileKeys...), recipeKeys...)...)
	kind, _ := yamlfile.Value(p.File, fields["type"], "type", tacnode.ParseEdgeType)
	var graph *graphfile.Graph
	if fields["generate"] != nil {
		p.forbid(fields, fileKeys, "a graph from a file")
		graph = p.generate(node, fields, kind)
	} else {
		p.forbid(fields, recipeKeys, "a generated graph")
		p.require(node, "graph", fields, "file")
		graph, err = p.readGraphFile(fields, kind)
	}
	if graph == nil {
		return err
	}
	names := make(map[tacnode.Name]tacnode.Name, len(graph.People))
	for _, name := range graph.People {
		if names[name], err = p.person(string(name)); err != nil {
			return err
		}
	}
	for _, edge := range graph.Edges {
		edge.From, edge.To = names[edge.From], names[edge.To]
		p.scenario.edges = append(p.scenario.edges, edge)
	}
	for _, note := range graph.Notes {
		p.scenario.notes = append(p.scenario.notes, filepath.Base(fields["file"].Value)+": "+note)
	}
	return nil
}

func (p *parser) forbid(fields map[string]*yaml.Node, keys []string, use string) {
	for _, key := range keys {
		if fields[key] != nil {
			p.Errorf(fields[key], "`%s` is only for %s: remove it", key, use)
		}
	}
}

func (p *parser) generate(node *yaml.Node, fields map[string]*yaml.Node, kind tacnode.EdgeType) *graphfile.Graph {
	const usualDegree, usualRewire = 6, 0.1
	p.require(node, "a generated graph", fields, "nodes")
	model, _ := p.Choice(fields["generate"], "generate", string(graphfile.SmallWorld), string(graphfile.ScaleFree))
	nodes, _ := p.Int(fields["nodes"], "nodes", 3, graphfile.MaxEdges)
	degree, _ := p.Int(fields["degree"], "degree", 1, 1000)
	recipe := graphfile.Recipe{
		Model: graphfile.Model(model), Nodes: nodes, Degree: cmp.Or(degree, usualDegree),
		Rewire: p.readShare(fields["rewire"], "rewire", usualRewire), Seed: p.readSeed(fields["seed"]), Type: kind,
	}
	if p.Count() > 0 {
		return nil
	}
	graph, err := graphfile.Generate(recipe)
	if err != nil {
		p.Errorf(node, "%v", err)
	}
	return graph
}

func (p *parser) readSeed(node *yaml.Node) uint64 {
	seed, _ := p.Int(node, "seed", 0, math.MaxInt32)
	return uint64(seed)
}

func (p *parser) readShare(node *yaml.Node, what string, usual float64) float64 {
	if share, ok := yamlfile.Value(p.File, node, what, parseShare); ok {
		return share
	}
	return usual
}

func parseShare(text string) (float64, error) {
	digits, percent := strings.CutSuffix(text, "%")
	share, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	if percent {
		share /= 100
	}
	if err == nil && share >= 0 && share <= 1 {
		return share, nil
	}
	return 0, fmt.Errorf("%.40q is not a share from 0 to 1, such as 0.2 or 20%%", text)
}

func (p *parser) readGraphFile(fields map[string]*yaml.Node, kind tacnode.EdgeType) (*graphfile.Graph, error) {
	options := graphfile.Options{Type: kind, Types: map[string]tacnode.EdgeType{}}
	var err error
	if node := fields["columns"]; node != nil {
		if options.Columns, err = graphfile.ParseColumns(values(p, node, "columns", verbatim)); err != nil {
			p.Errorf(node, "%v", err)
		}
	}
	if node := fields["scale"]; node != nil {
		ends := values(p, node, "scale", verbatim)
		if len(ends) != 2 {
			ends = []string{"", ""}
		}
		if options.Scale, err = graphfile.NewScale(ends[0], ends[1]); err != nil {
			p.Errorf(node, "%v", err)
		}
	}
	for _, pair := range p.Pairs(fields["types"], "types") {
		options.Types[pair.Key.Value], _ = yamlfile.Value(p.File, pair.Value, "a type", tacnode.ParseEdgeType)
	}
	path, ok := p.String(fields["file"], "file")
	if !ok || p.Count() > 0 {
		return nil, nil // the problem is recorded
	}
	hint := "a relative path starts from the scenario's folder"
	if rest, ok := strings.CutPrefix(path, "$"+dataVariable+"/"); ok {
		path, hint = filepath.Join(cmp.Or(os.Getenv(dataVariable), "."), rest), "set "+dataVariable+" to the folder that holds it"
	} else if !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(p.Name), path)
	}
	file, err := os.Open(path)
	if err != nil {
		p.Errorf(fields["file"], "cannot read the graph (%v): %s", err, hint)
		return nil, nil // the problem is recorded
	}
	defer file.Close()
	return graphfile.Read(file, path, options)
}
