// Package policy is the access model: purposes, rules, conflicts and the
// decision. It does no I/O. A [Policy] is given [Facts] about a requester and
// returns a [Verdict], or the queries that it still needs answered.
//
// The language is described in docs/policy.md.
package policy

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/tacnode/tacnode"
)

// Options is what a policy's text is read against.
type Options struct {
	// File names the source in messages.
	File  string
	Owner tacnode.PeerID
	// People are the contacts and the owner's own name. If it is nil, Lint does not
	// check names, and nor does Parse without an Owner: such a policy decides on nobody real.
	People map[tacnode.Name]tacnode.PeerID
	// NoMail and NoWebhook bring a warning for each rule that notifies that way.
	NoMail, NoWebhook bool
	// Linked, if set, brings a warning for each anchor of which it reports false.
	Linked func(tacnode.PeerID) bool
	// IgnoreUnknown is the setting `unknown: ignore`, under which a deny rule that
	// peers cannot answer lets people through.
	IgnoreUnknown bool
	// Stored, if set, returns the owner's data. It brings warnings for names that
	// miss it, and confirms names in a file that is not UTF-8.
	Stored func() []tacnode.Resource
	// Replaces is the number of rules in the policy that this one takes the place of.
	Replaces int
	// MaybeGuessed is set if the text was converted from another encoding without a check of its names.
	MaybeGuessed bool
	// Zone is where the owner is, for dates and for times without a zone. Nil is the local one.
	Zone *time.Location
	// Now, if set, brings a warning for each rule that has ended.
	Now time.Time
}

// Policy is a checked policy. It never changes, and is safe for concurrent use.
type Policy struct {
	owner    tacnode.PeerID
	types    []tacnode.EdgeType
	purposes *hierarchy
	mode     tacnode.TrustMode
	rules    []*rule
	groups   []*group
	// actions has read and add first. parts has the policy of each, in which action is set.
	actions, inUse []tacnode.Action
	parts          map[tacnode.Action]func() *Policy
	action         tacnode.Action
	// scopes holds the rules and entries by the key of their data name.
	scopes   map[string]*scope
	people   map[tacnode.Name]tacnode.PeerID
	named    map[tacnode.PeerID]bool
	warnings []tacnode.Problem
	// entries is the scopes that have one, in file order.
	entries []*scope
	// words is the declared types and purposes that are not ASCII.
	words []word
	// listsRules is set if the file has the key rules, even with none under it.
	listsRules bool
	// boundaries is the times at which a rule starts or ends, in order.
	boundaries []time.Time
	// time is zero unless the policy comes from At.
	time time.Time
}

// Parse reads a policy. An empty source is the policy with no rules. The error
// is a [*tacnode.ProblemsError].
func Parse(source []byte, options Options) (*Policy, error) {
	r := read(source, options, options.People != nil || options.Owner != "")
	if err := r.check(); err != nil {
		return nil, err
	}
	return r.policy, nil
}

// Lint reports what is wrong in a policy or, if nothing is, what is doubtful.
func Lint(source []byte, options Options) tacnode.LintReport {
	r := read(source, options, options.People != nil)
	report := tacnode.LintReport{Rules: len(r.policy.rules), Errors: []tacnode.Problem{}}
	if r.check() != nil {
		report.Errors = r.Problems()
	}
	report.Warnings = r.policy.Warnings()
	return report
}

// Rules returns the number of rules.
func (p *Policy) Rules() int { return len(p.rules) }

// People returns the nicknames that the policy uses, and whom they stand for.
func (p *Policy) People() map[tacnode.Name]tacnode.PeerID { return maps.Clone(p.people) }

// Named returns everyone in a peer condition, sorted.
func (p *Policy) Named() []tacnode.PeerID { return slices.Sorted(maps.Keys(p.named)) }

// AllowsByName reports whether an allow rule has a peer condition for someone, alone or in a group.
func (p *Policy) AllowsByName(who tacnode.PeerID) (named bool) {
	for _, r := range p.rules {
		if r.effect == allows {
			r.condition.walk(formPeer, func(c *condition) bool {
				named = named || c.people.has(who)
				return !named
			})
		}
	}
	return named
}

// Warnings returns what is doubtful in the policy, by line.
func (p *Policy) Warnings() []tacnode.Problem { return append([]tacnode.Problem{}, p.warnings...) }

// Types returns the declared types of relationship.
func (p *Policy) Types() []tacnode.EdgeType { return slices.Clone(p.types) }

// Purposes returns the declared purposes, each before those below it.
func (p *Policy) Purposes() []tacnode.Purpose { return slices.Clone(p.purposes.names) }

// Hierarchy returns the children of each purpose that has any.
func (p *Policy) Hierarchy() map[tacnode.Purpose][]tacnode.Purpose {
	children := make(map[tacnode.Purpose][]tacnode.Purpose)
	for parent, below := range p.purposes.children {
		if len(below) > 0 {
			children[parent] = slices.Clone(below)
		}
	}
	return children
}

// Scope returns the longest name of a rule or entry that covers data, or "" if
// there is none. Names with one scope get the same decisions.
func (p *Policy) Scope(data tacnode.DataName) tacnode.DataName {
	if s := p.part().scopeOf(data.Key()); s != nil && s.name != everything {
		return s.name
	}
	return ""
}

// Scopes returns every name of a rule or entry at or below under, sorted. The
// empty name stands for all.
func (p *Policy) Scopes(under tacnode.DataName) []tacnode.DataName {
	folder := under.Key() + "/"
	var names []tacnode.DataName
	for key, s := range p.part().scopes {
		if s.name != everything && (under == "" || strings.HasPrefix(key+"/", folder)) {
			names = append(names, s.name)
		}
	}
	slices.Sort(names)
	return names
}

// Queries returns what the allow rules that cover data and serve one of the
// purposes can ask, without repeats. No purposes stands for all. Rules count
// whether or not it is their time.
func (p *Policy) Queries(data tacnode.DataName, purposes []tacnode.Purpose) []Query {
	asked := p.purposes.all
	if len(purposes) > 0 {
		asked = purposeSet{}
		for _, purpose := range purposes {
			if index, ok := p.purposes.index[purpose]; ok {
				asked.add(index)
			}
		}
	}
	var queries []Query
	for _, r := range p.part().scopeOf(data.Key()).covering(allows) {
		if r.purposes.overlaps(&asked) {
			for leaf := range r.condition.relationships {
				queries = slices.AppendSeq(queries, leaf.queries)
			}
		}
	}
	return distinct(queries)
}

// distinct drops repeats in place, and keeps the order.
func distinct[T comparable](items []T) []T {
	if len(items) < 2 {
		return items
	}
	seen := make(map[T]bool)
	return slices.DeleteFunc(items, func(item T) bool {
		repeated := seen[item]
		seen[item] = true
		return repeated
	})
}
