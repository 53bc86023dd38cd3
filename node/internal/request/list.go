package request

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/node/internal/decide"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
	"github.com/tacnode/tacnode/node/internal/text"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/proofs"
)

// List gathers the pages of a listing, as far as there is room.
func (r *Requester) List(ctx context.Context, request tacnode.ListRequest) (tacnode.Listing, error) {
	listing := tacnode.Listing{Items: []tacnode.Offer{}, Complete: true}
	for size := 0; size < limits.ListingBytes; {
		page, err := r.ListPage(ctx, request)
		if err != nil {
			return tacnode.Listing{}, err
		}
		listing.Items, listing.Complete = append(listing.Items, page.Items...), listing.Complete && page.Complete
		listing.MayAdd = append(listing.MayAdd, page.MayAdd[:min(len(page.MayAdd), limits.Places-len(listing.MayAdd))]...)
		listing.Claim = cmp.Or(listing.Claim, page.Claim)
		if request.After = page.Next; page.Next == "" {
			return listing, nil
		}
		for _, offer := range page.Items {
			size += memoryOf(offer)
		}
	}
	listing.Complete, listing.Next = false, request.After
	return listing, nil
}

func memoryOf(offer tacnode.Offer) int {
	const item, header = 96, 16
	size := item + len(offer.Name)
	for _, word := range slices.Concat(pb.Strings(offer.Purposes), pb.Strings(offer.Obligations)) {
		size += header + len(word)
	}
	return size
}

// ListPage asks an owner what this node may get at or below a name.
func (r *Requester) ListPage(ctx context.Context, request tacnode.ListRequest) (tacnode.Listing, error) {
	c, err := r.newCall(proofs.Browse, tacnode.Request{Owner: request.Owner, Data: request.Under, Purposes: request.Purposes})
	if err != nil {
		return tacnode.Listing{}, err
	}
	after, err := text.ParseIfSet(request.After, tacnode.ParseDataName)
	if err != nil {
		return tacnode.Listing{}, err
	} else if c.wanted.Owner == r.ID {
		return r.listOwn(ctx, c.wanted, after)
	}
	c.ask.Page = &pb.Page{After: string(after), Places: after == ""}
	grant, err := c.run(ctx)
	if err != nil {
		return tacnode.Listing{}, err
	}
	defer grant.Body.Close()
	page := tacnode.Listing{Items: []tacnode.Offer{}, Complete: grant.Outcome.GetComplete(), Claim: r.account.Claim(c.wanted.Owner, grant.Outcome.GetName())}
	for _, item := range grant.Outcome.GetItems() {
		offer, err := parseItem(item)
		if err != nil || !grant.Request.Data.Covers(offer.Name) || len(page.Items) == limits.ListedItems {
			page.Complete = false
			continue
		}
		page.Items = append(page.Items, offer)
	}
	page.MayAdd = parsePlaces(grant)
	// A page that makes no headway ends the listing.
	if next, err := tacnode.ParseDataName(grant.Outcome.GetNext()); err == nil && next.Key() > after.Key() && len(page.Items) > 0 {
		page.Next = next
	} else if grant.Outcome.GetNext() != "" {
		page.Complete = false
	}
	return page, nil
}

func parseItem(item *pb.Item) (offer tacnode.Offer, err error) {
	offer.Size, offer.AwaitsConsent, offer.Version = max(item.GetSize(), 0), item.GetAwaitsConsent(), tacnode.Version(item.GetVersion())
	if offer.Name, err = tacnode.ParseDataName(item.GetName()); err != nil {
		return offer, err
	}
	if offer.Purposes, err = pb.Parse(item.GetPurposes(), limits.Purposes, tacnode.ParsePurpose); err != nil {
		return offer, err
	}
	offer.Obligations, err = pb.Parse(item.GetObligations(), limits.Obligations, tacnode.ParseObligation)
	return offer, err
}

// listOwn needs no rule, and leaves no entry in the log.
func (r *Requester) listOwn(ctx context.Context, wanted proofs.Plea, after tacnode.DataName) (tacnode.Listing, error) {
	page, versionOf := tacnode.Listing{Items: []tacnode.Offer{}}, r.Signer.Versions()
	for file, err := range r.library.Walk(ctx, wanted.Data, after) {
		if err != nil {
			return tacnode.Listing{}, err
		} else if file.EmptyFolder {
			continue
		}
		if len(page.Items) == limits.PageItems {
			page.Next = page.Items[len(page.Items)-1].Name
			break
		}
		page.Items = append(page.Items, tacnode.Offer{
			Name: file.Name, Size: file.Size, Version: versionOf(file),
			Purposes: append([]tacnode.Purpose{}, wanted.Purposes...), Obligations: []tacnode.Obligation{},
		})
	}
	page.Complete = len(r.library.Unavailable(wanted.Data)) == 0
	return page, nil
}

// listAction is the owner's side of ListPage.
type listAction struct{ *Owner }

func (listAction) Questions(rules *policy.Policy, in Incoming) decide.Questions {
	if len(in.Purposes) == 0 {
		return withPlaces(folderQuestions(rules, in, rules.PurposeSets), rules, in)
	}
	return withPlaces(folderAction{}.Questions(rules, in), rules, in)
}

// Prepare makes a page, which is an answer even if it is empty.
func (a listAction) Prepare(ctx context.Context, in Incoming, result *decide.Result) (*Reply, error) {
	v, err := a.newView(ctx, in, onlyReading(result))
	if err != nil {
		return nil, err
	}
	p := &page{view: v, after: tacnode.DataName(in.Ask.GetPage().GetAfter()), versionOf: a.Signer.Versions(), stoodIn: map[string]bool{}}
	if in.Ask.GetPage().GetSummary() {
		p.totals = &totals{most: limits.SummaryItems}
	}
	if err := v.walk(ctx, p.after, p.add); err != nil {
		return nil, err
	}
	if p.totals != nil {
		p.items, p.complete = append(p.items, p.totals.wire()...), p.complete && !p.totals.cut
	}
	away, err := v.unavailable(ctx)
	if err != nil {
		return nil, err
	}
	for _, e := range away {
		if e.hidden {
			p.add(e)
		} else {
			p.away = true
		}
	}
	reply := &Reply{Decision: p.describe(), Answer: pb.Answer_ANSWER_GRANTED, Consent: inbox.Given, Delivery: p}
	if p.findPlaces(result, &reply.Decision); p.away && len(p.items)+len(p.places) == 0 {
		reply.Answer = pb.Answer_ANSWER_TRY_LATER
	}
	return reply, nil
}

// page is some of the names that a requester may see. The first page also has every
// name that stands for others, so that no page has to end at one that is hidden.
type page struct {
	*view
	after     tacnode.DataName
	versionOf func(tacnode.Resource) tacnode.Version

	items, places []*pb.Item
	// totals takes the files in place of items, if the request is for a summary.
	totals *totals
	// files, elements and size count the items against the limits. last is the last file's name.
	files, elements, size int
	last                  tacnode.DataName
	// more is set if a file did not fit, and away if one cannot be read now.
	more, away bool
	// seen counts the names on all pages, and example is the group of the first.
	seen    int
	example *group
	stoodIn map[string]bool
	// asking holds the groups for which the listing asks for consent.
	asking []*group
}

// add reports whether the walk is to go on.
func (p *page) add(e entry) bool {
	g, first := e.group, p.after == ""
	if e.EmptyFolder {
		return true
	}
	if e.hidden {
		key := fmt.Sprint(g.standIn.Key(), g.Purposes)
		if !first || p.stoodIn[key] || !p.in.Data.Covers(g.standIn) {
			return true
		}
		if p.stoodIn[key] = true; g.standIn.Key() == p.in.Data.Key() {
			p.asking = append(p.asking, g)
		}
		p.complete = p.put(&pb.Item{Name: string(g.standIn), AwaitsConsent: true}, g) && p.complete
	} else if p.totals != nil {
		p.totals.add(tacnode.SharedItem{Data: e.Name, Files: 1, Size: e.Size, Modified: e.Modified, Purposes: g.Purposes, Obligations: g.Obligations})
	} else if p.more = p.more || p.isFull(); !p.more {
		p.put(&pb.Item{Name: string(e.Name), Size: e.Size, Version: uint64(p.versionOf(e.Resource))}, g)
		p.files, p.last = p.files+1, e.Name
	}
	p.seen, p.example = p.seen+1, cmp.Or(p.example, g)
	return first || !p.more
}

// isFull reports whether the page takes no more files. They leave room for the stand-ins.
func (p *page) isFull() bool {
	most := limits.PageItems
	if p.in.Ask.GetPage() == nil {
		most = limits.ListedItems
	}
	return p.files > 0 && (p.files == most || p.elements > limits.ListedElements*3/4 || p.size > limits.AnswerBytes/2)
}

// put reports whether the item fits.
func (p *page) put(item *pb.Item, g *group) bool {
	item.Purposes, item.Obligations = pb.Strings(g.Purposes), pb.Strings(g.Obligations)
	elements, size := p.elements+1+len(g.Purposes)+len(g.Obligations), p.size+proto.Size(item)
	if item.GetAwaitsConsent() && (elements > limits.ListedElements || size > limits.AnswerBytes*3/4) {
		return false
	}
	p.items, p.elements, p.size = append(p.items, item), elements, size
	return true
}

// describe returns the log's entry for the listing.
func (p *page) describe() (d tacnode.Decision) {
	saw := fmt.Sprintf("%d names.", p.seen)
	switch {
	case p.example != nil:
		if d = p.view.describe(p.example.place); p.seen == 1 {
			saw = "1 name."
		}
	case len(p.result.List) == 0:
		d = p.result.Describe(p.in.Question(), policy.Verdict{Reason: tacnode.ReasonNoRule})
		saw = "nothing: no rule allows any of it."
	case p.away:
		d = p.result.Describe(p.in.Question(), policy.Verdict{Reason: tacnode.ReasonUndecided})
		saw = "nothing: the folder cannot be read now."
	case len(p.groups) > 0:
		d = p.result.Describe(p.in.Question(), policy.Verdict{Reason: tacnode.ReasonMissing})
		saw = "nothing: what the policy allows them is empty, or lacks your consent."
	default:
		place := max(p.undecided, 0)
		d = p.result.Describe(p.result.List[place], p.result.Verdicts[place])
		saw = "nothing. For one, " + d.Explanation
	}
	d.Listing, d.Data, d.Purposes, d.Obligations = true, p.in.Data, p.in.Purposes, []tacnode.Obligation{}
	d.Explanation = fmt.Sprintf("%s listed %s, and saw %s", text.Requester(&d), cmp.Or(d.Data, "everything"), saw)
	return d
}

// Commit logs a listing once for all its pages, and again only when other rules allow it.
func (p *page) Commit(ctx context.Context, in Incoming, reply *Reply) (*pb.Outcome, error) {
	for _, g := range p.asking {
		if err := p.askConsent(ctx, g, g.standIn); err != nil {
			return nil, err
		}
	}
	var allowed []string
	for scope, g := range p.groups {
		allowed = append(allowed, fmt.Sprintf("%q %q", scope, g.standIn))
	}
	slices.Sort(allowed)
	if err := p.journal.RecordOnce(ctx, reply.Decision, allowed); err != nil && reply.Decision.Granted {
		return nil, err
	}
	// Where a stand-in came in the walk would tell of the name that it hides.
	if len(p.stoodIn) > 0 {
		slices.SortStableFunc(p.items, func(a, b *pb.Item) int {
			return strings.Compare(tacnode.DataName(a.GetName()).Key(), tacnode.DataName(b.GetName()).Key())
		})
	}
	outcome := &pb.Outcome{Answer: reply.Answer, Items: p.items, Places: p.places, Complete: p.complete && !p.away, Name: p.ownName(len(p.items)+len(p.places) > 0)}
	if in.Ask.GetPage() == nil {
		outcome.Complete = outcome.GetComplete() && !p.more
		outcome.Padding = make([]byte, max(0, (p.elements-limits.FreeElements/2)*limits.BytesPerElement-p.size))
	} else if p.more {
		outcome.Next = string(p.last)
	}
	return outcome, nil
}

func (*page) Send(context.Context, io.Writer) error { return nil }
func (*page) Close()                                {}
