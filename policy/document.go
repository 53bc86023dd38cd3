package policy

import (
	"cmp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode/internal/yamlfile"
)

// Edits work on copies of YAML nodes, since an alias may share a node with another place.

// copyOf returns a deep copy of a node that has the comments around it, also if it is an alias.
func copyOf(node *yaml.Node) *yaml.Node { return inPlaceOf(node, withoutAliases(node)) }

// inPlaceOf gives next the comments of old, and returns it.
func inPlaceOf(old, next *yaml.Node) *yaml.Node {
	next.HeadComment = cmp.Or(old.HeadComment, next.HeadComment)
	next.FootComment = cmp.Or(old.FootComment, next.FootComment)
	next.LineComment = cmp.Or(old.LineComment, next.LineComment)
	return next
}

// withCommentsOf puts all the comments in old above next, and returns it.
func withCommentsOf(old, next *yaml.Node) *yaml.Node {
	for _, comment := range []string{old.HeadComment, old.LineComment} {
		next.HeadComment = strings.TrimSpace(next.HeadComment + "\n" + comment)
	}
	for _, child := range old.Content {
		withCommentsOf(child, next)
	}
	next.FootComment = strings.TrimSpace(next.FootComment + "\n" + old.FootComment)
	return next
}

// ruleCopy returns a copy of a rule as a map of its keys, also if the file has it as a tuple.
func (r *reader) ruleCopy(each *rule) *yaml.Node {
	node := r.ruleList.Content[each.position]
	text, isTuple := tupleText(node)
	if !isTuple {
		return copyOf(node)
	}
	fields, item := r.tupleFields(node, text), flowMap()
	for _, key := range ruleKeys {
		if value := fields[key]; value != nil && (value.Kind == yaml.ScalarNode || len(value.Content) > 0) {
			put(item, key, value)
		}
	}
	return withCommentsOf(node, item)
}

// rewrite changes a copy of a rule, and puts it in the file if change reports true.
func (r *reader) rewrite(each *rule, change func(item *yaml.Node) bool) bool {
	item := r.ruleCopy(each)
	changed := change(item)
	if changed {
		r.ruleList.Content[each.position] = item
	}
	return changed
}

// rewriteKey is rewrite for a key of the file. Change gets an empty map if the file lacks the key.
func (r *reader) rewriteKey(key string, change func(value *yaml.Node) bool) {
	r.makeRoot()
	value, at := &yaml.Node{Kind: yaml.MappingNode}, keyIndex(r.Root, key)
	if at >= 0 {
		value = copyOf(r.Root.Content[at+1])
	}
	switch {
	case !change(value):
	case value.Kind == yaml.MappingNode && len(value.Content) == 0:
		drop(r.Root, key)
	case at >= 0:
		r.Root.Content[at+1] = value
	default:
		if at = keyIndex(r.Root, "rules"); at < 0 {
			at = len(r.Root.Content)
		}
		name := scalar(key)
		if at == 0 && len(r.Root.Content) > 0 { // the comment at the top of the file stays there
			name.HeadComment, r.Root.Content[0].HeadComment = r.Root.Content[0].HeadComment, ""
		}
		r.Root.Content = slices.Insert(r.Root.Content, at, name, value)
	}
}

// makeRoot gives an empty file a document, with the comments that it has.
func (r *reader) makeRoot() {
	if r.Root != nil {
		return
	}
	var comments []string
	for line := range strings.Lines(r.Text) {
		if line = strings.TrimSpace(line); strings.HasPrefix(line, "#") {
			comments = append(comments, line)
		}
	}
	r.Root = &yaml.Node{Kind: yaml.MappingNode}
	r.Document = &yaml.Node{Kind: yaml.DocumentNode, HeadComment: strings.Join(comments, "\n"), Content: []*yaml.Node{r.Root}}
}

// keyIndex returns where a map has a key of the language, or -1.
func keyIndex(node *yaml.Node, key string) int {
	for i := 0; node.Kind == yaml.MappingNode && i < len(node.Content); i += 2 {
		if strings.EqualFold(strings.TrimSpace(yamlfile.Resolve(node.Content[i]).Value), key) {
			return i
		}
	}
	return -1
}

// valueOf returns nil if the node is no map with that key.
func valueOf(node *yaml.Node, key string) *yaml.Node {
	if at := keyIndex(node, key); at >= 0 {
		return node.Content[at+1]
	}
	return nil
}

// put sets a key of a map.
func put(node *yaml.Node, key string, value *yaml.Node) {
	if at := keyIndex(node, key); at >= 0 {
		node.Content[at+1] = inPlaceOf(node.Content[at+1], value)
	} else {
		node.Content = append(node.Content, scalar(key), value)
	}
}

func drop(node *yaml.Node, key string) {
	if at := keyIndex(node, key); at >= 0 {
		node.Content = slices.Delete(node.Content, at, at+2)
	}
}

// itemsOf returns a list's items, a lone value as a list of one, and nothing for nil.
func itemsOf(node *yaml.Node) []*yaml.Node {
	switch {
	case node == nil:
		return nil
	case node.Kind == yaml.SequenceNode:
		return slices.Clone(node.Content)
	}
	return []*yaml.Node{node}
}

// setItems makes a list, or a lone value, a list of these items.
func setItems(node *yaml.Node, items []*yaml.Node) {
	if node.Kind != yaml.SequenceNode {
		lone := *node
		lone.HeadComment, lone.LineComment, lone.FootComment = "", "", ""
		if at := slices.Index(items, node); at >= 0 {
			items[at] = &lone
		}
		*node = *inPlaceOf(node, flowList(nil))
	}
	node.Content = items
}

func setText(node *yaml.Node, text string) { *node = *inPlaceOf(node, scalar(text)) }

// eachCondition visits a condition and all its parts.
func eachCondition(node *yaml.Node, visit func(*yaml.Node)) {
	visit(node)
	for _, part := range slices.Concat(itemsOf(valueOf(node, "any")), itemsOf(valueOf(node, "all"))) {
		eachCondition(part, visit)
	}
}

// key is the key that holds the condition of a rule with this effect.
func (e effect) key() string { return [...]string{allows: "allow", denies: "deny"}[e] }

func scalar(text string) *yaml.Node {
	return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: text}
}

// literal is a number or a truth value, which needs no quotes.
func literal(text string) *yaml.Node { return &yaml.Node{Kind: yaml.ScalarNode, Value: text} }

func flowMap() *yaml.Node { return &yaml.Node{Kind: yaml.MappingNode, Style: yaml.FlowStyle} }

func flowList(items []string) *yaml.Node {
	list := &yaml.Node{Kind: yaml.SequenceNode, Style: yaml.FlowStyle}
	for _, item := range items {
		list.Content = append(list.Content, scalar(item))
	}
	return list
}

// mapOf returns a map with one key, whose value is the items: as a list, unless it is one name.
func mapOf(key string, items ...*yaml.Node) *yaml.Node {
	node, value := flowMap(), flowList(nil)
	if value.Content = items; len(items) == 1 && key != "any" {
		value = items[0]
	}
	put(node, key, value)
	return node
}
