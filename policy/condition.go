package policy

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/suggest"
	"github.com/tacnode/tacnode/internal/yamlfile"
)

type form uint8

// The forms of a condition. The zero value, with no parts, holds for nobody.
const (
	formAny form = iota
	formAll
	formAnyone
	formPeer
	formRelationship
)

// condition is what a rule asks of the requester.
type condition struct {
	form  form
	parts []*condition
	// people is the requesters of a peer condition, or the anchors of a relationship.
	people *group
	types  []tacnode.EdgeType
	// query has a relationship's depth, threshold and mode. queries fills in each anchor and type.
	query Query
	// period is that of the rule whose whole condition this is. The decision applies it, and evaluate does not.
	period tacnode.Period
	// except is the data for which the condition does not hold.
	except []*scope
}

func (c *condition) isNobody() bool { return c.form == formAny && len(c.parts) == 0 }

// relationships yields the relationship conditions in c, in file order.
func (c *condition) relationships(yield func(*condition) bool) { c.walk(formRelationship, yield) }

func (c *condition) walk(wanted form, yield func(*condition) bool) bool {
	if c.form == wanted {
		return yield(c)
	}
	for _, part := range c.parts {
		if !part.walk(wanted, yield) {
			return false
		}
	}
	return true
}

// queries expands a relationship condition into a query for each anchor and type. Any one of them meets it.
func (c *condition) queries(yield func(Query) bool) {
	query := c.query
	for _, query.Anchor = range c.people.members {
		for _, query.Type = range c.types {
			if !yield(query) {
				return
			}
		}
	}
}

// readCondition never returns nil: after a problem, the policy is refused anyway.
func (r *reader) readCondition(node *yaml.Node, what string, e effect) *condition {
	const shapes = "anyone, {type: friend}, {peer: NAME}, {any: […]} or {all: […]}"
	switch word := strings.ToLower(strings.TrimSpace(node.Value)); {
	case r.Full():
	case yamlfile.IsEmpty(node) || node.Kind == yaml.MappingNode && len(node.Content) == 0:
		r.Errorf(node, "%s is empty: write %s", what, shapes)
	case node.Kind == yaml.MappingNode:
		return r.readConditionMap(node, e)
	case node.Kind == yaml.SequenceNode:
		r.Errorf(node, "%s is a list: say whether one or all must hold, with {any: […]} or {all: […]}", what)
	case word == anyone:
		return &condition{form: formAnyone}
	case word == nobody && e == allows:
	default:
		hint := "write " + shapes
		if typ, ok := suggest.Closest(word, texts(r.policy.types)); ok {
			hint = "did you mean {type: " + typ + "}?"
		}
		r.Errorf(node, "%.60q is not a condition: %s", node.Value, hint)
	}
	return &condition{}
}

// splitDecimal reports whether two neighbours in a list are one number that was cut at its decimal comma.
var splitDecimal = regexp.MustCompile(`^\d+,\d+ ?%?$`).MatchString

// rejoinTrust undoes what YAML does to trust: 0,8 inside { }, which is to take the 8 for a key.
func rejoinTrust(node *yaml.Node) {
	for i := 0; i+3 < len(node.Content); i += 2 {
		key, value, rest := node.Content[i], node.Content[i+1], node.Content[i+2]
		joined := value.Value + "," + rest.Value
		if strings.EqualFold(key.Value, "trust") && value.Anchor == "" && splitDecimal(joined) && yamlfile.IsEmpty(node.Content[i+3]) {
			value.Tag, value.Value = "!!str", joined
			node.Content = slices.Delete(node.Content, i+2, i+4)
		}
	}
}

func (r *reader) readConditionMap(node *yaml.Node, e effect) (c *condition) {
	before := r.Count()
	rejoinTrust(node)
	fields := r.Fields(node, "a condition", "of", "type", "depth", "trust", "peer", "any", "all", "except")
	except := r.readExcept(fields["except"], e)
	delete(fields, "except")
	defer func() { c.except = except }()
	for _, key := range []string{"peer", "any", "all"} {
		if fields[key] != nil && len(fields) > 1 {
			r.Errorf(node, "%s stands alone in a condition: to ask for more, write {all: [{%s: …}, {…}]}", key, key)
			return &condition{}
		}
	}
	c = &condition{}
	switch {
	case fields["any"] != nil:
		c.parts = r.readParts(fields["any"], "any", e)
	case fields["all"] != nil:
		c.form, c.parts = formAll, r.readParts(fields["all"], "all", e)
	case fields["peer"] != nil:
		for _, item := range r.OneOrMore(fields["peer"], "peer") {
			if r.Full() {
				break
			}
			if people, ok := yamlfile.Value(r.File, item, "peer", r.names.find); ok {
				c.parts = append(c.parts, &condition{form: formPeer, people: people})
			}
		}
		if len(c.parts) == 1 {
			return c.parts[0]
		}
	case fields["type"] != nil:
		return r.readRelationship(fields, e)
	case r.Count() == before:
		r.Errorf(node, `the condition lacks a type: add one such as type: %s, or type: "*" for any`, r.policy.types[0])
	}
	return c
}

func (r *reader) readParts(node *yaml.Node, what string, e effect) (parts []*condition) {
	for _, item := range r.OneOrMore(node, what) {
		parts = append(parts, r.readCondition(item, "a condition in "+what, e))
	}
	return parts
}

func (r *reader) readRelationship(fields map[string]*yaml.Node, e effect) *condition {
	c := &condition{form: formRelationship, people: r.names.known[me], query: Query{Depth: 1, Mode: r.policy.mode, Barring: e == denies}}
	c.types, _ = yamlfile.Value(r.File, fields["type"], "type", r.policy.findTypes)
	if depth, ok := yamlfile.Value(r.File, fields["depth"], "depth", parseDepth); ok {
		c.query.Depth = depth
	}
	c.query.Threshold, _ = yamlfile.Value(r.File, fields["trust"], "trust", parseThreshold)
	if of := fields["of"]; of != nil && of.Value == wildcard {
		c.people = anybody
		if e == denies {
			r.Errorf(of, `a deny rule cannot use the anchor "*": no node can know that nobody vouches for someone; name an anchor or a group`)
		}
	} else if people, ok := yamlfile.Value(r.File, of, "of", r.names.find); ok {
		c.people = people
	}
	return c
}

func parseDepth(text string) (int, error) {
	if text == wildcard {
		return tacnode.MaxDepth, nil
	}
	switch depth, err := strconv.Atoi(text); {
	case err == nil && depth == 0:
		return 0, invalidf("depth 0 reaches nobody: to bar a type write deny: {type: …}; direct contacts are depth 1")
	case err != nil || depth < 0 || depth > tacnode.MaxDepth:
		return 0, invalidf(`depth %.40q is not a whole number from 1 to %d, or "*"`, text, tacnode.MaxDepth)
	default:
		return depth, nil
	}
}

func parseThreshold(text string) (tacnode.Trust, error) {
	if text == wildcard {
		return 0, nil
	}
	return tacnode.ParseTrust(text)
}
