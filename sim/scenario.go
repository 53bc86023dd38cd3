package sim

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/graphfile"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/internal/yamlfile"
)

const (
	formatVersion = 1

	maxScenarioBytes  = 32 << 20
	maxScenarioValues = 2_000_000

	// Up to these sizes all nodes run from the start, and sync for real. That takes time quadratic in a node's
	// edges: a minute for 2,571 edges among 71 nodes.
	maxSyncedNodes = 150
	maxSyncedEdges = 500
)

// Scenario is a network, and what happens in it.
type Scenario struct {
	file     string
	settings settings.Settings
	tcp      bool
	// seeded starts a node when it is first needed, with what it would hold after syncing.
	seeded bool
	// noCaches is for the test of the caches.
	noCaches bool
	// people has everyone who is named, in the spelling that came first.
	people []tacnode.Name
	edges  []graphfile.Edge
	owners []owner
	steps  []step
	notes  []string
}

// owner is an entry under `nodes`.
type owner struct {
	line      int
	name      tacnode.Name
	resources []resource
	policy    *policyText
}

type resource struct {
	name    tacnode.DataName
	content string
}

// Load reads a scenario and the graph file that it names. What is wrong in them
// comes back as a [*tacnode.ProblemsError].
func Load(path string) (*Scenario, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, tacnode.Errorf(tacnode.ErrInvalid, "cannot read the scenario: %v", err)
	}
	defer file.Close()
	raw, err := io.ReadAll(io.LimitReader(file, maxScenarioBytes+1))
	if err != nil {
		return nil, tacnode.Errorf(tacnode.ErrInvalid, "cannot read the scenario: %v", err)
	}
	return parse(raw, path)
}

// parser reads one scenario.
type parser struct {
	*yamlfile.File
	scenario *Scenario
	known    map[string]tacnode.Name // by key
	policies []*policyText
	// rotation is the first step that changes a key.
	rotation *yaml.Node
}

func parse(raw []byte, file string) (*Scenario, error) {
	s := &Scenario{file: file, settings: settings.Default()}
	p := &parser{
		File:     yamlfile.Read(file, raw, yamlfile.Limits{Bytes: maxScenarioBytes, Values: maxScenarioValues}),
		scenario: s,
		known:    map[string]tacnode.Name{},
	}
	if p.Root == nil && p.Count() == 0 {
		p.ErrorAt(0, "the scenario is empty: give it `edges`, `nodes` and `steps`")
	}
	if p.Count() > 0 || !p.Version(formatVersion) {
		return nil, p.Err()
	}
	fields := given(p.Fields(p.Root, "the scenario", "version", "settings", "edges", "graph", "nodes", "steps"))
	start := p.readSettings(fields["settings"])
	p.readEdges(fields["edges"])
	listed := s.edges
	if err := p.readGraph(fields["graph"]); err != nil {
		return nil, errors.Join(p.Err(), err)
	}
	s.edges = append(s.edges[len(listed):], listed...) // so that a listed edge replaces the file's
	p.readNodes(fields["nodes"])
	for _, node := range p.List(fields["steps"], "steps") {
		s.steps = append(s.steps, p.readStep(node))
	}
	for _, text := range p.policies {
		p.findPeople(text)
	}
	s.seeded = start == "needed" || (start == "" && (len(s.people) > maxSyncedNodes || len(s.edges) > maxSyncedEdges))
	if s.seeded && p.rotation != nil {
		p.Errorf(p.rotation, "a key can change only while all nodes run: put `start: all` under settings")
	}
	if err := p.Err(); err != nil {
		return nil, err
	}
	return s, nil
}

// given drops the keys that have no value, as `edges:` with nothing under it.
func given(fields map[string]*yaml.Node) map[string]*yaml.Node {
	maps.DeleteFunc(fields, func(_ string, node *yaml.Node) bool { return yamlfile.IsEmpty(node) })
	return fields
}

func (p *parser) readSettings(node *yaml.Node) (start string) {
	fields := p.Fields(node, "settings", "transport", "reach", "fresh", "unknown", "start")
	p.scenario.settings.ReadTrust(p.File, fields)
	transport, _ := p.Choice(fields["transport"], "transport", "memory", "tcp")
	p.scenario.tcp = transport == "tcp"
	start, _ = p.Choice(fields["start"], "start", "all", "needed")
	return start
}

// person returns the node of that name, and adds it to the scenario if it is new.
func (p *parser) person(text string) (tacnode.Name, error) {
	name, err := tacnode.ParseName(text)
	if err != nil {
		return "", err
	}
	if first, ok := p.known[name.Key()]; ok {
		return first, nil
	}
	p.known[name.Key()] = name
	p.scenario.people = append(p.scenario.people, name)
	return name, nil
}

func (p *parser) readPerson(node *yaml.Node, what string) tacnode.Name {
	name, _ := yamlfile.Value(p.File, node, what, p.person)
	return name
}

// edge reads "issuer type subject", and then a trust if the edge is to have one.
func (p *parser) edge(text string, withTrust bool) (edge graphfile.Edge, err error) {
	words, shape := strings.Fields(text), []string{"issuer", "type", "subject", "trust"}
	example := "alice friend bob 0.9"
	if !withTrust {
		shape, example = shape[:3], "alice friend bob"
	}
	if len(words) != len(shape) {
		return edge, fmt.Errorf("%.80q is not `%s`: write it like `%s`", text, strings.Join(shape, " "), example)
	}
	if edge.From, err = p.person(words[0]); err != nil {
		return edge, err
	}
	if edge.Type, err = tacnode.ParseEdgeType(words[1]); err != nil {
		return edge, err
	}
	if edge.To, err = p.person(words[2]); err != nil {
		return edge, err
	}
	if edge.From == edge.To {
		return edge, fmt.Errorf("an edge to oneself is refused: %s is both its issuer and its subject", edge.From)
	}
	if withTrust {
		edge.Trust, err = tacnode.ParseTrust(words[3])
	}
	return edge, err
}

func (p *parser) readEdges(node *yaml.Node) {
	for _, item := range p.List(node, "edges") {
		if edge, ok := yamlfile.Value(p.File, item, "an edge", func(text string) (graphfile.Edge, error) { return p.edge(text, true) }); ok {
			p.scenario.edges = append(p.scenario.edges, edge)
		}
	}
}

func (p *parser) readNodes(node *yaml.Node) {
	lines := map[tacnode.Name]int{}
	for _, pair := range p.Pairs(node, "nodes") {
		o := owner{line: pair.Key.Line, name: p.readPerson(pair.Key, "a node's name")}
		if first, ok := lines[o.name]; ok {
			p.Errorf(pair.Key, "%s is already under nodes, on line %d (names ignore case): keep one", o.name, first)
		}
		lines[o.name] = o.line
		if yamlfile.IsEmpty(pair.Value) {
			continue
		}
		fields := given(p.Fields(pair.Value, "a node", "resources", "policy"))
		o.resources = p.readResources(fields["resources"])
		if fields["policy"] != nil {
			o.policy = p.readPolicy(o.name, fields["policy"], false)
		}
		p.scenario.owners = append(p.scenario.owners, o)
	}
}

func (p *parser) readResources(node *yaml.Node) (resources []resource) {
	lines := map[string]int{}
	for _, pair := range p.Pairs(node, "resources") {
		name, ok := yamlfile.Value(p.File, pair.Key, "a data name", tacnode.ParseDataName)
		if first, repeated := lines[name.Key()]; ok && repeated {
			p.Errorf(pair.Key, "%s is already a resource, on line %d (data names ignore case): keep one", name, first)
		}
		lines[name.Key()] = pair.Key.Line
		content, _ := p.String(pair.Value, "a resource's content")
		resources = append(resources, resource{name, content})
	}
	return resources
}

// require reports each of the keys that a map lacks.
func (p *parser) require(node *yaml.Node, what string, fields map[string]*yaml.Node, keys ...string) {
	for _, key := range keys {
		if fields[key] == nil && yamlfile.Is(node, yaml.MappingNode) {
			p.Errorf(node, "%s needs `%s`", what, key)
		}
	}
}

// values reads one value or a list of them, which may be empty.
func values[T any](p *parser, node *yaml.Node, what string, parse func(string) (T, error)) []T {
	items := []*yaml.Node{node}
	if !yamlfile.Is(node, yaml.ScalarNode) {
		items = p.List(node, what)
	}
	parsed := make([]T, 0, len(items))
	for _, item := range items {
		if value, ok := yamlfile.Value(p.File, item, what, parse); ok {
			parsed = append(parsed, value)
		}
	}
	return parsed
}

func verbatim(text string) (string, error) { return text, nil }
