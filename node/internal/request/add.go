package request

import (
	"context"
	"fmt"
	"slices"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/node/internal/decide"
	"github.com/tacnode/tacnode/node/internal/text"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/proofs"
)

// AskToAdd asks an owner to take files, which describe is to sum up once the request is in
// its signed form. After a grant the stream is the caller's, and closes with the grant's Body.
func (r *Requester) AskToAdd(ctx context.Context, request tacnode.Request, describe func(proofs.Plea) (proofs.Sent, error)) (*Grant, *p2p.Stream, error) {
	request.Resume = tacnode.Resume{}
	c, err := r.newCall(proofs.Add, request)
	if err != nil {
		return nil, nil, err
	} else if c.wanted.Owner == r.ID {
		return nil, nil, tacnode.Errorf(tacnode.ErrInvalid, "%q is your own: store files there with tacnode put", c.wanted.Data)
	}
	if c.wanted.Sent, err = describe(c.wanted); err != nil {
		return nil, nil, err
	}
	c.protocol = p2p.Send
	grant, err := c.run(ctx)
	return grant, c.stream, err
}

// refusalToAdd returns nil where the words for reading do too.
func (c *call) refusalToAdd(answer pb.Answer, owner tacnode.Name, what string) error {
	switch {
	case answer == pb.Answer_ANSWER_CONSENT:
		return tacnode.Errorf(tacnode.ErrAwaitingConsent, "%s has been asked to consent to your adding to %s: try again once they have", owner, what)
	case answer == pb.Answer_ANSWER_FULL:
		return tacnode.Errorf(tacnode.ErrRefused, "the quota of %s's %s has no room for these files: send less, or ask them to make room", owner, c.wanted.Data)
	case answer == pb.Answer_ANSWER_TRY_LATER:
		return tacnode.Errorf(tacnode.ErrTryLater, "%s's node cannot take files now: it is busy or full, or must first hear from someone; try again later", owner)
	case answer == pb.Answer_ANSWER_REFUSED && !c.proof.Short() && c.proof.Away() == 0:
		return tacnode.Errorf(tacnode.ErrRefused, "%s does not let you add to %s; only they can see why: %s. `tacnode ls OWNER` shows where you may add", owner, what, purposeAdvice(c.wanted.Purposes))
	}
	return nil
}

// PlaceOf reports whether a verdict lets someone send to that very name, and returns it as the owner spells it. Only
// the folder of one of the verdict's rules takes files: with a name below it, the sender would choose where they land.
func PlaceOf(data tacnode.DataName, verdict policy.Verdict) (tacnode.DataName, bool) {
	for _, quota := range verdict.Quotas {
		if verdict.Granted() && quota.Data.Key() == data.Key() {
			return quota.Data, true
		}
	}
	return "", false
}

// withPlaces adds to the questions of a listing, after those about reading, where the requester may add.
func withPlaces(questions decide.Questions, rules *policy.Policy, in Incoming) decide.Questions {
	if rules = rules.For(tacnode.ActionAdd); !in.Ask.GetPage().GetPlaces() || len(rules.Allowing(in.Data)) == 0 {
		return questions
	}
	sets := rules.PurposeSets
	if len(in.Purposes) > 0 {
		sets = func(tacnode.DataName) [][]tacnode.Purpose { return [][]tacnode.Purpose{in.Purposes} }
	}
	adding := folderQuestions(rules, in, sets)
	for _, asked := range adding.List {
		questions.List = append(questions.List, asked.ToSend())
	}
	for _, query := range adding.Hint {
		if !slices.Contains(questions.Hint, query) {
			questions.Hint = append(questions.Hint, query)
		}
	}
	questions.Cut = questions.Cut || adding.Cut
	return questions
}

// onlyReading leaves out what withPlaces has added, so that no grant to add shows a file.
func onlyReading(result *decide.Result) *decide.Result {
	reading := *result
	if end := slices.IndexFunc(result.List, func(q decide.Question) bool { return !q.Action.IsRead() }); end >= 0 {
		reading.List, reading.Verdicts = result.List[:end], result.Verdicts[:end]
	}
	return &reading
}

// findPlaces notes where the requester may add. If that is all that the page shows, it is what the log explains.
func (p *page) findPlaces(whole *decide.Result, logged *tacnode.Decision) {
	for i, asked := range whole.List {
		verdict := whole.Verdicts[i]
		if asked.Action.IsRead() {
			continue
		}
		_, isPlace := PlaceOf(asked.Data, verdict)
		if (isPlace && len(p.places) == limits.Places) || (verdict.Reason == tacnode.ReasonUndecided && !whole.IsStranger(asked)) {
			p.complete = false
			continue
		} else if !isPlace {
			continue
		}
		p.places = append(p.places, &pb.Item{Name: string(asked.Data), Purposes: pb.Strings(asked.Purposes), Obligations: pb.Strings(verdict.Obligations)})
		if !logged.Granted {
			d := whole.Describe(asked, verdict)
			d.Listing, d.Data, d.Purposes, d.Obligations = true, logged.Data, logged.Purposes, logged.Obligations
			d.Explanation = fmt.Sprintf("%s saw no file in a listing, but that they may add to %s.", text.Requester(&d), asked.Data)
			*logged = d
		}
	}
}

func parsePlaces(grant *Grant) (places []tacnode.Place) {
	for _, item := range grant.Outcome.GetPlaces() {
		offer, err := parseItem(item)
		if err == nil && grant.Request.Data.Covers(offer.Name) && len(places) < limits.Places && len(offer.Purposes) <= max(len(grant.Request.Purposes), limits.SummaryPurposes) {
			places = append(places, tacnode.Place{Data: offer.Name, Purposes: offer.Purposes, Obligations: offer.Obligations})
		}
	}
	return places
}
