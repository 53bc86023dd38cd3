package policy

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tacnode/tacnode"
)

// everything is the data of a deny rule that covers every name, now and later.
// No data can be called so.
const everything tacnode.DataName = wildcard

const barPrefix = "bar-"

// parseData reads a rule's data. Only a deny rule may cover everything.
func (e effect) parseData(text string) (tacnode.DataName, error) {
	if e == denies && text == wildcard {
		return everything, nil
	}
	return tacnode.ParseDataName(text)
}

// Bar returns the rule that bars someone from everything, for [tacnode.PolicyEdit]'s
// Add, and its id. If the policy has such a rule already, only the id is set.
func (p *Policy) Bar(who tacnode.PeerID, nickname tacnode.Name) (id, text string) {
	for _, r := range p.scopes[wildcard].covering(denies) {
		if r.actions == nil && r.purposes == p.purposes.all && r.condition.period.IsZero() && r.condition.form == formPeer && r.condition.people.has(who) {
			return r.id, ""
		}
	}
	id = p.barID(who, nickname)
	return id, fmt.Sprintf("{id: %s, data: %q, deny: {peer: %s}}", id, everything, who)
}

func (p *Policy) barID(who tacnode.PeerID, nickname tacnode.Name) (id string) {
	// The id is to be typed into a shell, and a nickname can be any text.
	unsafe := func(c rune) bool { return (c < 'a' || c > 'z') && (c < '0' || c > '9') }
	label := nickname.Key()
	if label == "" || len(label) > maxIDBytes/2 || strings.ContainsFunc(label, unsafe) {
		label = strings.ToLower(string(who[max(len(who)-6, 0):]))
	}
	taken := func(r *rule) bool { return idKey(r.id) == id }
	id = barPrefix + label
	for n := 2; slices.ContainsFunc(p.rules, taken); n++ {
		id = fmt.Sprintf("%s%s-%d", barPrefix, label, n)
	}
	return id
}
