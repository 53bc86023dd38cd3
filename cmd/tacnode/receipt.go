package main

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode"
)

func receiptCommand(a *app) *cobra.Command {
	return group("receipt", "Look at and verify the signed receipts of grants",
		listReceiptsCommand(a),
		command("show ID", "Show a receipt; with --json, as a file that anyone can verify", a.showReceipt),
		command("files ID", "List the files that a folder's receipt covers", a.listReceiptFiles),
		proveCommand(a), verifyReceiptCommand(a), openReceiptCommand(a), breachCommand(a))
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

// shownReceipts is how many a person is shown unasked. A program gets all, as it always has.
const shownReceipts = 100

func listReceiptsCommand(a *app) *cobra.Command {
	var limit int
	cmd := command("ls [--limit N]", "List the receipts of what you gave and got", func(ctx context.Context, _ []string) error {
		shortened := limit == 0 && !a.json
		if shortened {
			limit = shownReceipts + 1
		}
		receipts, err := a.node().FindReceipts(ctx, tacnode.ReceiptFilter{Limit: limit})
		if err != nil {
			return err
		}
		if shortened && len(receipts) > shownReceipts {
			receipts = receipts[1:]
			defer a.notef("These are the newest %d. Give --limit for more.", shownReceipts)
		}
		return a.printReceipts(ctx, receipts)
	})
	cmd.Flags().VarP(parsed(&limit, "N", parseCount), "limit", "n", "only the newest N (default 100, and all with --json)")
	return cmd
}

func (a *app) printReceipts(ctx context.Context, receipts []tacnode.Receipt) error {
	known, err := a.names(ctx)
	if err != nil {
		return err
	}
	return table[tacnode.Receipt]{
		header: "ID\tTIME\tOWNER\tREQUESTER\tDATA\tPURPOSES\tOBLIGATIONS",
		row: func(r tacnode.Receipt) []string {
			return []string{string(r.ID), moment(r.Time), known.of(r.Owner), known.of(r.Requester), receiptData(r), joined(r.Purposes), joined(r.Obligations)}
		},
		empty: "No receipts yet. Both sides keep one of each grant.",
	}.print(a, receipts)
}

func (a *app) showReceipt(ctx context.Context, args []string) error {
	if args[0] == "" { // as a filter, it would pick all
		return tacnode.Errorf(tacnode.ErrNotFound, `there is no receipt "": tacnode receipt ls shows those you have`)
	}
	found, err := a.node().FindReceipts(ctx, tacnode.ReceiptFilter{ID: tacnode.ReceiptID(args[0])})
	if err != nil {
		return err
	}
	return a.result(found[0], "%s", describeReceipt(found[0]))
}

// receiptData names what a receipt is for, and says how much of a folder.
func receiptData(r tacnode.Receipt) string {
	if r.Look {
		return string(r.Data) + " (a look)"
	} else if r.Folder == nil {
		return string(r.Data)
	}
	sent := map[tacnode.Action]string{tacnode.ActionAdd: ", sent to the owner"}[r.Action]
	return fmt.Sprintf("%s/ (%s, %s%s)", r.Data, counted(r.Folder.Files, "file"), byteSize(r.Size), sent)
}

func describeReceipt(r tacnode.Receipt) string {
	text := fmt.Sprintf("receipt      %s\ntime         %s\nowner        %s\nrequester    %s\ndata         %s", r.ID, moment(r.Time), r.Owner, r.Requester, receiptData(r))
	if r.Folder == nil {
		if !r.Look {
			text += " (" + byteSize(r.Size) + ")"
		}
		return text + field("sha256", string(r.SHA256)) +
			field("purposes", joined(r.Purposes)) + field("obligations", joined(r.Obligations)) + termsField(r.Terms)
	}
	text += field("purposes", joined(r.Purposes))
	for _, group := range r.Folder.Groups {
		if len(group.Obligations) > 0 {
			text += field("obligations", joined(group.Obligations)+", for "+counted(group.Files, "file")) + termsField(group.Terms)
		}
	}
	return text
}

// field is a further line of a description, or nothing if there is no value.
func field(name, value string) string {
	if value == "" {
		return ""
	}
	return fmt.Sprintf("\n%-12s %s", name, value)
}

func termsField(terms tacnode.Hash) string {
	if terms == "" {
		return ""
	}
	return field("terms", "sha256 "+string(terms))
}

func openReceiptCommand(a *app) *cobra.Command {
	output := standardStream
	cmd := command("open ID [DATA] [-o FILE]", "Read the copy that your node keeps under a retain obligation", func(ctx context.Context, args []string) error {
		name, err := optionalData(args)
		if err != nil {
			return err
		}
		kept, err := a.node().CopyFile(ctx, tacnode.ReceiptID(args[0]), name)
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
