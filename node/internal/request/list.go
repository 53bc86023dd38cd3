package request

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/node/internal/decide"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
	"github.com/tacnode/tacnode/node/internal/text"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/proofs"
)

// List asks an owner what this node may get at or below a name.
func (r *Requester) List(ctx context.Context, request tacnode.Request) (tacnode.Listing, error) {
	if wanted, err := r.parse(proofs.Browse, request); err == nil && wanted.Owner == r.ID {
		return r.listOwn(ctx, wanted)
	}
	grant, err := r.Ask(ctx, proofs.Browse, request)
	if err != nil {
		return tacnode.Listing{}, err
	}
	defer grant.Body.Close()
	listing := tacnode.Listing{Items: []tacnode.Offer{}, Complete: grant.Outcome.GetComplete()}
	for _, item := range grant.Outcome.GetItems() {
		offer, err := parseItem(item)
		if err != nil || !grant.Request.Data.Covers(offer.Name) || len(listing.Items) == limits.ListedItems {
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

func (r *Requester) listOwn(ctx context.Context, wanted proofs.Plea) (tacnode.Listing, error) {
	resources, err := r.library.List(ctx, wanted.Data)
	listing := tacnode.Listing{Items: []tacnode.Offer{}, Complete: true}
	for _, resource := range resources {
		listing.Items = append(listing.Items, tacnode.Offer{
			Name: resource.Name, Size: resource.Size, Purposes: append([]tacnode.Purpose{}, wanted.Purposes...), Obligations: []tacnode.Obligation{},
		})
	}
	return listing, err
}

// listAction is the owner's side of List.
type listAction struct{ *Owner }

// Questions has one for each name that has rules, whether or not there is data
// under it, so that neither the hint nor the search tells what exists.
func (listAction) Questions(rules *policy.Policy, in Incoming) (questions decide.Questions) {
	scopes := rules.Scopes(in.Data)
	if above := rules.Scope(in.Data); in.Data != "" && above != "" && above.Key() != in.Data.Key() {
		scopes = append(scopes, above)
	}
	hinted, asked := map[policy.Query]bool{}, in.Question()
	for _, asked.Data = range scopes {
		sets := [][]tacnode.Purpose{in.Purposes}
		if len(in.Purposes) == 0 {
			sets = rules.PurposeSets(asked.Data)
		}
		if questions.Cut = len(questions.List)+len(sets) > limits.BrowsedQuestions; questions.Cut {
			break
		}
		for _, asked.Purposes = range sets {
			questions.List = append(questions.List, asked)
		}
		for _, query := range rules.Queries(asked.Data, in.Purposes) {
			if !hinted[query] {
				hinted[query], questions.Hint = true, append(questions.Hint, query)
			}
		}
	}
	return questions
}

// Prepare makes a listing, which is an answer even if it is empty.
func (a listAction) Prepare(ctx context.Context, in Incoming, result *decide.Result) (*Reply, error) {
	l := &listing{Owner: a.Owner, in: in, result: result, offers: map[string]int{}}
	undecided := map[string]bool{}
	for i, verdict := range result.Verdicts {
		if scope := result.List[i].Data.Key(); verdict.Granted() {
			l.offers[scope] = i
			delete(undecided, scope)
		} else if verdict.Reason == tacnode.ReasonUndecided && !result.IsStranger(result.List[i]) {
			undecided[scope], l.example = true, i
		}
	}
	l.complete = !result.Cut && !result.Paths.Partial && len(undecided) == 0
	if err := l.fill(ctx); err != nil {
		return nil, err
	}
	return &Reply{Decision: l.describe(), Answer: pb.Answer_ANSWER_GRANTED, Consent: inbox.Given, Delivery: l}, nil
}

// listing is the names that a requester may see.
type listing struct {
	*Owner
	in     Incoming
	result *decide.Result
	// offers holds, by scope, the place of the question that was granted.
	offers map[string]int

	items    []*pb.Item
	complete bool
	// scopes says what the items are from. example is the place of the question that the log explains.
	scopes  []string
	example int
	// asking holds the requests for consent that the listing makes.
	asking []tacnode.Decision
}

func (l *listing) fill(ctx context.Context) error {
	if len(l.offers) == 0 {
		return nil
	}
	// The owner's word is read before the names, so that a yes shows none that were gone by then.
	lacking, answers := map[string]lackedConsent{}, l.journal.Answers()
	for scope, place := range l.offers {
		var err error
		if lacking[scope], err = l.firstLacked(ctx, place); err != nil {
			return err
		}
	}
	resources, err := l.library.List(ctx, l.in.Data)
	if err != nil {
		return err
	}
	size, stoodIn := 0, map[string]bool{}
	for _, resource := range resources {
		scope := l.result.Rules.Scope(resource.Name).Key()
		place, found := l.offers[scope]
		if !found {
			continue
		}
		verdict, asking := l.result.Verdicts[place], l.asks(place, resource.Name)
		item := &pb.Item{Name: string(resource.Name), Size: resource.Size, Purposes: pb.Strings(asking.Purposes), Obligations: pb.Strings(verdict.Obligations)}
		own, rule := inbox.Given, lacking[scope]
		if len(verdict.Consents) > 0 {
			if own, err = l.journal.Word(ctx, asking); err != nil {
				return err
			} else if own == inbox.Given && l.journal.Answers() != answers {
				own = inbox.Awaited
			}
		}
		switch key := rule.name.Key() + " " + strings.Join(item.GetPurposes(), " "); {
		case own == inbox.Refused:
			continue
		case own == inbox.Given || rule.word == inbox.Given:
		case rule.word == inbox.Refused || !l.in.Data.Covers(rule.name) || stoodIn[key]:
			continue
		default:
			stoodIn[key], item.Name, item.Size, item.AwaitsConsent = true, string(rule.name), 0, true
			if asking.Data, asking.Listing = rule.name, true; l.in.Data.Key() == rule.name.Key() {
				l.asking = append(l.asking, asking)
			}
		}
		if size += len(item.GetName()); len(l.items) == limits.ListedItems || size > limits.AnswerBytes/2 {
			l.complete = false
			break
		}
		if l.items = append(l.items, item); len(l.items) == 1 {
			l.example = place
		}
		if shown := fmt.Sprint(scope, item.GetAwaitsConsent()); !slices.Contains(l.scopes, shown) {
			l.scopes = append(l.scopes, shown)
		}
	}
	return nil
}

// asks returns a request for consent to some data, for the purposes of the question at a place.
func (l *listing) asks(place int, data tacnode.DataName) tacnode.Decision {
	asked := l.result.List[place]
	return tacnode.Decision{As: l.account.Name(asked.Who), Requester: asked.Requester, Data: data, Purposes: asked.Purposes}
}

// lackedConsent is a rule's name that the owner has not said yes to, and their word on it.
type lackedConsent struct {
	name tacnode.DataName
	word inbox.Consent
}

func (l *listing) firstLacked(ctx context.Context, place int) (lackedConsent, error) {
	for _, name := range l.result.Verdicts[place].Consents {
		if word, err := l.journal.Word(ctx, l.asks(place, name)); err != nil || word != inbox.Given {
			return lackedConsent{name, word}, err
		}
	}
	return lackedConsent{word: inbox.Given}, nil
}

// describe returns the log's entry for the listing.
func (l *listing) describe() tacnode.Decision {
	asked, verdict := l.in.Question(), policy.Verdict{Reason: tacnode.ReasonNoRule}
	if len(l.result.List) > 0 {
		asked, verdict = l.result.List[l.example], l.result.Verdicts[l.example]
	}
	d := l.result.Describe(asked, verdict)
	saw := fmt.Sprintf("%d names.", len(l.items))
	switch {
	case len(l.items) == 1:
		saw = "1 name."
	case len(l.items) > 1:
	case len(l.offers) > 0:
		d.Granted, d.Reason, d.Rule = false, tacnode.ReasonMissing, ""
		saw = "nothing: what the policy allows them is empty, or lacks your consent."
	case len(l.result.List) == 0:
		saw = "nothing: no rule allows any of it."
	default:
		saw = "nothing. For one, " + d.Explanation
	}
	d.Listing, d.Data, d.Purposes, d.Obligations = true, l.in.Data, l.in.Purposes, []tacnode.Obligation{}
	d.Explanation = fmt.Sprintf("%s listed %s, and saw %s", text.Short(d.As), cmp.Or(d.Data, "everything"), saw)
	return d
}

func (l *listing) Commit(ctx context.Context, _ Incoming, reply *Reply) (*pb.Outcome, error) {
	for _, asking := range l.asking {
		if err := l.journal.AskConsent(ctx, asking); err != nil {
			return nil, err
		}
	}
	if err := l.journal.RecordOnce(ctx, reply.Decision, l.scopes); err != nil && reply.Decision.Granted {
		return nil, err
	}
	return &pb.Outcome{Answer: reply.Answer, Items: l.items, Complete: l.complete}, nil
}

func (*listing) Send(context.Context, io.Writer) error { return nil }
func (*listing) Close()                                {}
