package node

import (
	"context"
	"slices"

	"github.com/ipfs/go-datastore"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/proofs"
)

// edgeEdit is a change of edges under way.
type edgeEdit struct {
	tacnode.EdgeEdit
	// person is whom the edit names, and successor their new key if it confirms one.
	person, successor peer.ID
	// before is a copy. After is the node's own state or, in a dry run, a draft.
	before, after accessState
	change        tacnode.EdgeChange
}

// accessState is what decisions depend on.
type accessState struct {
	graph  *localgraph.Graph
	policy *adoptedPolicy
}

// EditEdges vouches, revokes, accepts, removes a contact or confirms a key, and says who
// gains and who loses access by that. Taking an edge away can let someone in: a longer
// path may be stronger, and an edge may be what bars them.
func (n *Node) EditEdges(ctx context.Context, edit tacnode.EdgeEdit) (tacnode.EdgeChange, error) {
	e, err := n.newEdgeEdit(edit)
	if err != nil {
		return tacnode.EdgeChange{}, err
	}
	if e.removes() {
		n.fetchForImpact(ctx, e) // afterwards, nobody behind the edge would answer
	}
	if err := n.applyEdit(ctx, e); err != nil {
		return tacnode.EdgeChange{}, err
	}
	// The change is in force by now. A report that cannot be finished says so.
	if !e.removes() {
		n.fetchForImpact(ctx, e)
	}
	n.assessEdit(e)
	return e.change, nil
}

// editUnassessed saves the search for who gains and who loses.
func (n *Node) editUnassessed(ctx context.Context, edit tacnode.EdgeEdit) (tacnode.EdgeChange, error) {
	e, err := n.newEdgeEdit(edit)
	if err == nil {
		err = n.applyEdit(ctx, e)
	}
	if err != nil {
		return tacnode.EdgeChange{}, err
	}
	return e.change, nil
}

func (e *edgeEdit) removes() bool {
	return e.Action == tacnode.EdgeRevoke || e.Action == tacnode.EdgeRemoveContact
}

// subjects returns the keys at the other end of the edges that change.
func (e *edgeEdit) subjects() []peer.ID {
	if e.successor != "" {
		return []peer.ID{e.person, e.successor}
	}
	return []peer.ID{e.person}
}

func (n *Node) newEdgeEdit(edit tacnode.EdgeEdit) (e *edgeEdit, err error) {
	e = &edgeEdit{EdgeEdit: edit}
	if e.person, err = n.lookUp(edit.Name); err != nil {
		return nil, err
	}
	if e.Bar && !e.removes() {
		return nil, tacnode.Errorf(tacnode.ErrInvalid, "only revoking an edge or removing a contact can bar someone too")
	}
	switch e.Action {
	case tacnode.EdgeVouch, tacnode.EdgeRevoke:
		if e.person == n.id {
			return nil, tacnode.Errorf(tacnode.ErrInvalid, "you cannot vouch for yourself: an edge joins two people")
		}
		e.Type, err = tacnode.ParseEdgeType(string(e.Type))
	case tacnode.EdgeAccept:
		e.Type, err = parseIfSet(e.Type, tacnode.ParseEdgeType)
	case tacnode.EdgeRemoveContact:
		e.Type = ""
	case tacnode.EdgeConfirmKey:
		e.Key, err = tacnode.ParsePeerID(string(e.Key))
		e.Type, e.successor = "", binaryID(e.Key)
	default:
		err = tacnode.Errorf(tacnode.ErrInvalid, "%.40q is not an action: use vouch, revoke, accept, remove-contact or confirm-key", e.Action)
	}
	return e, err
}

// applyEdit stores the change and makes it known, unless it is a dry run.
func (n *Node) applyEdit(ctx context.Context, e *edgeEdit) error {
	if err := n.writeEdit(ctx, e); err != nil || e.DryRun {
		return err
	}
	switch {
	case e.Action == tacnode.EdgeConfirmKey:
		e.change.Delivered = n.greetSuccessor(ctx, e.successor)
	case len(e.change.Edges) > 0 || n.net.Connected(e.person):
		e.change.Delivered = n.deliver(ctx, e.person)
	}
	if e.Action == tacnode.EdgeVouch {
		e.change.Edges[0].Accepted = slices.ContainsFunc(n.graph.IssuedTo(e.person), func(l proofs.Link) bool {
			return l.Type == e.Type && l.Acceptance != nil
		})
	}
	n.graphChanged()
	if e.Action == tacnode.EdgeRemoveContact || e.Action == tacnode.EdgeConfirmKey {
		n.publish(tacnode.Event{Kind: tacnode.EventContacts})
	}
	if e.after.policy != e.before.policy {
		n.publish(tacnode.Event{Kind: tacnode.EventPolicy})
	}
	return nil
}

func (n *Node) writeEdit(ctx context.Context, e *edgeEdit) error {
	n.editing.Lock()
	defer n.editing.Unlock()
	e.change = tacnode.EdgeChange{ID: textID(e.person), Name: n.nickname(e.person), Edges: []tacnode.Edge{}}
	e.before = accessState{n.graph.Draft(), n.policy.Load()}
	e.after = accessState{n.graph, e.before.policy}
	if e.DryRun {
		e.after.graph = e.before.graph.Draft()
	}
	switch e.Action {
	case tacnode.EdgeVouch:
		return n.vouch(ctx, e)
	case tacnode.EdgeRevoke:
		return n.revoke(ctx, e)
	case tacnode.EdgeAccept:
		return n.accept(ctx, e)
	case tacnode.EdgeRemoveContact:
		return n.forgetContact(ctx, e)
	default:
		return n.moveToKey(ctx, e)
	}
}

// revokeAndBar revokes the edges to the person that the edit is about and, if it asks
// for that, bars them in the same write.
func (n *Node) revokeAndBar(ctx context.Context, e *edgeEdit) (err error) {
	var alongside func(datastore.Write) error
	if e.Bar {
		var rule string
		if e.change.BarRule, rule = e.before.policy.rules.Bar(textID(e.person), e.change.Name); rule != "" {
			if e.after.policy, err = e.before.policy.with(rule, n.policyOptions("")); err != nil {
				return err
			}
			alongside = func(batch datastore.Write) error { return saveValue(ctx, batch, policyKey, e.after.policy) }
		}
	}
	if !e.DryRun {
		// The bar holds first, so that no request finds the edge gone and the bar not yet there.
		n.policy.Store(e.after.policy)
	}
	links, err := e.after.graph.RevokeWith(ctx, func(c *proofs.Certificate) bool {
		return c.Subject == e.person && (e.Type == "" || c.Type == e.Type)
	}, alongside)
	if err != nil {
		n.policy.Store(e.before.policy)
		return err
	}
	e.change.Edges = n.describeEdges(links)
	return nil
}

// with returns the policy with one more rule.
func (p *adoptedPolicy) with(rule string, options policy.Options) (*adoptedPolicy, error) {
	source, err := policy.Edit([]byte(p.Source), tacnode.PolicyEdit{Add: rule}, options)
	if err != nil {
		return nil, err
	}
	rules, err := policy.Parse(source, options)
	if err != nil {
		return nil, err
	}
	return &adoptedPolicy{Source: string(source), People: rules.People(), EncodingChecked: p.EncodingChecked || p.Source == "", rules: rules}, nil
}
