package suggest

import (
	"path"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/textfile"
)

// maxCompared is how many names all searches in one [Names] may look at before
// it stops giving advice.
const maxCompared = 500_000

// Names is a tree of data names, in which to find the one that was meant.
type Names struct {
	root *entry
	// bySegment holds the entries by the key of their last segment.
	bySegment map[string][]*entry
	compared  int
}

// entry is a file or a folder.
type entry struct {
	name     tacnode.DataName
	segment  string
	children map[string]*entry
	// keys is those of children, in the order in which they came.
	keys []string
	// misread holds the children by the keys of their misreadings, once it is needed.
	misread map[string]*entry
}

func segments(name tacnode.DataName) []string { return strings.Split(name.Key(), "/") }

// NewNames indexes the names of the resources, and of their folders.
func NewNames(resources []tacnode.Resource) *Names {
	n := &Names{root: &entry{}, bySegment: map[string][]*entry{}}
	for _, resource := range resources {
		at, end := n.root, -1
		for segment := range strings.SplitSeq(string(resource.Name), "/") {
			key := tacnode.DataName(segment).Key()
			end += 1 + len(segment)
			if at.children == nil {
				at.children = map[string]*entry{}
			}
			if at.children[key] == nil {
				at.children[key], at.keys = &entry{name: resource.Name[:end], segment: segment}, append(at.keys, key)
				n.bySegment[key] = append(n.bySegment[key], at.children[key])
			}
			at = at.children[key]
		}
	}
	return n
}

// Has reports whether name is that of a resource, or of a folder with one.
func (n *Names) Has(name tacnode.DataName) bool {
	at := n.root
	for _, key := range segments(name) {
		if at = at.children[key]; at == nil {
			return false
		}
	}
	return true
}

// Confirmed returns the longest prefix of name that is stored with just that spelling. It stops at a
// segment that could be another stored one read in the wrong encoding, and then reports ambiguous.
func (n *Names) Confirmed(name tacnode.DataName) (start string, ambiguous bool) {
	at, spelled := n.root, strings.Split(string(name), "/")
	for i, key := range segments(name) {
		if ambiguous = at.misreadAs(key) != nil; ambiguous || at.children[key] == nil {
			return strings.Join(spelled[:i], "/"), ambiguous
		}
		at = at.children[key]
	}
	return string(name), false
}

// Near returns the name that was probably meant by one that is not there.
func (n *Names) Near(name tacnode.DataName) (tacnode.DataName, bool) {
	keys := segments(name)
	if found := n.below(n.root, keys); found != nil {
		return found.name, true
	}
	// A folder may have been left out of the name, or one too many put in.
	for _, other := range n.bySegment[keys[len(keys)-1]] {
		if n.compared++; n.compared > maxCompared {
			break
		}
		if theirs := segments(other.name); isSubsequence(keys, theirs) || isSubsequence(theirs, keys) {
			return other.name, true
		}
	}
	return "", false
}

// below follows keys down from a folder, and tries near misses for those that are not there.
func (n *Names) below(folder *entry, keys []string) *entry {
	if len(keys) == 0 {
		return folder
	}
	if child := folder.children[keys[0]]; child != nil {
		if found := n.below(child, keys[1:]); found != nil {
			return found
		}
	}
	if n.compared > maxCompared {
		return nil
	}
	n.compared += len(folder.keys)
	for _, child := range folder.nearChildren(keys[0]) {
		if found := n.below(child, keys[1:]); found != nil {
			return found
		}
	}
	return nil
}

// nearChildren returns the children that key could be a slip for, the likeliest first.
func (e *entry) nearChildren(key string) (near []*entry) {
	add := func(child *entry) {
		if child != nil && !slices.Contains(near, child) {
			near = append(near, child)
		}
	}
	others := slices.DeleteFunc(slices.Clone(e.keys), func(other string) bool { return other == key })
	first := func(matches func(other string) bool) {
		if i := slices.IndexFunc(others, matches); i >= 0 {
			add(e.children[others[i]])
		}
	}
	add(e.misreadAs(key))
	first(func(other string) bool {
		return strings.HasPrefix(other, key+" #") || strings.HasPrefix(other, key+".")
	})
	if letters := bareLetters(key); letters != "" {
		first(func(other string) bool { return bareLetters(other) == letters })
	}
	// The key may be a glob, or have a ? where an editor's code page lacked a character.
	if pattern := strings.ReplaceAll(key, string(utf8.RuneError), "?"); strings.ContainsAny(pattern, "*?") {
		first(func(other string) bool { matched, _ := path.Match(pattern, other); return matched })
	}
	if closest, ok := Closest(key, others); ok {
		add(e.children[closest])
	}
	return near
}

// misreadAs returns another child that a wrong guess at the encoding turns into key.
func (e *entry) misreadAs(key string) *entry {
	if utf8.RuneCountInString(key) == len(key) {
		return nil
	}
	if e.misread == nil {
		e.misread = map[string]*entry{}
		for _, own := range e.keys {
			for _, reading := range textfile.Misreadings(e.children[own].segment) {
				if misread := tacnode.DataName(reading).Key(); misread != own {
					e.misread[misread] = e.children[own]
				}
			}
		}
	}
	return e.misread[key]
}

// bareLetters drops accents, spaces and punctuation.
func bareLetters(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return r
		}
		return -1
	}, norm.NFKD.String(text))
}

func isSubsequence(short, long []string) bool {
	for _, item := range long {
		if len(short) > 0 && short[0] == item {
			short = short[1:]
		}
	}
	return len(short) == 0
}
