package node

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/passes"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/internal/site"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/proofs"
)

const noSiteText = "you have no site: set `site` in " + settings.File + " to its address, and restart the daemon"

// Ticket asks an owner for a link into their web site. The owner decides as for
// [Node.Get], and the errors are the same, but need hold no data of that name.
func (n *Node) Ticket(ctx context.Context, request tacnode.Request) (tacnode.Ticket, error) {
	plea, err := n.pleaFor(proofs.Ticket, request)
	if err != nil {
		return tacnode.Ticket{}, err
	}
	var outcome *pb.Outcome
	if plea.Owner == n.id {
		outcome, err = n.ownTicket(ctx, plea)
	} else {
		p := &petition{n: n, plea: plea, agree: request.Agree}
		if outcome, err = p.ask(ctx); err == nil {
			p.stream.Close()
			plea = p.plea
		}
	}
	if err != nil {
		return tacnode.Ticket{}, err
	}
	obligations, err := pb.Parse(outcome.GetObligations(), limits.Obligations, tacnode.ParseObligation)
	if err != nil || !plea.Agrees(obligations) || !site.IsLink(outcome.GetTicket()) {
		return tacnode.Ticket{}, tacnode.Errorf(tacnode.ErrCorrupt, "%s's node sent a ticket that is malformed, or has obligations that you did not agree to", n.name(plea.Owner))
	}
	return tacnode.Ticket{
		Link: outcome.GetTicket(), FormLink: site.FormLink(outcome.GetTicket()),
		Expires: n.now().Add(limits.TicketLife).Truncate(time.Second).UTC(),
		Data:    plea.Data, Purposes: plea.Purposes, Obligations: append([]tacnode.Obligation{}, obligations...),
	}, nil
}

func (n *Node) ownTicket(ctx context.Context, plea proofs.Plea) (*pb.Outcome, error) {
	q := n.inquire("")
	q.forSite = true
	w, asked := q.weigh(), newQuestion(n.id, plea.Data, plea.Purposes)
	r := n.rule(ctx, w, asked, w.decide(w.rules, asked))
	if !r.decision.Granted {
		return nil, tacnode.Errorf(tacnode.ErrRefused, "%s", noSiteText)
	}
	return n.issueTicket(ctx, r)
}

// issueTicket stores a ticket and logs its grant. After an error nobody has its secret.
func (n *Node) issueTicket(ctx context.Context, r *ruling) (*pb.Outcome, error) {
	d := r.decision
	evidence, err := proto.Marshal(r.weighing.evidence())
	if err != nil {
		return nil, err
	}
	grant := passes.Grant{
		Visitor: d.Requester, Data: d.Data, Purposes: d.Purposes, Obligations: d.Obligations,
		Terms: termsHash(r.terms), Evidence: evidence,
	}
	known := d.Requester == n.self || n.known(d.Requester)
	var secret tacnode.Secret
	err = n.records.db.Update(ctx, func(tx *tables.Tx) (err error) {
		secret, err = passes.Issue(tx, grant, known, n.now())
		return err
	})
	if errors.Is(err, passes.ErrFull) {
		r.refuse(tacnode.ReasonUndecided, pb.Answer_ANSWER_TRY_LATER, "the policy allows it, but "+err.Error())
		return n.conclude(ctx, r, nil)
	} else if err != nil {
		return nil, err
	}
	d.Explanation = "A ticket to the site was given: " + d.Explanation
	outcome := &pb.Outcome{Answer: r.answer, Ticket: n.settings.Site.Link(secret), Obligations: pb.Strings(d.Obligations)}
	return outcome, n.record(ctx, d, nil)
}

// evidence returns the paths that the weighing found, and where their issuers are.
// A browser cannot search, and the owner's own search sees less far than the two
// did together, so each visit is decided on these, rechecked.
func (w *weighing) evidence() *pb.Show {
	var links []proofs.Link
	for key, f := range w.findings {
		switch {
		case key.query.Barring:
		case key.query.Anchor == policy.Anybody:
			shown := slices.Concat(slices.Collect(maps.Values(w.q.shown))...)
			links = append(links, slices.DeleteFunc(shown, func(l proofs.Link) bool {
				return l.Subject != key.target || l.Type != key.query.Type || l.Verify() != nil
			})...)
		default:
			links = append(slices.Clone(f.Links), links...)
		}
	}
	show, size := &pb.Show{}, 0
	kept, addressed := map[string]bool{}, map[peer.ID]bool{}
	for _, link := range links {
		signature := string(link.Certificate.Wire().GetSignature())
		if kept[signature] {
			continue
		}
		wire, address := link.Wire(), w.q.addresses[link.Issuer]
		if size += proto.Size(wire) + len(address); size > limits.PassBytes {
			break
		}
		kept[signature], show.Links = true, append(show.Links, wire)
		if address != nil && !addressed[link.Issuer] {
			addressed[link.Issuer], show.Addresses = true, append(show.Addresses, address)
		}
	}
	return show
}

// Redeem uses up a ticket that this node gave out, and returns the pass for the
// visitor's cookie. One that has been used or has expired is a [tacnode.ErrNotFound].
func (n *Node) Redeem(ctx context.Context, ticket tacnode.Secret) (pass tacnode.Pass, err error) {
	var grant passes.Grant
	err = n.records.db.Update(ctx, func(tx *tables.Tx) (err error) {
		pass, grant, err = passes.Redeem(tx, ticket, n.now())
		return err
	})
	if err != nil {
		return tacnode.Pass{}, err
	}
	pass.URL = n.settings.Site.URL(grant.Data)
	return pass, nil
}
