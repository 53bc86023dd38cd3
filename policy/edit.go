package policy

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/textfile"
	"github.com/tacnode/tacnode/internal/yamlfile"
)

// decodePolicy converts a policy file to UTF-8. If it must guess at characters it checks the policy first,
// since the converted text no longer shows which were guessed.
func decodePolicy(edit tacnode.PolicyEdit, options Options) ([]byte, error) {
	if len(textfile.Guessed(edit.Set)) > 0 {
		options.File = edit.File
		if _, err := Parse(edit.Set, options); err != nil {
			return nil, err
		}
	}
	return decode(edit.Set, edit.File)
}

func decode(raw []byte, name string) ([]byte, error) {
	f := &yamlfile.File{Name: name}
	if len(raw) > maxFileBytes {
		f.ErrorAt(0, "the file is too large: the limit is %d bytes", maxFileBytes)
		return nil, f.Err()
	}
	text, err := textfile.Decode(raw)
	if err != nil {
		f.ErrorAt(0, "%v", err)
	}
	return []byte(text), f.Err()
}

func (e *editor) add(text string) error {
	item, err := ruleNode(text)
	if err != nil {
		return err
	}
	next := &rule{line: item.Line}
	if err := e.readAlone(next, item).Err(); err != nil {
		return err
	}
	if e.ID = next.id; !next.ownID {
		e.ID = e.freeID("rule-", len(e.policy.rules)+1)
		item = withID(item, e.ID)
	}
	e.append(item)
	return nil
}

// readAlone checks a new rule by itself, so that a problem has a line in what the user wrote.
func (r *reader) readAlone(next *rule, item *yaml.Node) *yamlfile.File {
	alone := *r
	alone.File = &yamlfile.File{Name: newRule}
	if fields := alone.ruleFields(item); fields != nil {
		alone.readRule(next, fields)
	}
	return alone.File
}

const newRule = "the new rule"

// ruleNode reads one rule, as it would stand in the list of rules.
func ruleNode(text string) (*yaml.Node, error) {
	text = strings.TrimSpace(text)
	if tuple := strings.TrimPrefix(text, "- "); !strings.ContainsRune(text, '\n') && !strings.HasPrefix(tuple, "{") && opensTuple(tuple) {
		return scalar(tuple), nil
	}
	f := yamlfile.Read(newRule, []byte(text), fileLimits)
	if err := f.Err(); err != nil {
		return nil, err
	}
	item := f.Root
	if yamlfile.Is(item, yaml.SequenceNode) && len(item.Content) == 1 {
		item = item.Content[0]
	}
	if item == nil || item.Kind == yaml.SequenceNode {
		return nil, invalidf("add one rule at a time: a tuple %s, or {data: …, allow: …}", tupleShape)
	}
	return withoutAliases(item), nil
}

func (r *reader) remove(id string) error {
	gone, err := r.findRule(id)
	if err != nil {
		return err
	}
	r.detach(gone)
	r.removeAll([]*rule{gone})
	return nil
}

// detach ends all references to a rule. Of the rules that widened only this one, the first takes its place.
func (r *reader) detach(gone *rule) {
	var successor *rule
	for _, each := range gone.scope.rules[allows] {
		if successor == nil && slices.Equal(each.widens, []*rule{gone}) {
			successor = each
			r.setWidens(successor, nil)
		}
	}
	for _, each := range gone.scope.rules[allows] {
		if i := slices.Index(each.widens, gone); i >= 0 && each != successor {
			targets := slices.Delete(slices.Clone(each.widens), i, i+1)
			if successor != nil {
				targets = append(targets, successor)
			}
			r.setWidens(each, targets)
		}
	}
}

// removeAll removes rules, which are in file order, and which no other widens.
func (r *reader) removeAll(gone []*rule) {
	if len(gone) == 0 {
		return
	}
	// A rule without an id is named by its position, so write that name into the file before the position changes.
	for _, each := range r.all {
		if each.position > gone[0].position || strings.Contains(each.id, ".") {
			r.pin(each)
		}
	}
	for _, each := range gone {
		r.ruleList.Content[each.position] = nil
	}
	r.ruleList.Content = slices.DeleteFunc(r.ruleList.Content, func(item *yaml.Node) bool { return item == nil })
}

// pin writes a rule's id into the file.
func (r *reader) pin(each *rule) {
	if each = r.all[each.position]; !each.ownID {
		r.ruleList.Content[each.position], each.ownID = withID(r.ruleList.Content[each.position], each.id), true
	}
}

func (r *reader) setWidens(wider *rule, targets []*rule) {
	item := *yamlfile.Resolve(r.ruleList.Content[wider.position])
	item.Anchor, item.Content = "", slices.Clone(item.Content)
	drop(&item, "widens")
	if targets != nil {
		item.Content = append(item.Content, scalar("widens"), r.references(targets))
	}
	r.ruleList.Content[wider.position] = &item
}

// references returns a YAML list of the rules' ids, and writes those ids into the file so that they stay valid.
func (r *reader) references(rules []*rule) *yaml.Node {
	for _, each := range rules {
		r.pin(each)
	}
	return flowList(idsOf(rules))
}

// withID returns a copy of a rule that has no id, with one.
func withID(node *yaml.Node, id string) *yaml.Node {
	item := *yamlfile.Resolve(node)
	item.Anchor = ""
	if item.Kind == yaml.MappingNode {
		item.Content = append([]*yaml.Node{scalar("id"), scalar(id)}, item.Content...)
		return &item
	}
	named := &yaml.Node{Kind: yaml.MappingNode, HeadComment: item.HeadComment, FootComment: item.FootComment}
	item.HeadComment, item.FootComment = "", ""
	named.Content = []*yaml.Node{scalar(id), &item}
	return named
}

// append adds a rule at the end, and the list and the document if there are none.
func (r *reader) append(item *yaml.Node) {
	r.makeRoot()
	if r.ruleList == nil || len(r.ruleList.Content) == 0 {
		// An empty list is replaced, as an alias may share it with another key.
		list := &yaml.Node{Kind: yaml.SequenceNode}
		i := keyIndex(r.Root, "rules")
		if i < 0 {
			i = len(r.Root.Content)
			r.Root.Content = append(r.Root.Content, scalar("rules"), list)
		} else if comment := r.ruleList.LineComment; comment != "" {
			r.Root.Content[i].LineComment = comment
		}
		r.Root.Content[i+1], r.ruleList = list, list
	}
	r.ruleList.Content = append(r.ruleList.Content, item)
}

func encode(node *yaml.Node) ([]byte, error) {
	var source bytes.Buffer
	encoder := yaml.NewEncoder(&source)
	encoder.SetIndent(2)
	err := encoder.Encode(node)
	if err == nil {
		err = encoder.Close()
	}
	if err != nil {
		return nil, fmt.Errorf("write the changed policy: %w", err)
	}
	return source.Bytes(), nil
}

// expandOrphanedAliases replaces each YAML alias whose anchor an edit has removed with a copy of its value.
func expandOrphanedAliases(node *yaml.Node, defined map[string]*yaml.Node) {
	if node.Anchor != "" {
		defined[node.Anchor] = node
	}
	for i, child := range node.Content {
		if child.Kind == yaml.AliasNode && defined[child.Value] != child.Alias {
			node.Content[i] = withoutAliases(child)
		}
		expandOrphanedAliases(node.Content[i], defined)
	}
}

// withoutAliases returns a deep copy of node with no YAML anchors or aliases.
func withoutAliases(node *yaml.Node) *yaml.Node {
	plain := *yamlfile.Resolve(node)
	plain.Anchor, plain.Content = "", slices.Clone(plain.Content)
	for i, child := range plain.Content {
		plain.Content[i] = withoutAliases(child)
	}
	return &plain
}
