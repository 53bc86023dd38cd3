package policy

import (
	"math/bits"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/suggest"
	"github.com/tacnode/tacnode/internal/yamlfile"
)

const (
	general  tacnode.Purpose = "general"
	personal tacnode.Purpose = "personal"
)

// purposeSet has a bit for each index of a hierarchy.
type purposeSet [maxPurposes / 64]uint64

func (s *purposeSet) add(index int)      { s[index/64] |= 1 << (index % 64) }
func (s *purposeSet) has(index int) bool { return s[index/64]&(1<<(index%64)) != 0 }
func (s *purposeSet) empty() bool        { return *s == purposeSet{} }

func (s *purposeSet) include(other *purposeSet) {
	for i := range s {
		s[i] |= other[i]
	}
}

func (s *purposeSet) and(other *purposeSet) (both purposeSet) {
	for i := range s {
		both[i] = s[i] & other[i]
	}
	return both
}

func (s *purposeSet) without(other *purposeSet) (rest purposeSet) {
	for i := range s {
		rest[i] = s[i] &^ other[i]
	}
	return rest
}

func (s *purposeSet) overlaps(other *purposeSet) bool { return s.and(other) != purposeSet{} }
func (s *purposeSet) within(other *purposeSet) bool   { return s.without(other) == purposeSet{} }

// hierarchy is the declared purposes, numbered so that parents come first.
type hierarchy struct {
	names    []tacnode.Purpose
	index    map[tacnode.Purpose]int
	children map[tacnode.Purpose][]tacnode.Purpose
	// below and above include the purpose itself.
	below, above []purposeSet
	all          purposeSet
}

var defaultHierarchy, _ = newHierarchy([]tacnode.Purpose{general, "admin"}, map[tacnode.Purpose][]tacnode.Purpose{
	general: {personal, "admin", "marketing", "purchase", "problem-solving"},
	"admin": {"advertise", "record"},
})

// DefaultPurposes returns those of a policy that declares none, each before those below it.
func DefaultPurposes() []tacnode.Purpose { return slices.Clone(defaultHierarchy.names) }

// newHierarchy numbers at most maxPurposes purposes, or returns a cycle among
// them. parents is the keys of children, in file order.
func newHierarchy(parents []tacnode.Purpose, children map[tacnode.Purpose][]tacnode.Purpose) (*hierarchy, []tacnode.Purpose) {
	waiting := make(map[tacnode.Purpose]int)
	for _, below := range children {
		for _, child := range below {
			waiting[child]++
		}
	}
	h := &hierarchy{index: make(map[tacnode.Purpose]int), children: children}
	h.names = slices.DeleteFunc(slices.Clone(parents), func(p tacnode.Purpose) bool { return waiting[p] > 0 })
	for i := 0; i < len(h.names); i++ {
		h.index[h.names[i]] = i
		for _, child := range children[h.names[i]] {
			if waiting[child]--; waiting[child] == 0 {
				h.names = append(h.names, child)
			}
		}
	}
	if stuck := slices.DeleteFunc(slices.Clone(parents), func(p tacnode.Purpose) bool { return waiting[p] == 0 }); len(stuck) > 0 {
		return nil, cycleAmong(stuck, children)
	}
	h.below, h.above = make([]purposeSet, len(h.names)), make([]purposeSet, len(h.names))
	for i, name := range h.names {
		h.all.add(i)
		h.above[i].add(i)
		for _, child := range children[name] {
			h.above[h.index[child]].include(&h.above[i])
		}
	}
	for i, name := range slices.Backward(h.names) {
		h.below[i].add(i)
		for _, child := range children[name] {
			h.below[i].include(&h.below[h.index[child]])
		}
	}
	// Rules and requests for "general" keep their meaning after an import.
	if _, declared := h.index[general]; !declared && h.below[0] == h.all && slices.Contains(vocabularyRoots, h.names[0]) {
		h.index[general] = 0
	}
	return h, nil
}

// cycleAmong finds a cycle among purposes that each have a parent in stuck, by following parents until one
// repeats.
func cycleAmong(stuck []tacnode.Purpose, children map[tacnode.Purpose][]tacnode.Purpose) []tacnode.Purpose {
	parentOf := make(map[tacnode.Purpose]tacnode.Purpose)
	for _, parent := range stuck {
		for _, child := range children[parent] {
			parentOf[child] = parent
		}
	}
	var trail []tacnode.Purpose
	for at := stuck[0]; ; at = parentOf[at] {
		if start := slices.Index(trail, at); start >= 0 {
			cycle := slices.Concat(trail[start:], []tacnode.Purpose{at})
			slices.Reverse(cycle)
			return cycle
		}
		trail = append(trail, at)
	}
}

// first returns the most general purpose of a set, or "" if it is empty.
func (h *hierarchy) first(set purposeSet) tacnode.Purpose {
	for i, word := range set {
		if word != 0 {
			return h.names[i*64+bits.TrailingZeros64(word)]
		}
	}
	return ""
}

// listed returns the declared purposes among the items of a node.
func (h *hierarchy) listed(node *yaml.Node) (names []tacnode.Purpose) {
	for _, item := range itemsOf(node) {
		if index, err := h.find(yamlfile.Resolve(item).Value); err == nil {
			names = append(names, h.names[index])
		}
	}
	return distinct(names)
}

// topmost returns the purposes of a set that are below no other in it.
func (h *hierarchy) topmost(set purposeSet) (names []tacnode.Purpose) {
	for index, name := range h.names {
		if set.has(index) {
			names, set = append(names, name), set.without(&h.below[index])
		}
	}
	return names
}

// find returns the index of the purpose that text names.
func (h *hierarchy) find(text string) (int, error) {
	purpose, err := tacnode.ParsePurpose(text)
	if err != nil {
		return 0, err
	}
	index, ok := h.index[purpose]
	if !ok {
		return 0, invalidf("unknown purpose %q (not in the policy's `purposes`): %s", text, suggest.Hint(string(purpose), texts(h.names)))
	}
	return index, nil
}

// readHierarchy reads the purposes key. It returns nil after a problem.
func readHierarchy(f *yamlfile.File, node *yaml.Node) *hierarchy {
	before := f.Count()
	var parents []tacnode.Purpose
	children := make(map[tacnode.Purpose][]tacnode.Purpose)
	lines, declared := make(map[tacnode.Purpose]int), make(map[tacnode.Purpose]bool)
	for _, pair := range f.Pairs(node, "purposes") {
		parent, ok := yamlfile.Value(f, pair.Key, "a purpose", tacnode.ParsePurpose)
		if first, repeated := lines[parent]; ok && repeated {
			f.Errorf(pair.Key, "the purpose %q is repeated (first on line %d): list all its children in one place", parent, first)
		}
		parents, lines[parent], declared[parent] = append(parents, parent), pair.Key.Line, true
		var below []tacnode.Purpose
		for _, item := range noneOrMore(f, pair.Value, "what is below "+string(parent)) {
			child, _ := yamlfile.Value(f, item, "a purpose", tacnode.ParsePurpose)
			below, declared[child] = append(below, child), true
		}
		children[parent] = distinct(below)
		if len(declared) > maxPurposes {
			f.Errorf(pair.Key, "there are too many purposes: the limit is %d", maxPurposes)
			return nil
		}
	}
	if f.Count() > before {
		return nil
	}
	if len(parents) == 0 {
		f.Errorf(node, "purposes is empty: write parent: [children], or remove it for the default")
		return nil
	}
	h, cycle := newHierarchy(parents, children)
	if cycle != nil {
		f.ErrorAt(lines[cycle[len(cycle)-2]], "the purposes form a cycle, %.400s: remove one of these links", strings.Join(texts(cycle), " → "))
	}
	return h
}

// noneOrMore reads one value or a list that may be empty. Use it only where a mistaken [] cannot widen access.
func noneOrMore(f *yamlfile.File, node *yaml.Node, what string) []*yaml.Node {
	if yamlfile.Is(node, yaml.SequenceNode) {
		return f.List(node, what)
	}
	return f.OneOrMore(node, what)
}

func texts[T ~string](names []T) []string {
	all := make([]string, len(names))
	for i, name := range names {
		all[i] = string(name)
	}
	return all
}

func invalidf(format string, args ...any) error {
	return tacnode.Errorf(tacnode.ErrInvalid, format, args...)
}
