package policy

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/textfile"
	"github.com/tacnode/tacnode/internal/yamlfile"
)

// Edit returns the source of a policy after one change. It keeps comments, and
// the ids of the other rules. Pass the result to [Parse], which may still refuse it.
func Edit(source []byte, edit tacnode.PolicyEdit, options Options) ([]byte, error) {
	given := []bool{edit.Set != nil, edit.Add != "", edit.Remove != "", edit.Share != nil}
	switch count := len(slices.DeleteFunc(given, func(set bool) bool { return !set })); {
	case count > 1 || count == 0 && edit.File == "":
		return nil, invalidf("a change to the policy needs exactly one of set, add, remove and share")
	case edit.Set != nil || count == 0: // in JSON, an empty file arrives as just its name
		return decodePolicy(edit, options)
	case !utf8.ValidString(edit.Add):
		return nil, invalidf("the rule is not UTF-8, so its names could only be guessed: set your terminal to UTF-8")
	}
	// Names are not checked here, so that a rule about a lost contact can be removed.
	r := read(source, options, false)
	err := r.Err()
	switch {
	case err != nil:
	case edit.Add != "":
		err = r.add(edit.Add)
	case edit.Remove != "":
		err = r.remove(edit.Remove)
	default:
		err = r.share(*edit.Share)
	}
	if err != nil {
		return nil, err
	}
	expandOrphanedAliases(r.Document, make(map[string]*yaml.Node))
	return encode(r.Document)
}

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

func (r *reader) add(text string) error {
	item, err := ruleNode(text)
	if err != nil {
		return err
	}
	// The rule is checked by itself, so that a problem has a line in what the user wrote.
	alone := *r
	alone.File = &yamlfile.File{Name: newRule}
	alone.names.checked = r.options.People != nil || r.options.Owner != ""
	next := &rule{line: item.Line}
	if fields := alone.ruleFields(item); fields != nil {
		alone.readRule(next, fields)
	}
	if err := alone.Err(); err != nil {
		return err
	}
	if !next.ownID {
		item = withID(item, r.freeID("rule-", len(r.policy.rules)+1))
	}
	r.append(item)
	return nil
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
	// Of the rules that widened only this one, the first takes its place.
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
	// A rule without an id is named by its position, so write that name into the file before the position changes.
	for _, each := range r.policy.rules {
		if each.position > gone.position || strings.HasPrefix(each.id, gone.id+".") {
			r.pin(each)
		}
	}
	r.ruleList.Content = slices.Delete(r.ruleList.Content, gone.position, gone.position+1)
	return nil
}

// pin writes a rule's id into the file.
func (r *reader) pin(each *rule) {
	if !each.ownID {
		r.ruleList.Content[each.position], each.ownID = withID(r.ruleList.Content[each.position], each.id), true
	}
}

func (r *reader) setWidens(wider *rule, targets []*rule) {
	item := *yamlfile.Resolve(r.ruleList.Content[wider.position])
	item.Anchor, item.Content = "", slices.Clone(item.Content)
	for i := 0; i < len(item.Content); i += 2 {
		if strings.EqualFold(strings.TrimSpace(yamlfile.Resolve(item.Content[i]).Value), "widens") {
			item.Content = slices.Delete(item.Content, i, i+2)
		}
	}
	if targets != nil {
		item.Content = append(item.Content, scalar("widens"), r.references(targets))
	}
	r.ruleList.Content[wider.position] = &item
}

// references returns a YAML list of the rules' ids, and writes those ids into the file so that they stay valid.
func (r *reader) references(rules []*rule) *yaml.Node {
	ids := make([]string, len(rules))
	for i, each := range rules {
		r.pin(each)
		ids[i] = each.id
	}
	return flowList(ids)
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
	if r.Root == nil {
		var comments []string
		for line := range strings.Lines(r.Text) {
			if line = strings.TrimSpace(line); strings.HasPrefix(line, "#") {
				comments = append(comments, line)
			}
		}
		r.Root = &yaml.Node{Kind: yaml.MappingNode}
		r.Document = &yaml.Node{Kind: yaml.DocumentNode, HeadComment: strings.Join(comments, "\n"), Content: []*yaml.Node{r.Root}}
	}
	if r.ruleList == nil || len(r.ruleList.Content) == 0 {
		// An empty list is replaced, as an alias may share it with another key.
		list := &yaml.Node{Kind: yaml.SequenceNode}
		i := 0
		for i < len(r.Root.Content) && !strings.EqualFold(strings.TrimSpace(yamlfile.Resolve(r.Root.Content[i]).Value), "rules") {
			i += 2
		}
		if i == len(r.Root.Content) {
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

func scalar(text string) *yaml.Node {
	return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: text}
}

func flowList(items []string) *yaml.Node {
	list := &yaml.Node{Kind: yaml.SequenceNode, Style: yaml.FlowStyle}
	for _, item := range items {
		list.Content = append(list.Content, scalar(item))
	}
	return list
}
