package policy

import (
	"maps"
	"slices"
	"sync"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/suggest"
	"github.com/tacnode/tacnode/internal/textfile"
	"github.com/tacnode/tacnode/internal/yamlfile"
)

// word is a name as a policy spells it.
type word struct {
	text string
	line int
}

// storedNames indexes the owner's data when it is first asked for.
func storedNames(options Options) func() *suggest.Names {
	return sync.OnceValue(func() *suggest.Names {
		if options.Stored == nil {
			return suggest.NewNames(nil)
		}
		return suggest.NewNames(options.Stored())
	})
}

// dataNames returns the names of the rules' and entries' data, and of the terms.
func (p *Policy) dataNames() (names []word) {
	for _, s := range p.entries {
		names = append(names, word{string(s.name), s.entryLine})
	}
	for _, r := range p.rules {
		if r.scope != nil {
			names = append(names, word{string(r.scope.name), r.line})
		}
		if terms, ok := r.terms(); ok {
			names = append(names, word{string(terms), r.line})
		}
	}
	return names
}

// noteWords records the types or purposes that are declared under a node, and are not ASCII.
func (r *reader) noteWords(node *yaml.Node) {
	if node = yamlfile.Resolve(node); node == nil {
		return
	}
	if utf8.RuneCountInString(node.Value) < len(node.Value) {
		r.policy.words = append(r.policy.words, word{node.Value, node.Line})
	}
	for _, child := range node.Content {
		r.noteWords(child)
	}
}

// refuseGuesses reports names that may have been misread because the file is not UTF-8: a garbled name in
// a deny rule would protect nothing. A guessed character is accepted if it makes some name match a contact
// or stored data. Comments, ids and groups' names do not affect access, so they are not checked.
func (r *reader) refuseGuesses() {
	if len(r.Guesses) == 0 {
		return
	}
	names := r.policy.dataNames()
	doubted, stored := maps.Clone(r.Guesses), storedNames(r.options)()
	for _, g := range r.names.known {
		if r.names.spellings[g.name.Key()] != nil {
			doubted.Confirm(string(g.name))
		}
	}
	ambiguousNames := make(map[word]bool)
	for _, name := range names {
		start, ambiguous := stored.Confirmed(tacnode.DataName(name.text))
		doubted.Confirm(start)
		ambiguousNames[name] = ambiguous && r.Guesses.In(name.text)
	}
	before := r.Count()
	for _, name := range slices.Concat(names, r.policy.words) {
		if doubted.Matters(name.text) || ambiguousNames[name] {
			refuseGuess(r.File, name)
		}
	}
	if before > 0 && r.Count() == before && len(doubted) > 0 {
		r.ErrorAt(0, "the file is not UTF-8, and was read as Windows-1252; if that garbled it, %s", textfile.SaveAsUTF8)
	}
}

func refuseGuess(f *yamlfile.File, name word) {
	f.ErrorAt(name.line, "the file is not UTF-8, so %q is only a guess at this name, and nothing confirms it: %s", name.text, textfile.SaveAsUTF8)
}
