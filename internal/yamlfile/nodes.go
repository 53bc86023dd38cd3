package yamlfile

import (
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode/internal/suggest"
)

// Resolve returns the node that an alias stands for, and any other node itself.
func Resolve(node *yaml.Node) *yaml.Node {
	if node != nil && node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

// IsEmpty reports whether node is present but has no value: nothing, ~ or null.
func IsEmpty(node *yaml.Node) bool { return Is(node, yaml.ScalarNode) && Resolve(node).Tag == "!!null" }

// Is reports whether node is present and, through an alias, of that kind.
func Is(node *yaml.Node, kind yaml.Kind) bool { return node != nil && Resolve(node).Kind == kind }

// expect resolves node, or returns nil if it is absent or of another kind.
func (f *File) expect(node *yaml.Node, kind yaml.Kind, what, shape string) *yaml.Node {
	switch {
	case node == nil:
	case IsEmpty(node):
		f.Errorf(node, "%s is empty: give it %s, or remove it", what, shape)
	case !Is(node, kind):
		f.Errorf(node, "%s must be %s", what, shape)
	default:
		return Resolve(node)
	}
	return nil
}

// Pair is one entry of a map. Key is a scalar.
type Pair struct{ Key, Value *yaml.Node }

// Pairs reads a map whose keys the user chooses, in file order. It reports exact duplicates. Keys that
// differ only in case or spelling are the caller's to find.
func (f *File) Pairs(node *yaml.Node, what string) []Pair {
	if node = f.expect(node, yaml.MappingNode, what, "a map of key: value"); node == nil {
		return nil
	}
	pairs := make([]Pair, 0, len(node.Content)/2)
	lines := make(map[string]int)
	for entry := range slices.Chunk(node.Content, 2) {
		key := Resolve(entry[0])
		switch first, repeated := lines[key.Value]; {
		case key.Kind != yaml.ScalarNode:
			f.Errorf(entry[0], "a key in %s must be a name", what)
		case key.Tag == "!!merge":
			f.Errorf(key, "merging with << can hide a repeated key: write the keys out")
		case repeated:
			f.repeated(key, what, first)
		default:
			lines[key.Value] = key.Line
			pairs = append(pairs, Pair{key, Resolve(entry[1])})
		}
	}
	return pairs
}

func (f *File) repeated(key *yaml.Node, what string, first int) {
	f.Errorf(key, "the key %.60q is repeated in %s (first on line %d): keep one", key.Value, what, first)
}

// Fields reads a map with the given keys, which are in lower case; the file's
// may be in any. Unknown and repeated keys are problems. The values are resolved.
func (f *File) Fields(node *yaml.Node, what string, keys ...string) map[string]*yaml.Node {
	fields := make(map[string]*yaml.Node)
	for _, pair := range f.Pairs(node, what) {
		key := strings.ToLower(strings.TrimSpace(pair.Key.Value))
		switch head, _, joined := strings.Cut(key, ":"); {
		case f.Full():
			return fields
		case fields[key] != nil:
			f.repeated(pair.Key, what, fields[key].Line)
		case slices.Contains(keys, key):
			fields[key] = pair.Value
		case joined && slices.Contains(keys, head):
			f.Errorf(pair.Key, "unknown key %.60q in %s: put a space after the colon", pair.Key.Value, what)
		default:
			f.Errorf(pair.Key, "unknown key %.60q in %s: %s", pair.Key.Value, what, suggest.Hint(key, keys))
		}
	}
	return fields
}

// List reads a list, which may be []. The items are resolved.
func (f *File) List(node *yaml.Node, what string) []*yaml.Node {
	if node = f.expect(node, yaml.SequenceNode, what, "a list"); node == nil {
		return nil
	}
	items := make([]*yaml.Node, len(node.Content))
	for i, item := range node.Content {
		items[i] = Resolve(item)
	}
	return items
}

// OneOrMore reads a list that is not empty. A lone value is a list of one.
func (f *File) OneOrMore(node *yaml.Node, what string) []*yaml.Node {
	if Is(node, yaml.ScalarNode) && !IsEmpty(node) {
		return []*yaml.Node{Resolve(node)}
	}
	items := f.List(node, what)
	if len(items) == 0 && Is(node, yaml.SequenceNode) {
		f.Errorf(node, "%s is an empty list: put something in it, or remove it", what)
	}
	return items
}

// String reads a scalar as it is written, so that 7 and "7" are one, and 0.10 is no float.
func (f *File) String(node *yaml.Node, what string) (string, bool) {
	if node = f.expect(node, yaml.ScalarNode, what, "a single value"); node == nil {
		return "", false
	}
	return node.Value, true
}

// Value reads a scalar with parse, whose error becomes the problem.
func Value[T any](f *File, node *yaml.Node, what string, parse func(string) (T, error)) (value T, ok bool) {
	text, ok := f.String(node, what)
	if !ok {
		return value, false
	}
	parsed, err := parse(text)
	if err != nil {
		f.Errorf(node, "%v", err)
		return value, false
	}
	return parsed, true
}

// Int reads a decimal whole number from low to high.
func (f *File) Int(node *yaml.Node, what string, low, high int) (int, bool) {
	text, ok := f.String(node, what)
	if !ok {
		return 0, false
	}
	number, err := strconv.Atoi(strings.TrimSpace(text))
	if err != nil || number < low || number > high {
		f.Errorf(node, "%s must be a whole number from %d to %d, not %.40q", what, low, high, text)
		return 0, false
	}
	return number, true
}

// Choice reads one of the given lower-case words, in any letter case.
func (f *File) Choice(node *yaml.Node, what string, choices ...string) (string, bool) {
	text, ok := f.String(node, what)
	word := strings.ToLower(strings.TrimSpace(text))
	if ok && !slices.Contains(choices, word) {
		f.Errorf(node, "%s cannot be %.40q: %s", what, text, suggest.Hint(word, choices))
		return "", false
	}
	return word, ok
}

// Bool reads true or false, or yes or no.
func (f *File) Bool(node *yaml.Node, what string) (value, ok bool) {
	word, ok := f.Choice(node, what, "true", "false", "yes", "no")
	return word == "true" || word == "yes", ok
}

// Version reads the root's optional version key. It reports false, with a
// problem, if the file is newer than newest; call it before reading other keys,
// so that a newer file is not refused for keys that this version lacks.
func (f *File) Version(newest int) bool {
	if !Is(f.Root, yaml.MappingNode) {
		return true
	}
	for entry := range slices.Chunk(f.Root.Content, 2) {
		if !strings.EqualFold(strings.TrimSpace(Resolve(entry[0]).Value), "version") {
			continue
		}
		if version, err := strconv.Atoi(Resolve(entry[1]).Value); err == nil && version > newest {
			f.Errorf(entry[1], "this file is of version %d, which is newer than this tacnode reads (%d): upgrade tacnode", version, newest)
			return false
		}
		f.Int(entry[1], "version", 1, newest)
	}
	return true
}
