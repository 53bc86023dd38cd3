package policy

import (
	"slices"

	"github.com/tacnode/tacnode"
)

// prover compares conditions for lint. It says yes only if that is true on every graph, and always says no
// once its budget of steps is spent.
type prover struct{ steps int }

func (p *prover) spend(steps int) bool {
	p.steps -= steps
	return p.steps > 0
}

// implies reports whether everyone who meets a meets b, at any time.
func (p *prover) implies(a, b *condition) bool { return p.impliesDuring(tacnode.Period{}, a, b) }

func (p *prover) impliesDuring(during tacnode.Period, a, b *condition) bool {
	during = overlap(during, a.period)
	inTime := within(during, b.period)
	switch {
	case !p.spend(1) || !includes(a.except, b.except):
		return false
	case a == b || inTime && b.form == formAnyone:
		return true
	case a.form == formAny:
		return !slices.ContainsFunc(a.parts, func(part *condition) bool { return !p.impliesDuring(during, part, b) })
	case inTime && b.form == formAll:
		return !slices.ContainsFunc(b.parts, func(part *condition) bool { return !p.impliesDuring(during, a, part) })
	case inTime && b.form == formAny && slices.ContainsFunc(b.parts, func(part *condition) bool { return p.impliesDuring(during, a, part) }):
		return true
	case a.form == formAll:
		return slices.ContainsFunc(a.parts, func(part *condition) bool { return p.impliesDuring(during, part, b) })
	case !inTime || a.form != b.form:
		return false
	case a.form == formRelationship:
		// A condition has one type, or all of them.
		otherType := len(b.types) == 1 && !slices.Equal(a.types, b.types)
		if otherType || a.query.Depth > b.query.Depth || a.query.Threshold < b.query.Threshold {
			return false
		}
	}
	return a.people == b.people ||
		p.spend(len(a.people.members)) && !slices.ContainsFunc(a.people.members, func(id tacnode.PeerID) bool { return !b.people.has(id) })
}

// only returns everyone who could meet c, if c limits that to named people.
func (p *prover) only(c *condition) (people []tacnode.PeerID, listed bool) {
	if c.form == formPeer {
		return c.people.members, true
	}
	listed = c.form == formAny
	for _, part := range c.parts {
		some, ok := p.only(part)
		switch {
		case !p.spend(1+len(some)) || !ok && c.form == formAny:
			return nil, false
		case !ok:
		case c.form == formAny || !listed:
			people, listed = append(people, some...), true
		case p.spend(len(people) * len(some)):
			people = slices.DeleteFunc(people, func(id tacnode.PeerID) bool { return !slices.Contains(some, id) })
		}
	}
	return people, listed
}

// excludes reports whether nobody meets both a and b.
func (p *prover) excludes(a, b *condition) bool {
	people, listed := p.only(&condition{form: formAll, parts: []*condition{a, b}})
	return listed && len(people) == 0
}
