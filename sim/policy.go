package sim

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/yamlfile"
	"github.com/tacnode/tacnode/policy"
)

// policyText is a policy from a scenario, as a file of its own for a node to read.
type policyText struct {
	owner  tacnode.Name
	source []byte
	// lines leads from the source's lines back to the scenario's.
	lines map[int]int
	line  int
	// mentions are the words that stand where a person does; people are the nodes among them.
	mentions []string
	people   []tacnode.Name
	// ids holds the mentions like id:mallory, which stand for a peer id and make no contact.
	ids map[string]tacnode.Name
	// mayFail is set if the step expects an error, which may be about a name.
	mayFail bool
}

func (p *parser) readPolicy(owner tacnode.Name, node *yaml.Node, mayFail bool) *policyText {
	text := &policyText{owner: owner, line: node.Line, lines: map[int]int{}, ids: map[string]tacnode.Name{}, mayFail: mayFail}
	var err error
	if yamlfile.Is(node, yaml.ScalarNode) && !yamlfile.IsEmpty(node) { // a policy file's text, pasted in
		text.source = []byte(node.Value)
	} else if text.source, err = yaml.Marshal(withoutAliases(node)); err != nil {
		p.Errorf(node, "the policy cannot be read: %v", err)
	}
	// Pad the start, so that line numbers inside a message's text are about right too.
	text.source = append([]byte(strings.Repeat("\n", max(node.Line-1, 0))), text.source...)
	if root := yamlfile.Read("", text.source, yamlfile.Limits{}).Root; root != nil {
		text.mapLines(root, node)
		text.findMentions(root)
	}
	p.policies = append(p.policies, text)
	return text
}

// withoutAliases copies a YAML tree with its aliases expanded, since their anchors may lie outside it.
func withoutAliases(node *yaml.Node) *yaml.Node {
	node = yamlfile.Resolve(node)
	clone := &yaml.Node{Kind: node.Kind, Style: node.Style, Tag: node.Tag, Value: node.Value}
	for _, child := range node.Content {
		clone.Content = append(clone.Content, withoutAliases(child))
	}
	return clone
}

func (t *policyText) mapLines(written, original *yaml.Node) {
	if _, ok := t.lines[written.Line]; !ok {
		t.lines[written.Line] = original.Line
	}
	original = yamlfile.Resolve(original)
	for i := range min(len(written.Content), len(original.Content)) {
		t.mapLines(written.Content[i], original.Content[i])
	}
}

func (t *policyText) findMentions(root *yaml.Node) {
	notPeople := []string{"", "me", "*", "anyone"}
	var walk func(node *yaml.Node, person bool)
	walk = func(node *yaml.Node, person bool) {
		const tupleCommas = 5
		node = yamlfile.Resolve(node)
		fields := strings.Split(node.Value, ",")
		switch {
		case node.Kind == yaml.ScalarNode && person:
			t.mentions = append(t.mentions, node.Value)
		case node.Kind == yaml.ScalarNode && len(fields) > tupleCommas:
			t.mentions = append(t.mentions, fields[1])
		}
		for i, child := range node.Content {
			before := ""
			if i > 0 {
				before = strings.ToLower(node.Content[i-1].Value)
			}
			switch {
			case node.Kind == yaml.SequenceNode: // in [ ], YAML cuts a tuple at its commas
				walk(child, person || (strings.Contains(before, "(") && !strings.Contains(before, ")")))
			case i%2 == 1:
				walk(child, person || before == "of" || before == "peer" || (node == root && before == "groups"))
			case person:
				notPeople = append(notPeople, tacnode.Name(child.Value).Key()) // a group's name
			}
		}
	}
	walk(root, false)
	for i, mention := range t.mentions {
		t.mentions[i] = strings.Trim(mention, " \t\"'“”‘’„«»")
	}
	t.mentions = slices.DeleteFunc(t.mentions, func(mention string) bool {
		_, notID := tacnode.ParsePeerID(mention)
		return notID == nil || slices.Contains(notPeople, tacnode.Name(mention).Key())
	})
}

// findPeople resolves the names in a policy. It runs once all else is read, so that it can remark on a
// name that appears nowhere else.
func (p *parser) findPeople(t *policyText) {
	for _, mention := range t.mentions {
		text, byID := strings.CutPrefix(mention, "id:")
		if _, isName := p.known[tacnode.Name(mention).Key()]; isName {
			text, byID = mention, false
		}
		_, known := p.known[tacnode.Name(text).Key()]
		if !known && t.mayFail {
			continue
		}
		name, err := p.person(text)
		if err != nil { // the node will say what is wrong with it
			continue
		}
		if !known {
			p.scenario.notes = append(p.scenario.notes, fmt.Sprintf("%s:%d: only a policy names %s, who so has no edges and asks for nothing", p.Name, t.line, name))
		}
		if byID {
			t.ids[mention] = name
		} else {
			t.people = append(t.people, name)
		}
	}
}

// withIDs returns the policy with people's present peer ids where it asks for them.
func (n *network) withIDs(t *policyText) []byte {
	var pairs []string
	for _, mention := range slices.Backward(slices.Sorted(maps.Keys(t.ids))) { // id:bobby before id:bob
		pairs = append(pairs, mention, string(n.byName[t.ids[mention]].peerID()))
	}
	return []byte(strings.NewReplacer(pairs...).Replace(string(t.source)))
}

// rulesOf reads an owner's policy as their node does.
func (n *network) rulesOf(owner *member) (*policy.Policy, error) {
	people := map[tacnode.Name]tacnode.PeerID{owner.name: tacnode.PeerID(owner.peerID())}
	for _, name := range owner.policy.people {
		people[name] = tacnode.PeerID(n.byName[name].peerID())
	}
	return policy.Parse(n.withIDs(owner.policy), policy.Options{Owner: people[owner.name], People: people, Zone: startTime.Location()})
}

func (n *network) setPolicy(ctx context.Context, t *policyText) error {
	owner := n.byName[t.owner]
	running, err := n.actor(owner)
	if err != nil {
		return err
	}
	for _, name := range t.people {
		if err := n.introduce(ctx, owner, n.byName[name]); err != nil {
			return err
		}
	}
	_, err = running.EditPolicy(ctx, tacnode.PolicyEdit{Set: n.withIDs(t), File: n.scenario.file, NoImpact: true})
	if problems, ok := errors.AsType[*tacnode.ProblemsError](err); ok {
		for i := range problems.Problems {
			if line, ok := t.lines[problems.Problems[i].Line]; ok {
				problems.Problems[i].Line = line
			}
		}
	}
	if err == nil {
		owner.policy = t
	}
	return err
}
