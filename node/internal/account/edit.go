package account

import (
	"context"
	"strings"
	"time"

	"github.com/ipfs/go-datastore"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/node/internal/stored"
	"github.com/tacnode/tacnode/node/internal/text"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/proofs"
)

// Edit is a change of edges under way.
type Edit struct {
	tacnode.EdgeEdit
	// Person is whom the edit names, and Successor their new key if it confirms one.
	Person, Successor peer.ID
	// Before is a copy. After is the node's own state or, in a dry run, a draft.
	Before, After State
	Change        tacnode.EdgeChange
}

// State is what decisions depend on.
type State struct {
	Graph  *localgraph.Graph
	policy *storedPolicy
}

// Rules returns the policy.
func (s State) Rules() *policy.Policy { return s.policy.rules }

// Removes reports whether the edit takes edges away.
func (e *Edit) Removes() bool {
	return e.Action == tacnode.EdgeRevoke || e.Action == tacnode.EdgeRemoveContact
}

// Subjects returns the keys at the other end of the edges that change.
func (e *Edit) Subjects() []peer.ID {
	if e.Successor != "" {
		return []peer.ID{e.Person, e.Successor}
	}
	return []peer.ID{e.Person}
}

// NewEdit checks a change of edges, and works out whom it names.
func (a *Account) NewEdit(edit tacnode.EdgeEdit) (e *Edit, err error) {
	e = &Edit{EdgeEdit: edit}
	if e.Person, err = a.lookUp(edit.Name, e.Removes()); err != nil {
		return nil, err
	}
	if e.Bar && !e.Removes() {
		return nil, tacnode.Errorf(tacnode.ErrInvalid, "only revoking an edge or removing a contact can bar someone too")
	}
	switch e.Action {
	case tacnode.EdgeVouch, tacnode.EdgeRevoke:
		if e.Person == a.ID {
			return nil, tacnode.Errorf(tacnode.ErrInvalid, "you cannot vouch for yourself: an edge joins two people")
		}
		e.Type, err = tacnode.ParseEdgeType(string(e.Type))
	case tacnode.EdgeAccept:
		e.Type, err = text.ParseIfSet(e.Type, tacnode.ParseEdgeType)
	case tacnode.EdgeRemoveContact:
		e.Type = ""
	case tacnode.EdgeConfirmKey:
		e.Key, err = tacnode.ParsePeerID(string(e.Key))
		e.Type, e.Successor = "", peerid.Parse(e.Key)
	default:
		err = tacnode.Errorf(tacnode.ErrInvalid, "%.40q is not an action: use vouch, revoke, accept, remove-contact or confirm-key", e.Action)
	}
	return e, err
}

// Apply stores a change of edges or, in a dry run, makes it in a draft.
func (a *Account) Apply(ctx context.Context, e *Edit) error {
	a.editing.Lock()
	defer a.editing.Unlock()
	e.Change = tacnode.EdgeChange{ID: peerid.Text(e.Person), Name: a.Nickname(e.Person), Edges: []tacnode.Edge{}}
	e.Before = State{a.Graph.Draft(), a.policy.Load()}
	e.After = State{a.Graph, e.Before.policy}
	if e.DryRun {
		e.After.Graph = e.Before.Graph.Draft()
	}
	switch e.Action {
	case tacnode.EdgeVouch:
		return a.vouch(ctx, e)
	case tacnode.EdgeRevoke:
		return a.revoke(ctx, e)
	case tacnode.EdgeAccept:
		return a.accept(ctx, e)
	case tacnode.EdgeRemoveContact:
		return a.forgetContact(ctx, e)
	default:
		return a.moveToKey(ctx, e)
	}
}

func (a *Account) vouch(ctx context.Context, e *Edit) (err error) {
	switch {
	case a.Graph.Retired(e.Person):
		return tacnode.Errorf(tacnode.ErrInvalid, "you cannot vouch for %s: %s", e.Name, a.Retirement(e.Person))
	case e.Trust > tacnode.FullTrust || e.Expires < 0:
		return tacnode.Errorf(tacnode.ErrInvalid, "trust must be from 0 to 1, and an expiry in the future")
	}
	claim := proofs.Claim{Edge: proofs.Edge{Issuer: a.ID, Subject: e.Person, Type: e.Type}, Trust: e.Trust}
	if e.Expires > 0 {
		// Certificates count whole seconds, and an edge must last as long as was asked.
		claim.Expires = a.Now().Add(time.Duration(e.Expires) + time.Second - 1).Truncate(time.Second).UTC()
	}
	if err := e.After.Graph.Vouch(ctx, e.Person, e.Type, e.Trust, claim.Expires); err != nil {
		return err
	}
	stored, _ := e.After.Graph.List(a.ID).Find(claim.Edge)
	e.Change.Edges = append(e.Change.Edges, a.describeEdge(claim, stored.Acceptance != nil))
	if e.DryRun {
		e.After.Graph, err = e.After.Graph.PresumeAccepted(ctx, e.Person)
	}
	return err
}

func (a *Account) revoke(ctx context.Context, e *Edit) error {
	var others []string
	for _, link := range e.Before.Graph.IssuedTo(e.Person) {
		if link.Type != e.Type {
			others = append(others, string(link.Type))
			continue
		}
		err := a.revokeAndBar(ctx, e)
		if err == nil && len(e.Change.Edges) == 0 { // it had expired
			e.Change.Edges = append(e.Change.Edges, a.describeEdge(link.Claim, link.Acceptance != nil))
		}
		return err
	}
	if len(others) > 0 {
		return tacnode.Errorf(tacnode.ErrNotFound, "you do not vouch for %s as %s, only as %s", e.Name, e.Type, strings.Join(others, ", "))
	}
	return tacnode.Errorf(tacnode.ErrNotFound, "you do not vouch for %s: `tacnode edges` shows for whom you do", e.Name)
}

func (a *Account) accept(ctx context.Context, e *Edit) error {
	accepted, err := e.After.Graph.Accept(ctx, e.Person, e.Type)
	if err == nil && len(accepted) == 0 {
		return nothingPending(e.Name)
	}
	e.Change.Edges = a.DescribeEdges(accepted)
	return err
}

// revokeAndBar revokes the edges to the person that the edit is about and, if it asks
// for that, bars them in the same write.
func (a *Account) revokeAndBar(ctx context.Context, e *Edit) (err error) {
	var alongside func(datastore.Write) error
	if e.Bar {
		var rule string
		if e.Change.BarRule, rule = e.Before.policy.rules.Bar(peerid.Text(e.Person), e.Change.Name); rule != "" {
			if e.After.policy, err = e.Before.policy.with(rule, a.policyOptions("")); err != nil {
				return err
			}
			alongside = func(batch datastore.Write) error { return stored.Save(ctx, batch, policyKey, e.After.policy) }
		}
	}
	if !e.DryRun {
		// The deny rule takes effect first, so that no request sees the edge gone and the rule not yet there.
		a.policy.Store(e.After.policy)
	}
	links, err := e.After.Graph.RevokeWith(ctx, func(c *proofs.Certificate) bool {
		return c.Subject == e.Person && (e.Type == "" || c.Type == e.Type)
	}, alongside)
	if err != nil {
		a.policy.Store(e.Before.policy)
		return err
	}
	e.Change.Edges = a.DescribeEdges(links)
	return nil
}
