package policy

import (
	"fmt"
	"slices"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
)

// Edited is a policy's source after an edit, and what the user should know of it.
// Pass the source to [Parse], which may still refuse it.
type Edited struct {
	Source []byte
	// ID is that of the rule which the edit added or changed, or which said the same already.
	ID    string
	Notes []string
	// For a share, Overlapping is the allow rules above and below its name that applied
	// before it, and SamePeople those on its name for the same people.
	Overlapping, SamePeople []tacnode.Rule
	// Unshared is the people whom an unshare names.
	Unshared []tacnode.PeerID
}

// Edit returns the source of a policy after one change. It keeps comments, and
// the ids of the other rules. Pass the result to [Parse], which may still refuse it.
func Edit(source []byte, edit tacnode.PolicyEdit, options Options) ([]byte, error) {
	edited, err := Apply(source, edit, options)
	return edited.Source, err
}

// Apply is [Edit] with an account of the change.
func Apply(source []byte, edit tacnode.PolicyEdit, options Options) (Edited, error) {
	if edit.Version != "" && edit.Version != versionOf(source) {
		return Edited{}, invalidf("the rules were changed elsewhere meanwhile, so nothing was done: look at them again")
	}
	var changes []func(*editor) error
	when := func(given bool, change func(*editor) error) {
		if given {
			changes = append(changes, change)
		}
	}
	when(edit.Add != "", func(e *editor) error { return e.add(edit.Add) })
	when(edit.Remove != "", func(e *editor) error { return e.remove(edit.Remove) })
	when(edit.Share != nil, func(e *editor) error { return e.share(*edit.Share) })
	when(edit.Unshare != nil, func(e *editor) error { return e.unshare(*edit.Unshare) })
	when(edit.Bar != nil, func(e *editor) error { return e.bar(*edit.Bar) })
	when(edit.Unbar != nil, func(e *editor) error { return e.unbar(*edit.Unbar) })
	when(edit.AddToGroup != nil, func(e *editor) error { return e.addToGroup(*edit.AddToGroup) })
	when(edit.RemoveFromGroup != nil, func(e *editor) error { return e.removeFromGroup(*edit.RemoveFromGroup) })
	when(len(edit.Steps) > 0, func(e *editor) error { return e.steps(edit.Steps) })
	switch {
	case len(changes) == 0 && (edit.Set != nil || edit.File != ""): // in JSON, an empty file arrives as just its name
		text, err := decodePolicy(edit, options)
		return Edited{Source: text}, err
	case len(changes) != 1 || edit.Set != nil:
		return Edited{}, invalidf("a change to the policy needs exactly one of set, add, remove, share, unshare, bar, unbar, add_to_group, remove_from_group and steps")
	case !utf8.ValidString(edit.Add):
		return Edited{}, invalidf("the rule is not UTF-8, so its names could only be guessed: set your terminal to UTF-8")
	}
	return apply(source, options, changes[0])
}

// editor changes the YAML of a policy. What it has parsed shows the file as of the last load.
type editor struct {
	*reader
	Edited
	// action, if set, is the one whose rules the policy is narrowed to.
	action tacnode.Action
}

func apply(source []byte, options Options, change func(*editor) error) (Edited, error) {
	e := &editor{}
	if err := e.load(source, options); err != nil {
		return Edited{}, err
	}
	if err := change(e); err != nil {
		return Edited{}, err
	}
	return e.Edited, e.write()
}

func (e *editor) load(source []byte, options Options) error {
	// The file's names are not checked, so that a rule about a lost contact can be removed. New names are.
	e.reader = read(source, options, false)
	e.names.checked = options.People != nil || options.Owner != ""
	if e.Count() == 0 {
		e.narrow()
	}
	return e.Err()
}

func (e *editor) write() (err error) {
	if e.Document == nil {
		e.Source = []byte(e.Text)
		return nil
	}
	expandOrphanedAliases(e.Document, make(map[string]*yaml.Node))
	e.Source, err = encode(e.Document)
	return err
}

// reload parses the file as it is now. Rules and scopes from before must not be used after it.
func (e *editor) reload() error {
	if err := e.write(); err != nil {
		return err
	}
	return e.load(e.Source, e.options)
}

func (e *editor) notef(format string, args ...any) {
	e.Notes = append(e.Notes, fmt.Sprintf(format, args...))
}

// scopeAt returns the scope of exactly that name, with what it inherits.
func (e *editor) scopeAt(data tacnode.DataName) *scope {
	s := e.policy.scopeFor(data)
	e.policy.inherit()
	return s
}

// numberedID returns the first id of that form which no rule has.
func (e *editor) numberedID(prefix string) string {
	for number := 1; ; number++ {
		if id := fmt.Sprint(prefix, number); e.byID[id] == nil {
			return id
		}
	}
}

// people returns whom the names stand for.
func (e *editor) people(names []tacnode.Name) (people []*group, err error) {
	for _, name := range names {
		g, err := e.names.find(string(name))
		if err != nil {
			return nil, err
		}
		if g.set == nil && g.members[0] == e.names.known[me].members[0] {
			return nil, invalidf("%q is you, and you always have your own data: name someone else", name)
		}
		if !slices.ContainsFunc(people, g.same) {
			people = append(people, g)
		}
	}
	return people, nil
}

// naming returns a test of whether a name in the file stands for one of the people.
func (e *editor) naming(people []*group) func(*yaml.Node) bool {
	return func(name *yaml.Node) bool {
		g, err := e.names.find(name.Value)
		return err == nil && slices.ContainsFunc(people, g.same)
	}
}

// same reports whether two names stand for one person, or for one group.
func (g *group) same(other *group) bool {
	return g == other || g.set == nil && other.set == nil && g.members[0] == other.members[0]
}

// where returns the rules that pass a test, in file order.
func (p *Policy) where(test func(*rule) bool) []*rule {
	return slices.DeleteFunc(slices.Clone(p.rules), func(r *rule) bool { return !test(r) })
}

// live reports whether r is an allow rule that can let someone in.
func (r *rule) live() bool { return r.effect == allows && !r.condition.isNobody() }

// bearsOn reports whether the rule applies to the data of s, or is on some of it.
func (r *rule) bearsOn(s *scope) bool {
	return s.covers(r.scope) || r.scope.reaches(s) || r.effect == denies && r.scope.covers(s)
}

func idsOf(rules []*rule) []string {
	ids := make([]string, len(rules))
	for i, each := range rules {
		ids[i] = each.id
	}
	return ids
}
