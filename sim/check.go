package sim

import (
	"context"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
)

// readCheck reads a `check`: an owner asks its own node what someone may do.
func (p *parser) readCheck(node *yaml.Node, wanted []expectation) func(context.Context, *run) error {
	before := p.Count()
	fields := p.Fields(node, "a check", "as", "from", "action", "data", "purposes")
	if p.Count() == before {
		p.require(node, "a check", fields, "as", "from", "data")
	}
	data, _ := p.String(fields["data"], "data")
	action, _ := p.String(fields["action"], "action")
	q := request{
		as: p.readPerson(fields["as"], "as"), from: p.readPerson(fields["from"], "from"), data: tacnode.DataName(data),
		purposes: p.readPurposes(fields["purposes"]),
	}
	return func(ctx context.Context, r *run) error { return r.check(ctx, q, tacnode.Action(action), wanted) }
}

// readPurposes leaves them for a node to check.
func (p *parser) readPurposes(node *yaml.Node) []tacnode.Purpose {
	return values(p, node, "purposes", func(text string) (tacnode.Purpose, error) { return tacnode.Purpose(text), nil })
}

// check plays a `check` step. It is no request, so the run's figures leave it out.
func (r *run) check(ctx context.Context, q request, action tacnode.Action, wanted []expectation) error {
	owner, err := r.net.actor(r.net.byName[q.from])
	if err != nil {
		return err
	}
	checked, err := owner.CheckAction(ctx, r.net.byName[q.as].peerID(), action, q.data, q.purposes...)
	if err != nil {
		return err
	}
	d := Decision{Step: r.number, As: q.as, From: q.from, Data: q.data, Obligations: []tacnode.Obligation{}}
	r.net.describe(&d, checked)
	for _, difference := range d.unmet(wanted) {
		r.failf("%s", difference)
	}
	if err := r.net.idle(ctx); err != nil || r.options.Decided == nil {
		return err
	}
	return r.options.Decided(d)
}
