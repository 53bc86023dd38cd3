package main

import (
	"bytes"
	"context"
	"errors"

	"github.com/tacnode/tacnode"
)

// listOffers prints an owner's listing page by page, so that no length of it fills the memory.
func (a *app) listOffers(ctx context.Context, request tacnode.ListRequest) error {
	owner := request.Owner
	if link, err := tacnode.ParseLink(string(owner)); err == nil && request.Under == "" {
		request.Under = link.Data
	}
	page, err := a.node().ListPage(ctx, request)
	if errors.Is(err, tacnode.ErrNotFound) && a.holds(ctx, tacnode.DataName(owner))() {
		defer a.notef("For a folder of your own, use: tacnode ls --under DATA")
	}
	if err != nil {
		return err
	}
	claim, places := page.Claim, page.MayAdd
	if claim != nil && claim.Name != "" && !a.json {
		a.notef("From %s:", claim.Describe(""))
	}
	printer := offerPrinter{app: a, request: request, mayAdd: len(places) > 0}
	if len(page.Items) == 0 && len(request.Purposes) > 0 && !a.json {
		printer.advice = a.otherPurpose(ctx, owner, request.Under, request.Purposes)
	}
	standIns, complete := page.Items, true // only the first page has any
	for err == nil {
		if err, complete = printer.print(page.Items), complete && page.Complete; err != nil || page.Next == "" {
			break
		}
		request.After = page.Next
		page, err = a.node().ListPage(ctx, request)
	}
	if a.json {
		rest, _ := jsonLine(struct { // plain values always encode
			Complete bool            `json:"complete"`
			Claim    *tacnode.Claim  `json:"claim,omitempty"`
			MayAdd   []tacnode.Place `json:"may_add,omitempty"`
		}{complete && err == nil, claim, places})
		a.printf("],%s", bytes.TrimSpace(rest[1:]))
	} else {
		a.explainConsent(request, standIns)
		for _, place := range places {
			a.showPlace(owner.String(), place)
		}
	}
	if !complete {
		a.notef("This list may be incomplete: %s could not decide on or read everything now.", owner)
	}
	return err
}

// offerPrinter prints the pages of a listing as one table, or as the start of one [tacnode.Listing].
type offerPrinter struct {
	*app
	request      tacnode.ListRequest
	pages, items int
	// advice is set if the listing is empty only because of its purposes.
	advice string
	mayAdd bool
}

func (p *offerPrinter) print(offers []tacnode.Offer) error {
	if p.pages++; !p.json {
		return p.table().print(p.app, offers)
	}
	var out bytes.Buffer
	if p.pages == 1 {
		out.WriteString(`{"items":[`)
	}
	for _, offer := range offers {
		line, err := jsonLine(offer)
		if err != nil {
			return err
		}
		if p.items++; p.items > 1 {
			out.WriteByte(',')
		}
		out.Write(bytes.TrimSpace(line))
	}
	_, err := out.WriteTo(p.stdout)
	return err
}

func (p *offerPrinter) table() table[tacnode.Offer] {
	t := table[tacnode.Offer]{row: func(o tacnode.Offer) []string {
		size := byteSize(o.Size)
		if o.AwaitsConsent {
			size = "not shown"
		}
		return []string{string(o.Name), size, joined(o.Purposes), joined(o.Obligations)}
	}}
	switch owner, purposes := p.request.Owner.String(), p.request.Purposes; {
	case p.pages > 1:
		t.empty = "The rest has just been taken back."
		return t
	case p.mayAdd:
		t.empty = owner + " offers you nothing to get here."
	case p.advice != "":
		t.empty = owner + " does not offer this for " + joined(purposes) + ". " + p.advice
	case len(purposes) > 0:
		t.empty = owner + " offers you nothing here for " + joined(purposes) + ", and may not know that purpose. Leave out --purpose to see what there is."
	default:
		t.empty = owner + " offers you nothing here."
	}
	t.header = "DATA\tSIZE\tPURPOSES\tOBLIGATIONS"
	return t
}

func (a *app) explainConsent(request tacnode.ListRequest, offers []tacnode.Offer) {
	for _, offer := range offers {
		switch {
		case !offer.AwaitsConsent:
		case offer.Name.Key() == request.Under.Key():
			a.notef("%s has been asked for their consent. What is in %s shows once they have said yes.", request.Owner, offer.Name)
		default:
			a.notef("What is in %s shows once %s has said yes. To ask them, list it with --under.", offer.Name, request.Owner)
		}
	}
}
