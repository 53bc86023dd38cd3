package main

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/cmd/tacnode/internal/receiptfile"
)

func receiptCommand(a *app) *cobra.Command {
	return group("receipt", "Look at and verify the signed receipts of grants",
		command("ls", "List the receipts of what you gave and got", a.listReceipts),
		command("show ID", "Show a receipt; with --json, as a file that anyone can verify", a.showReceipt),
		verifyReceiptCommand(a), openReceiptCommand(a), breachCommand(a))
}

// names maps ids to nicknames, the node's own included.
type names map[tacnode.PeerID]tacnode.Name

func (n names) of(id tacnode.PeerID) string { return person(n[id], id) }

func (a *app) names(ctx context.Context) (names, error) {
	self, err := a.node().Identity(ctx)
	if err != nil {
		return nil, err
	}
	contacts, err := a.node().Contacts(ctx)
	known := names{self.ID: self.Name}
	for _, contact := range contacts {
		known[contact.ID] = contact.Name
	}
	return known, err
}

func (a *app) listReceipts(ctx context.Context, _ []string) error {
	receipts, err := a.node().Receipts(ctx)
	if err != nil {
		return err
	}
	known, err := a.names(ctx)
	if err != nil {
		return err
	}
	return table[tacnode.Receipt]{
		header: "ID\tTIME\tOWNER\tREQUESTER\tDATA\tPURPOSES\tOBLIGATIONS",
		row: func(r tacnode.Receipt) []string {
			return []string{string(r.ID), moment(r.Time), known.of(r.Owner), known.of(r.Requester), string(r.Data), joined(r.Purposes), joined(r.Obligations)}
		},
		empty: "No receipts yet. Both sides keep one of each grant.",
	}.print(a, receipts)
}

func (a *app) showReceipt(ctx context.Context, args []string) error {
	receipts, err := a.node().Receipts(ctx)
	if err != nil {
		return err
	}
	for _, receipt := range receipts {
		if strings.EqualFold(string(receipt.ID), args[0]) {
			return a.result(receipt, "%s", describeReceipt(receipt))
		}
	}
	return tacnode.Errorf(tacnode.ErrNotFound, "there is no receipt %.40q: see tacnode receipt ls", args[0])
}

func describeReceipt(r tacnode.Receipt) string {
	text := fmt.Sprintf("receipt      %s\ntime         %s\nowner        %s\nrequester    %s\ndata         %s (%s)\nsha256       %s\npurposes     %s",
		r.ID, moment(r.Time), r.Owner, r.Requester, r.Data, byteSize(r.Size), r.SHA256, joined(r.Purposes))
	if len(r.Obligations) > 0 {
		text += "\nobligations  " + joined(r.Obligations)
	}
	if r.Terms != "" {
		text += "\nterms        sha256 " + string(r.Terms)
	}
	return text
}

func verifyReceiptCommand(a *app) *cobra.Command {
	cmd := command("verify FILE", "Check a receipt's two signatures, with no node and no network", func(_ context.Context, args []string) error {
		content, err := a.readFile(args[0])
		if err != nil {
			return err
		}
		receipts, err := receiptfile.Verify(content)
		if err != nil {
			return fmt.Errorf("%s does not verify: %w", args[0], err)
		}
		for _, receipt := range receipts {
			if err := a.result(receipt, "Valid: the owner and the requester both signed this.\n%s", describeReceipt(receipt)); err != nil {
				return err
			}
		}
		return nil
	})
	cmd.Long = cmd.Short + ".\nFILE comes from \"get --receipt FILE\" or \"receipt show ID --json\"."
	return cmd
}

func openReceiptCommand(a *app) *cobra.Command {
	output := standardStream
	cmd := command("open ID [-o FILE]", "Read the copy that your node keeps under a retain obligation", func(ctx context.Context, args []string) error {
		kept, err := a.node().Copy(ctx, tacnode.ReceiptID(args[0]))
		if err != nil {
			return err
		}
		defer kept.Close()
		if output == standardStream {
			return a.showData(a.stdout, kept)
		}
		if err := writeFile(output, func(w io.Writer) error { return a.showData(w, kept) }); err != nil {
			return err
		}
		return a.result(kept.Receipt, "Saved %s (%s).", output, byteSize(kept.Receipt.Size))
	})
	cmd.Flags().VarP(parsed(&output, "FILE", notEmpty), "output", "o", "the file to save to (default standard output)")
	return cmd
}

func breachCommand(a *app) *cobra.Command {
	var note string
	cmd := command("breach ID [--note TEXT]", "Record that the requester broke what they agreed to", func(ctx context.Context, args []string) error {
		if err := a.node().Breach(ctx, tacnode.ReceiptID(args[0]), note); err != nil {
			return err
		}
		return a.result(map[string]string{"receipt": args[0], "note": note}, "Recorded. It counts in \"tacnode reputation\", stays on your node, and changes no edge.")
	})
	cmd.Flags().StringVar(&note, "note", "", "what happened")
	return cmd
}
