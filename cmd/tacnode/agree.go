package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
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
	// agreements are those of a folder that the user has said yes to.
	agreements []tacnode.Agreement
	// granted is set once data has begun to come.
	granted bool
}

func (n *negotiator) List(ctx context.Context, owner tacnode.Name, under tacnode.DataName, purposes ...tacnode.Purpose) (tacnode.Listing, error) {
	return n.node().List(ctx, owner, under, purposes...)
}

func (n *negotiator) Contacts(ctx context.Context) ([]tacnode.Contact, error) {
	return n.node().Contacts(ctx)
}

func (n *negotiator) Get(ctx context.Context, request tacnode.Request) (*tacnode.Download, error) {
	download, err := n.node().Get(ctx, request)
	if offer, ok := errors.AsType[*tacnode.ObligationsError](err); ok {
		if err := n.ask(ctx, request.Owner, string(request.Data), offer.Agreement); err != nil {
			return nil, err
		}
		request.Agreed = offer.Agreement
		download, err = n.node().Get(ctx, request)
	}
	if err != nil {
		return nil, err
	}
	n.noteGrant(request, download.Receipt)
	n.noteResume(request.Data, download.Offset, download.Receipt.Size)
	if !n.quiet {
		download.ReadCloser = n.withProgress(download.ReadCloser, string(request.Data), download.Offset, download.Receipt.Size)
	}
	return download, nil
}

// GetFolder asks about each of a folder's agreements before any data moves, if there is someone to ask.
func (n *negotiator) GetFolder(ctx context.Context, request tacnode.FolderRequest) (*tacnode.FolderDownload, error) {
	request.Agreements, request.AskFirst = n.agreements, n.interactive() && !request.Agree && len(n.answers) == 0
	download, err := n.node().GetFolder(ctx, request)
	if err != nil {
		return nil, err
	}
	offers := slices.DeleteFunc(slices.Clone(download.LeftOut), func(left tacnode.LeftOut) bool { return left.Cause != tacnode.LeftOutObligations })
	if request.AskFirst && len(offers) > 0 {
		_ = download.Close()
		if err := n.askAll(ctx, request.Request, offers); err != nil {
			return nil, err
		}
		return n.GetFolder(ctx, request)
	}
	if !n.interactive() {
		_ = n.askAll(ctx, request.Request, offers) // it only shows them
	}
	if len(download.Files) == 0 {
		return download, nil
	}
	n.noteGrant(request.Request, download.Receipt)
	for _, file := range download.Files {
		n.noteResume(file.Name, file.Offset, file.Size)
	}
	download.FileStream = n.withFolderProgress(download.FileStream, download.Files)
	return download, nil
}

// askAll asks once about the parts of a folder that have the same obligations.
func (n *negotiator) askAll(ctx context.Context, request tacnode.Request, offers []tacnode.LeftOut) error {
	parts := map[string][]tacnode.DataName{}
	for _, offer := range offers {
		key := agreementKey(offer.Agreement)
		parts[key] = append(parts[key], offer.Data)
	}
	for _, offer := range offers {
		key := agreementKey(offer.Agreement)
		if _, asked := n.answers[key]; asked {
			continue
		}
		const shown = 3
		what := joined(parts[key][:min(len(parts[key]), shown)])
		if more := len(parts[key]) - shown; more > 0 {
			what += fmt.Sprintf(" and %d more", more)
		}
		if err := n.ask(ctx, request.Owner, what, offer.Agreement); err == nil {
			n.agreements = append(n.agreements, offer.Agreement)
		} else if !errors.Is(err, tacnode.ErrObligations) {
			return err
		}
	}
	return nil
}

func (n *negotiator) noteGrant(request tacnode.Request, receipt tacnode.Receipt) {
	n.granted = true
	switch {
	case !request.Agree || len(receipt.Obligations) == 0:
	case receipt.Folder != nil && len(receipt.Folder.Groups) > 1:
		n.notef("For %s, or parts of it, you agreed to: %s", request.Data, joined(receipt.Obligations))
	default:
		n.notef("For %s you agreed to: %s", request.Data, joined(receipt.Obligations))
	}
}

func (n *negotiator) noteResume(name tacnode.DataName, offset, size int64) {
	if offset > 0 && offset < size {
		n.notef("Resuming %s after %s.", oneLine(string(name)), byteSize(offset))
	}
}

func agreementKey(agreement tacnode.Agreement) string {
	return fmt.Sprintf("%q %x", agreement.Obligations, sha256.Sum256(agreement.Terms))
}

// ask returns nil if the user agrees.
func (n *negotiator) ask(ctx context.Context, owner tacnode.Name, what string, agreement tacnode.Agreement) (err error) {
	key := agreementKey(agreement)
	agreed, asked := n.answers[key]
	if !asked {
		n.notef("%s gives %s under these obligations:\n%s", owner, oneLine(what), describeAgreement(agreement))
		if n.interactive() {
			if agreed, err = n.confirm(ctx, "Do you agree?"); err != nil {
				return err
			}
		}
		n.answers[key] = agreed
	}
	if agreed {
		return nil
	}
	return n.notAgreed()
}

func (n *negotiator) notAgreed() error {
	if n.interactive() {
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
