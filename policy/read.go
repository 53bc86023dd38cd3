package policy

import (
	"cmp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/suggest"
	"github.com/tacnode/tacnode/internal/yamlfile"
)

const wildcard = "*"

var policyKeys = []string{"version", "types", "actions", "purposes", "trust", "prohibition", "groups", "data", "rules"}

var defaultTypes = []tacnode.EdgeType{"friend", "colleague", "family", "classmate"}

// reader turns a file into a policy, and collects what is wrong on the way.
type reader struct {
	*yamlfile.File
	options Options
	policy  *Policy
	names   *directory
	// barsBelow is false under `prohibition: paper`.
	barsBelow bool
	// ruleList is the value of the rules key, if there is one.
	ruleList *yaml.Node
	// all has the rules for every action, also where an editor has narrowed the policy to one.
	all  []*rule
	byID map[string]*rule
	// byObligations has the first rule with each list of obligations.
	byObligations map[string]*rule
	queries       int
}

// read parses a policy, and checks each rule by itself. Conflicts between rules are left to check.
func read(source []byte, options Options, checkNames bool) *reader {
	r := &reader{File: yamlfile.Read(options.File, source, fileLimits), options: options}
	r.byID, r.byObligations = make(map[string]*rule), make(map[string]*rule)
	r.names = newDirectory(options, checkNames)
	r.policy = &Policy{
		owner: options.Owner, types: defaultTypes, actions: builtInActions, purposes: defaultHierarchy, mode: tacnode.TrustProduct,
		scopes: make(map[string]*scope), people: r.names.used, named: make(map[tacnode.PeerID]bool),
	}
	defer r.refuseGuesses()
	defer r.policy.divide()
	if r.Root == nil || !r.Version(formatVersion) || r.lacksRulesKey() {
		return r
	}
	fields := r.Fields(r.Root, "the policy", policyKeys...)
	if mode, ok := r.Choice(fields["trust"], "trust", string(tacnode.TrustProduct), string(tacnode.TrustMin)); ok {
		r.policy.mode = tacnode.TrustMode(mode)
	}
	prohibition, _ := r.Choice(fields["prohibition"], "prohibition", "subtree", "paper")
	r.barsBelow = prohibition != "paper"

	r.policy.listsRules = fields["rules"] != nil
	r.noteWords(fields["types"])
	r.noteWords(fields["purposes"])
	r.noteWords(fields["actions"])

	// Stop after bad declarations: every rule that uses them would add a misleading error.
	before := r.Count()
	if fields["types"] != nil {
		r.readTypes(fields["types"])
	}
	r.readActions(fields["actions"])
	if fields["purposes"] != nil {
		r.policy.purposes = cmp.Or(readHierarchy(r.File, fields["purposes"]), defaultHierarchy)
	}
	r.policy.groups = r.names.readGroups(r.File, fields["groups"])
	if r.Count() > before {
		return r
	}
	r.readEntries(fields["data"])
	r.readRules(fields["rules"])
	r.policy.inherit()
	r.policy.boundaries = boundariesOf(r.policy.rules)
	return r
}

// check refuses a policy with a problem or a conflict, and else adds its warnings.
func (r *reader) check() error {
	if r.Count() == 0 {
		for part := range r.policy.eachPart {
			r.findConflicts(part)
		}
	}
	if r.Count() == 0 {
		r.policy.warnings = lint(r.policy, r.options)
	}
	return r.Err()
}

// lacksRulesKey reports a file that has rules without the key `rules`, as one pasted from the paper does.
func (r *reader) lacksRulesKey() bool {
	first := r.Root
	if first.Kind == yaml.MappingNode && len(first.Content) > 1 {
		first = first.Content[1]
	}
	if r.Root.Kind != yaml.SequenceNode && !opensTuple(first.Value) {
		return false
	}
	r.Errorf(r.Root, `rules go in a list under the key rules: write "rules:" on a line, then each rule after "  - "`)
	return true
}

func (r *reader) readTypes(node *yaml.Node) {
	items := r.OneOrMore(node, "types")
	if len(items) > maxTypes {
		r.Errorf(node, "there are too many types: the limit is %d", maxTypes)
		return
	}
	var types []tacnode.EdgeType
	for _, item := range items {
		if typ, ok := yamlfile.Value(r.File, item, "a type", tacnode.ParseEdgeType); ok {
			types = append(types, typ)
		}
	}
	r.policy.types = distinct(types)
}

// findTypes returns the declared types that text stands for.
func (p *Policy) findTypes(text string) ([]tacnode.EdgeType, error) {
	if text == wildcard {
		return p.types, nil
	}
	typ, err := tacnode.ParseEdgeType(text)
	if err != nil {
		return nil, err
	}
	index := slices.Index(p.types, typ)
	if index < 0 {
		return nil, invalidf("unknown type %q (not in the policy's `types`): %s", text, suggest.Hint(string(typ), texts(p.types)))
	}
	return p.types[index : index+1], nil
}

func (r *reader) readEntries(node *yaml.Node) {
	pairs := r.Pairs(node, "data")
	if len(pairs) > maxRules {
		r.Errorf(node, "there are too many data entries: the limit is %d", maxRules)
		return
	}
	for _, pair := range pairs {
		name, ok := yamlfile.Value(r.File, pair.Key, "a data name", tacnode.ParseDataName)
		if !ok || r.Full() {
			continue
		}
		s, what := r.policy.scopeFor(name), "the entry for "+string(name)
		if s.entryLine > 0 {
			r.Errorf(pair.Key, "%s is repeated (first on line %d): join the two", what, s.entryLine)
		}
		s.entryLine, r.policy.entries = pair.Key.Line, append(r.policy.entries, s)
		if pair.Value.Kind == yaml.MappingNode && len(pair.Value.Content) == 0 {
			r.Errorf(pair.Key, "%s is empty: give it allow, prohibit or combine, or remove it", what)
		}
		fields := r.Fields(pair.Value, what, "allow", "prohibit", "combine")
		if fields["allow"] != nil {
			s.intended = r.readPurposes(r.OneOrMore(fields["allow"], "allow"), allows)
		}
		barred := r.readPurposes(noneOrMore(r.File, fields["prohibit"], "prohibit"), denies)
		s.intended = s.intended.without(&barred)
		mode, _ := r.Choice(fields["combine"], "combine", string(combineMatching), string(combineAll), string(combineAny))
		s.combine = combine(mode)
		s.restricts = s.intended != r.policy.purposes.all || s.combine == combineMatching || s.combine == combineAll
	}
}

// readPurposes returns all that allowing or prohibiting the listed purposes reaches.
func (r *reader) readPurposes(items []*yaml.Node, e effect) (set purposeSet) {
	h := r.policy.purposes
	for _, item := range items {
		if r.Full() {
			break
		}
		if strings.TrimSpace(item.Value) == wildcard {
			set = h.all
		} else if index, ok := yamlfile.Value(r.File, item, "a purpose", h.find); ok {
			if e == denies {
				set.include(&h.above[index])
			}
			if e == allows || r.barsBelow {
				set.include(&h.below[index])
			}
		}
	}
	return set
}
