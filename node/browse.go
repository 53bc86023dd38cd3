package node

import (
	"context"
	"slices"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/proofs"
)

// List asks an owner what this node may get from it, at or below a name (all, if
// that is empty). Without purposes, each item names the most general that would do.
func (n *Node) List(ctx context.Context, owner tacnode.Name, under tacnode.DataName, purposes ...tacnode.Purpose) (tacnode.Listing, error) {
	plea, err := n.pleaFor(proofs.Browse, tacnode.Request{Owner: owner, Data: under, Purposes: purposes})
	if err != nil {
		return tacnode.Listing{}, err
	}
	if plea.Owner == n.id {
		return n.listOwn(ctx, plea)
	}
	p := &petition{n: n, plea: plea}
	outcome, err := p.ask(ctx)
	if err != nil {
		return tacnode.Listing{}, err
	}
	p.stream.Close()
	listing := tacnode.Listing{Items: []tacnode.Offer{}, Complete: outcome.GetComplete()}
	for _, item := range outcome.GetItems() {
		offer, err := parseItem(item)
		if err != nil || !plea.Data.Covers(offer.Name) || len(listing.Items) == limits.ListedItems {
			listing.Complete = false
			continue
		}
		listing.Items = append(listing.Items, offer)
	}
	return listing, nil
}

func parseItem(item *pb.Item) (offer tacnode.Offer, err error) {
	offer.Size = max(item.GetSize(), 0)
	if offer.Name, err = tacnode.ParseDataName(item.GetName()); err != nil {
		return offer, err
	}
	if offer.Purposes, err = pb.Parse(item.GetPurposes(), limits.Purposes, tacnode.ParsePurpose); err != nil {
		return offer, err
	}
	offer.Obligations, err = pb.Parse(item.GetObligations(), limits.Obligations, tacnode.ParseObligation)
	return offer, err
}

func (n *Node) listOwn(ctx context.Context, plea proofs.Plea) (tacnode.Listing, error) {
	resources, err := n.Resources(ctx, plea.Data)
	listing := tacnode.Listing{Items: []tacnode.Offer{}, Complete: true}
	for _, resource := range resources {
		listing.Items = append(listing.Items, tacnode.Offer{
			Name: resource.Name, Size: resource.Size, Purposes: append([]tacnode.Purpose{}, plea.Purposes...), Obligations: []tacnode.Obligation{},
		})
	}
	return listing, err
}

// offered is the terms on which the data of one scope can be had.
type offered struct {
	purposes    []tacnode.Purpose
	obligations []tacnode.Obligation
}

// answerBrowse decides once for each name that has rules, whether or not there is
// data under it, so that neither the hint nor the search tells what exists.
func (h *hearing) answerBrowse(ctx context.Context) error {
	rules := h.n.rules()
	asked, queries, complete := h.browseQuestions(rules)
	var offers map[string]offered
	var undecided map[string]bool
	w, err := h.search(ctx, queries, asked, func(w *weighing) {
		offers, undecided = map[string]offered{}, map[string]bool{}
		for _, one := range asked {
			scope := one.Data.Key()
			if _, found := offers[scope]; found {
				continue
			}
			if verdict := w.decide(rules, one); verdict.Granted() {
				offers[scope] = offered{one.Purposes, verdict.Obligations}
				delete(undecided, scope)
			} else if verdict.Reason == tacnode.ReasonUndecided && !w.isStranger(rules, one) {
				undecided[scope] = true
			}
		}
	})
	if err != nil {
		return err
	}
	if rules != h.n.rules() {
		return h.tell(&pb.Outcome{Answer: pb.Answer_ANSWER_TRY_LATER})
	}
	outcome := &pb.Outcome{Answer: pb.Answer_ANSWER_GRANTED, Complete: complete && !h.partial && len(undecided) == 0, Used: h.used(w)}
	if len(offers) > 0 {
		if err := h.listItems(ctx, rules, offers, outcome); err != nil {
			return err
		}
	}
	return h.tell(outcome)
}

func (h *hearing) browseQuestions(rules *policy.Policy) (asked []question, queries []policy.Query, complete bool) {
	under := h.request.Data
	scopes := rules.Scopes(under)
	if above := rules.Scope(under); under != "" && above != "" && above.Key() != under.Key() {
		scopes = append(scopes, above)
	}
	seen := map[policy.Query]bool{}
	requester := textID(h.requester)
	for _, scope := range scopes {
		sets := [][]tacnode.Purpose{h.request.Purposes}
		if len(h.request.Purposes) == 0 {
			sets = rules.PurposeSets(scope)
		}
		if len(asked)+len(sets) > limits.BrowsedQuestions {
			return asked, queries, false
		}
		for _, purposes := range sets {
			asked = append(asked, question{h.requester, policy.Request{Requester: requester, Data: scope, Purposes: purposes}})
		}
		for _, query := range rules.Queries(scope, h.request.Purposes) {
			if !seen[query] {
				seen[query], queries = true, append(queries, query)
			}
		}
	}
	return asked, queries, true
}

func (h *hearing) listItems(ctx context.Context, rules *policy.Policy, offers map[string]offered, outcome *pb.Outcome) error {
	resources, err := h.n.Resources(ctx, h.request.Data)
	if err != nil {
		return err
	}
	size := 0
	for _, resource := range resources {
		offer, found := offers[rules.Scope(resource.Name).Key()]
		if !found {
			continue
		}
		if slices.Contains(offer.obligations, tacnode.Obligation(tacnode.Consent)) {
			asking := tacnode.Decision{Requester: textID(h.requester), Data: resource.Name, Purposes: offer.purposes}
			if word, err := h.n.consent(ctx, asking, false); err != nil || word == consentRefused {
				continue
			}
		}
		if size += len(resource.Name); len(outcome.Items) == limits.ListedItems || size > limits.AnswerBytes/2 {
			outcome.Complete = false
			break
		}
		outcome.Items = append(outcome.Items, &pb.Item{
			Name: string(resource.Name), Size: resource.Size,
			Purposes: pb.Strings(offer.purposes), Obligations: pb.Strings(offer.obligations),
		})
	}
	return nil
}
