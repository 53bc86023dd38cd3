// Package ticket lets people into an owner's web site. A request gets a ticket, a browser
// trades that for a pass, and each visit with the pass is decided anew.
package ticket

import (
	"cmp"
	"context"
	"errors"
	"io"
	"maps"
	"slices"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/passes"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/internal/site"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/account"
	"github.com/tacnode/tacnode/node/internal/decide"
	"github.com/tacnode/tacnode/node/internal/env"
	"github.com/tacnode/tacnode/node/internal/journal"
	"github.com/tacnode/tacnode/node/internal/request"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/proofs"
)

// Tickets is safe for concurrent use.
type Tickets struct {
	*env.Env
	requester *request.Requester
	account   *account.Account
	decider   *decide.Decider
	journal   *journal.Journal
	db        *tables.DB

	visitors *lru.Cache[peer.ID, *visitor]
	// logged holds the reason of the last visit that was logged.
	logged *lru.Cache[visitKey, tacnode.Reason]
}

// New has a node answer requests for tickets.
func New(r *request.Requester, a *account.Account, d *decide.Decider, j *journal.Journal, db *tables.DB) *Tickets {
	t := &Tickets{r.Env, r, a, d, j, db, env.NewRecent[peer.ID, *visitor](), env.NewRecent[visitKey, tacnode.Reason]()}
	r.Handle(proofs.Ticket, action{t})
	return t
}

// Ask asks an owner for a ticket.
func (t *Tickets) Ask(ctx context.Context, wanted tacnode.Request) (tacnode.Ticket, error) {
	grant, err := t.requester.Ask(ctx, proofs.Ticket, wanted)
	if err != nil {
		return tacnode.Ticket{}, err
	}
	defer grant.Body.Close()
	link, signed := grant.Outcome.GetTicket(), grant.Request
	obligations, err := pb.Parse(grant.Outcome.GetObligations(), limits.Obligations, tacnode.ParseObligation)
	if err != nil || !signed.Agrees(obligations) || !site.IsLink(link) {
		return tacnode.Ticket{}, tacnode.Errorf(tacnode.ErrCorrupt,
			"%s's node sent a ticket that is malformed, or has obligations that you did not agree to", t.account.Name(signed.Owner))
	}
	return tacnode.Ticket{
		Link: link, FormLink: site.FormLink(link), Expires: t.Now().Add(limits.TicketLife).Truncate(time.Second).UTC(),
		Data: signed.Data, Purposes: signed.Purposes, Obligations: append([]tacnode.Obligation{}, obligations...),
	}, nil
}

// action is the owner's side of Ask.
type action struct{ *Tickets }

func (action) Questions(rules *policy.Policy, in request.Incoming) decide.Questions {
	return in.Question().Alone(rules)
}

func (a action) Prepare(ctx context.Context, _ request.Incoming, result *decide.Result) (*request.Reply, error) {
	reply := a.requester.NewReply(ctx, result, 0)
	switch {
	case !reply.Decision.Granted:
	case a.Settings.Site == "":
		reply.Refuse(tacnode.ReasonMissing, pb.Answer_ANSWER_NO_SITE,
			"the policy allows a ticket, but you have no site: set `site` in "+settings.File+" to its address, and restart the daemon")
	default:
		reply.Delivery = delivery{a.Tickets, result}
	}
	return reply, nil
}

// delivery is a ticket that is yet to be made.
type delivery struct {
	*Tickets
	result *decide.Result
}

// Commit stores a ticket and logs its grant. After an error nobody has its secret.
func (t delivery) Commit(ctx context.Context, in request.Incoming, reply *request.Reply) (*pb.Outcome, error) {
	d := reply.Decision
	paths, err := proto.Marshal(pathsOf(t.result))
	if err != nil {
		return nil, err
	}
	grant := passes.Grant{
		Visitor: d.Requester, Data: d.Data, Purposes: d.Purposes, Obligations: d.Obligations,
		Terms: request.TermsHash(reply.Terms), Evidence: paths,
	}
	known := in.Requester == t.ID || t.account.Knows(in.Requester)
	var secret tacnode.Secret
	err = t.db.Update(ctx, func(tx *tables.Tx) (err error) {
		secret, err = passes.Issue(tx, grant, known, t.Now())
		return err
	})
	if errors.Is(err, passes.ErrFull) {
		reply.Refuse(tacnode.ReasonUndecided, pb.Answer_ANSWER_TRY_LATER, "the policy allows it, but "+err.Error())
		return &pb.Outcome{Answer: reply.Answer}, t.journal.Record(ctx, reply.Decision, nil)
	} else if err != nil {
		return nil, err
	}
	d.Explanation = "A ticket to the site was given: " + d.Explanation
	outcome := &pb.Outcome{Answer: reply.Answer, Ticket: t.Settings.Site.Link(secret), Obligations: pb.Strings(d.Obligations)}
	return outcome, t.journal.Record(ctx, d, nil)
}

func (delivery) Send(context.Context, io.Writer) error { return nil }
func (delivery) Close()                                {}

// pathsOf returns the paths that a decision found, and where their issuers are. A browser
// cannot search, and the owner's own search sees less far than the two did together, so
// each visit is decided on these, rechecked.
func pathsOf(result *decide.Result) *pb.Show {
	shown := cmp.Or(result.Paths, &decide.Paths{})
	var links []proofs.Link
	for key, f := range result.Findings() {
		switch {
		case key.Query.Barring:
		case key.Query.Anchor == policy.Anybody:
			links = append(links, slices.DeleteFunc(slices.Concat(slices.Collect(maps.Values(shown.Links))...), func(l proofs.Link) bool {
				return l.Subject != key.Target || l.Type != key.Query.Type || l.Verify() != nil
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
		wire, address := link.Wire(), shown.Addresses[link.Issuer]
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

// Redeem uses up a ticket, and returns the pass for the visitor's cookie.
func (t *Tickets) Redeem(ctx context.Context, ticket tacnode.Secret) (pass tacnode.Pass, err error) {
	var grant passes.Grant
	err = t.db.Update(ctx, func(tx *tables.Tx) (err error) {
		pass, grant, err = passes.Redeem(tx, ticket, t.Now())
		return err
	})
	if err != nil {
		return tacnode.Pass{}, err
	}
	pass.URL = t.Settings.Site.URL(grant.Data)
	return pass, nil
}
