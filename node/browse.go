package node

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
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
	offer.Size, offer.AwaitsConsent = max(item.GetSize(), 0), item.GetAwaitsConsent()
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
	asked   question
	verdict policy.Verdict
}

// answerBrowse decides once for each name that has rules, whether or not there is
// data under it, so that neither the hint nor the search tells what exists.
func (h *hearing) answerBrowse(ctx context.Context) error {
	rules := h.n.rules()
	asked, queries, complete := h.browseQuestions(rules)
	var offers map[string]offered
	var undecided map[string]bool
	refused := offered{question{h.requester, policy.Request{Requester: textID(h.requester)}}, policy.Verdict{Reason: tacnode.ReasonNoRule}}
	judge := func(w *weighing) {
		offers, undecided = map[string]offered{}, map[string]bool{}
		for i, one := range asked {
			scope := one.Data.Key()
			if _, found := offers[scope]; found {
				continue
			}
			verdict := w.decide(rules, one)
			if verdict.Granted() {
				offers[scope] = offered{one, verdict}
				delete(undecided, scope)
			} else if verdict.Reason == tacnode.ReasonUndecided && !w.isStranger(rules, one) {
				undecided[scope] = true
			}
			if i == 0 || undecided[scope] {
				refused = offered{one, verdict}
			}
		}
	}
	w, err := h.search(ctx, queries, asked, judge)
	var list listed
	for tries := 1; err == nil; tries++ {
		if list, err = h.listItems(ctx, rules, offers); err != nil || (rules == w.rules && w.stands()) {
			break
		}
		if rules != h.n.rules() || tries == limits.Redecisions {
			return h.tell(&pb.Outcome{Answer: pb.Answer_ANSWER_TRY_LATER})
		}
		w, err = h.settle(ctx, judge)
	}
	if err != nil {
		return err
	}
	for _, asking := range list.asking {
		if err := h.n.askConsent(ctx, asking); err != nil {
			return err
		}
	}
	decision := h.describeListing(w, list, len(offers) > 0, refused)
	if err := h.n.recordListing(ctx, decision, list.scopes); err != nil && decision.Granted {
		h.n.log.Error("a listing was not given, since it could not be logged", "error", err)
		return h.tell(&pb.Outcome{Answer: pb.Answer_ANSWER_TRY_LATER})
	}
	complete = complete && !h.partial && len(undecided) == 0 && !list.cut
	return h.tell(&pb.Outcome{Answer: pb.Answer_ANSWER_GRANTED, Items: list.items, Complete: complete, Used: h.used(w)})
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

// listed is what a listing shows.
type listed struct {
	items []*pb.Item
	// cut is set if there was no room for all.
	cut bool
	// scopes names those that items are from, and first is the offer of the first item.
	scopes []string
	first  offered
	// asking holds the requests for consent that the listing makes.
	asking []tacnode.Decision
}

func (h *hearing) listItems(ctx context.Context, rules *policy.Policy, offers map[string]offered) (list listed, err error) {
	if len(offers) == 0 {
		return list, nil
	}
	// The owner's word is read before the names, so that a yes shows none that were gone by then.
	gates, answered := map[string]consentGate{}, h.n.records.answered.Load()
	for scope, offer := range offers {
		if gates[scope], err = h.gateOf(ctx, offer); err != nil {
			return list, err
		}
	}
	under := h.request.Data
	resources, err := h.n.Resources(ctx, under)
	if err != nil {
		return list, err
	}
	size, standing := 0, map[string]bool{}
	for _, resource := range resources {
		scope := rules.Scope(resource.Name).Key()
		offer, found := offers[scope]
		if !found {
			continue
		}
		item := &pb.Item{
			Name: string(resource.Name), Size: resource.Size,
			Purposes: pb.Strings(offer.asked.Purposes), Obligations: pb.Strings(offer.verdict.Obligations),
		}
		asking := tacnode.Decision{As: h.n.name(h.requester), Requester: offer.asked.Requester, Data: resource.Name, Purposes: offer.asked.Purposes}
		own, gate := consentGiven, gates[scope]
		if len(offer.verdict.Consents) > 0 {
			if own, err = inbox.ConsentTo(h.n.records.db.View(ctx), asking, h.n.now()); err != nil {
				return list, err
			} else if own == consentGiven && h.n.records.answered.Load() != answered {
				own = consentAwaited
			}
		}
		switch {
		case own == consentRefused:
			continue
		case own == consentGiven || gate.word == consentGiven:
		case gate.word == consentRefused || !under.Covers(gate.name):
			continue
		default:
			key := fmt.Sprint(gate.name.Key(), item.Purposes)
			if standing[key] {
				continue
			}
			standing[key], item.Name, item.Size, item.AwaitsConsent = true, string(gate.name), 0, true
			if asking.Data, asking.Listing = gate.name, true; under.Key() == gate.name.Key() {
				list.asking = append(list.asking, asking)
			}
		}
		if size += len(item.GetName()); len(list.items) == limits.ListedItems || size > limits.AnswerBytes/2 {
			list.cut = true
			break
		}
		if list.items = append(list.items, item); len(list.items) == 1 {
			list.first = offer
		}
		if shown := fmt.Sprint(scope, item.GetAwaitsConsent()); !slices.Contains(list.scopes, shown) {
			list.scopes = append(list.scopes, shown)
		}
	}
	return list, nil
}

// consentGate is the first rule whose consent the names of a scope lack, and the owner's word on it.
type consentGate struct {
	name tacnode.DataName
	word consentState
}

func (h *hearing) gateOf(ctx context.Context, offer offered) (consentGate, error) {
	for _, name := range offer.verdict.Consents {
		asking := tacnode.Decision{Requester: offer.asked.Requester, Data: name, Purposes: offer.asked.Purposes}
		if word, err := inbox.ConsentTo(h.n.records.db.View(ctx), asking, h.n.now()); err != nil || word != consentGiven {
			return consentGate{name, word}, err
		}
	}
	return consentGate{word: consentGiven}, nil
}

// describeListing is the log's entry for a listing. refused is why an empty one is empty, unless some data is allowed.
func (h *hearing) describeListing(w *weighing, list listed, allowed bool, refused offered) tacnode.Decision {
	basis := refused
	if len(list.items) > 0 {
		basis = list.first
	}
	d := w.describe(basis.asked, basis.verdict)
	what, why := "everything", d.Explanation
	if d.Data = h.request.Data; d.Data != "" {
		what = string(d.Data)
	}
	d.Listing, d.Purposes, d.Obligations = true, h.request.Purposes, []tacnode.Obligation{}
	switch {
	case len(list.items) == 1:
		d.Explanation = fmt.Sprintf("%s listed %s, and saw 1 name.", short(d.As), what)
	case len(list.items) > 1:
		d.Explanation = fmt.Sprintf("%s listed %s, and saw %d names.", short(d.As), what, len(list.items))
	case allowed:
		d.Granted, d.Reason, d.Rule = false, tacnode.ReasonMissing, ""
		d.Explanation = fmt.Sprintf("%s listed %s, and saw nothing: what the policy allows them is empty, or lacks your consent.", short(d.As), what)
	case basis.asked.Data == "":
		d.Explanation = fmt.Sprintf("%s listed %s, and saw nothing: no rule allows any of it.", short(d.As), what)
	default:
		d.Explanation = fmt.Sprintf("%s listed %s, and saw nothing. For one, %s", short(d.As), what, why)
	}
	return d
}

// listingKey is the listings that share an entry in the log.
type listingKey struct {
	requester tacnode.PeerID
	// question is the name and the purposes, hashed, since the requester chooses their size.
	question [sha256.Size]byte
}

type loggedListing struct {
	outcome [sha256.Size]byte
	time    time.Time
}

// recordListing logs a listing, unless it repeats one of the last day that showed data under the same rules.
func (n *Node) recordListing(ctx context.Context, d tacnode.Decision, scopes []string) error {
	key := listingKey{d.Requester, sha256.Sum256(fmt.Appendf(nil, "%q %q", d.Data.Key(), d.Purposes))}
	now := loggedListing{sha256.Sum256(fmt.Appendf(nil, "%q %q", d.Reason, scopes)), n.now()}
	n.memory.listing.Lock()
	defer n.memory.listing.Unlock()
	if last, found := n.memory.listings.Get(key); found && last.outcome == now.outcome && now.time.Sub(last.time).Abs() < limits.SameListing {
		return nil
	}
	err := n.record(ctx, d, nil)
	if err == nil {
		n.memory.listings.Add(key, now)
	}
	return err
}
