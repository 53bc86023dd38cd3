package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/textfile"
)

// negotiator asks the daemon for data with the user at hand: it shows
// obligations, asks about them, and draws progress.
type negotiator struct {
	*app
	// quiet is set when the data itself goes to the terminal.
	quiet bool
	// answers has the user's answer to each agreement, so that a folder asks once.
	answers map[string]bool
	// granted is set once data has begun to come.
	granted bool
}

func (n *negotiator) List(ctx context.Context, owner tacnode.Name, under tacnode.DataName, purposes ...tacnode.Purpose) (tacnode.Listing, error) {
	return n.node().List(ctx, owner, under, purposes...)
}

func (n *negotiator) Get(ctx context.Context, request tacnode.Request) (*tacnode.Download, error) {
	download, err := n.node().Get(ctx, request)
	if offer, ok := errors.AsType[*tacnode.ObligationsError](err); ok {
		if err := n.ask(ctx, request, offer.Agreement); err != nil {
			return nil, err
		}
		request.Agreed = offer.Agreement
		download, err = n.node().Get(ctx, request)
	}
	if err != nil {
		return nil, err
	}
	n.granted = true
	if request.Agree && len(download.Receipt.Obligations) > 0 {
		n.notef("For %s you agreed to: %s", request.Data, joined(download.Receipt.Obligations))
	}
	if download.Offset > 0 && download.Offset < download.Receipt.Size {
		n.notef("Resuming %s after %s.", request.Data, byteSize(download.Offset))
	}
	if !n.quiet {
		download.ReadCloser = n.withProgress(download.ReadCloser, string(request.Data), download.Offset, download.Receipt.Size)
	}
	return download, nil
}

// ask returns nil if the user agrees.
func (n *negotiator) ask(ctx context.Context, request tacnode.Request, agreement tacnode.Agreement) (err error) {
	key := fmt.Sprintf("%q %q", agreement.Obligations, agreement.Terms)
	agreed, asked := n.answers[key]
	if !asked {
		n.notef("%s gives %s under these obligations:\n%s", request.Owner, request.Data, describeAgreement(agreement))
		if n.interactive() {
			if agreed, err = n.confirm(ctx, "Do you agree?"); err != nil {
				return err
			}
		}
		n.answers[key] = agreed
	}
	switch {
	case agreed:
		return nil
	case n.interactive():
		return tacnode.Errorf(tacnode.ErrObligations, "you did not agree, so no data came")
	}
	return tacnode.Errorf(tacnode.ErrObligations, "to agree to these obligations, ask again with --agree")
}

func describeAgreement(agreement tacnode.Agreement) string {
	var lines []string
	for _, obligation := range agreement.Obligations {
		lines = append(lines, fmt.Sprintf("  %-16s %s", oneLine(string(obligation)), meaning(obligation)))
	}
	if len(agreement.Terms) > 0 {
		terms, err := textfile.Decode(agreement.Terms)
		if err != nil {
			terms = string(agreement.Terms)
		}
		lines = append(lines, "The terms:")
		// The margin keeps the owner's words from passing for this program's.
		for line := range strings.SplitSeq(strings.TrimRight(terms, "\n"), "\n") {
			lines = append(lines, "  | "+line)
		}
	}
	return strings.Join(lines, "\n")
}

func meaning(obligation tacnode.Obligation) string {
	switch obligation.Kind() {
	case tacnode.Notify:
		if obligation == tacnode.NotifyOptOut {
			return "the owner is told that you got it, and may then bar you from it"
		}
		return "the owner is told that you got it"
	case tacnode.Agree:
		return "you accept the terms below"
	case tacnode.Consent:
		return "the owner has to say yes first"
	case tacnode.Retain:
		return "you delete it after " + oneLine(obligation.Argument()) + "; your node deletes its own copy"
	case tacnode.NoReshare:
		return "you do not pass it on"
	}
	return ""
}
