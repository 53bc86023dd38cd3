package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"path"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
	"github.com/tacnode/tacnode/cmd/tacnode/internal/receiptfile"
	"github.com/tacnode/tacnode/internal/limits"
)

func (a *app) listReceiptFiles(ctx context.Context, args []string) error {
	proof, err := a.node().Prove(ctx, tacnode.ReceiptID(args[0]), "")
	if err != nil {
		return err
	}
	return table[tacnode.ProvenFile]{
		header: "DATA\tSIZE\tOBLIGATIONS",
		row: func(file tacnode.ProvenFile) []string {
			return []string{string(file.Name), provenSize(file), joined(proof.Receipt.Folder.Groups[file.Group].Obligations)}
		},
	}.print(a, proof.Files)
}

// folderProofs returns the proofs of those receipts that are for folders. A receipt is worth saving even without.
func (a *app) folderProofs(ctx context.Context, receipts []tacnode.Receipt) (found []tacnode.Proof) {
	for _, receipt := range receipts {
		if receipt.Folder == nil || receipt.Owner == receipt.Requester { // a node keeps none of its own data
			continue
		}
		if proof, err := a.node().Prove(ctx, receipt.ID, ""); err != nil {
			a.notef("Receipt %s is saved without its list of files (%v). For that, run: tacnode receipt prove %[1]s -o FILE", receipt.ID, err)
		} else {
			found = append(found, proof)
		}
	}
	return found
}

func provenSize(file tacnode.ProvenFile) string {
	if file.EmptyFolder {
		return "empty folder"
	}
	return byteSize(file.Size)
}

// optionalData is the DATA that may follow a receipt's id.
func optionalData(args []string) (tacnode.DataName, error) {
	if len(args) < 2 {
		return "", nil
	}
	return tacnode.ParseDataName(args[1])
}

func proveCommand(a *app) *cobra.Command {
	output := standardStream
	cmd := command("prove ID [DATA] [-o FILE]", "Write the proof of a folder's files, or of one without showing the others", func(ctx context.Context, args []string) error {
		name, err := optionalData(args)
		if err != nil {
			return err
		}
		proof, err := a.node().Prove(ctx, tacnode.ReceiptID(args[0]), name)
		if err != nil {
			return err
		}
		if output == standardStream {
			return a.printJSON(proof)
		}
		if err := writeFile(output, func(w io.Writer) error { return json.NewEncoder(w).Encode(proof) }); err != nil {
			return err
		}
		shows := "It names every file"
		if name != "" {
			shows = "Of the other files it shows only their number, total size and obligations"
		}
		return a.result(proof.Receipt, "Saved the proof as %s. %s.\nAnyone can check it: tacnode receipt verify %[1]s", output, shows)
	})
	cmd.Example = "  tacnode receipt prove 9f2c -o album.json\n  tacnode receipt prove 9f2c photos/lake.jpg -o lake.json"
	cmd.Flags().VarP(parsed(&output, "FILE", notEmpty), "output", "o", "the file to save to (default standard output)")
	return cmd
}

func verifyReceiptCommand(a *app) *cobra.Command {
	var against string
	cmd := command("verify FILE [--against PATH]", "Check a receipt or a proof, with no node and no network", func(ctx context.Context, args []string) error {
		content, err := a.readUpTo(args[0], limits.ProofFileBytes)
		if err != nil {
			return err
		}
		verified, err := receiptfile.Verify(content)
		if err != nil {
			return fmt.Errorf("%s does not verify: %w", args[0], err)
		}
		if against != "" {
			return a.verifyAgainst(ctx, verified, against)
		}
		for _, one := range verified {
			if err := a.result(one, "%s", describeVerified(one)); err != nil {
				return err
			}
		}
		return nil
	})
	cmd.Long = cmd.Short + ".\nFILE comes from \"get --receipt FILE\", \"receipt show ID --json\" or \"receipt prove ID\"."
	cmd.Example = "  tacnode receipt verify album.json --against ~/Pictures/album"
	cmd.Flags().Var(parsed(&against, "PATH", notEmpty), "against", "also check that this file or directory is what was signed for")
	return cmd
}

func describeVerified(v receiptfile.Verified) string {
	text := "Valid: the owner and the requester both signed this.\n" + describeReceipt(v.Receipt)
	switch {
	case v.Folder == nil:
		return text
	case len(v.Files) == 0:
		return fmt.Sprintf("%s\nIt names no file. Either side can prove them: tacnode receipt prove %s", text, v.ID)
	case len(v.Files) > 1:
		return text + "\nThe proof names all that the receipt covers, which --json lists."
	}
	file := v.Files[0]
	group := v.Folder.Groups[file.Group]
	return fmt.Sprintf("%s\nThe receipt covers this:\ndata         %s (%s)%s%s%s", text, file.Name, provenSize(file),
		field("sha256", string(file.SHA256)), field("obligations", joined(group.Obligations)), termsField(group.Terms))
}

// verifyAgainst takes a directory for the folder that has all that the receipts name.
func (a *app) verifyAgainst(ctx context.Context, verified []receiptfile.Verified, place string) error {
	var folder tacnode.DataName
	var files []tacnode.ProvenFile
	oldestFirst := slices.SortedStableFunc(slices.Values(verified), func(a, b receiptfile.Verified) int { return a.Time.Compare(b.Time) })
	for i, v := range oldestFirst {
		within := v.Data
		switch {
		case v.Look:
			return invalidf("receipt %s is for a look, and names no file: check the receipt of a download instead", v.ID)
		case v.Folder == nil:
			within, v.Files = parentOf(v.Data), []tacnode.ProvenFile{{Name: v.Data, Size: v.Size, SHA256: v.SHA256}}
		case len(v.Files) == 0:
			return invalidf("receipt %s is for a folder, and names no file: check a proof of it, from tacnode receipt prove %[1]s -o FILE", v.ID)
		}
		if files = append(files, v.Files...); i == 0 {
			folder = within
		}
		for !folder.Covers(within) {
			folder = parentOf(folder)
		}
	}
	if isDir(place) {
		files = withoutReplaced(files)
	}
	match, err := client.MatchFiles(ctx, place, folder, files)
	if err != nil {
		return cmp.Or(ctx.Err(), fileProblem("read", place, err))
	}
	if a.json {
		err = a.printJSON(struct {
			Receipts []receiptfile.Verified `json:"receipts"`
			Matches  bool                   `json:"matches"`
			client.Match
		}{verified, match.Whole(), match})
	} else {
		for _, one := range verified {
			a.printf("%s", describeVerified(one))
		}
		a.printMatch(match, place)
	}
	if err == nil && !match.Whole() {
		return exitRefused
	}
	return err
}

// withoutReplaced drops each file whose place a later one has taken, as a file or as a folder.
func withoutReplaced(files []tacnode.ProvenFile) (kept []tacnode.ProvenFile) {
	// names is false for an empty folder, which leaves room for what was in it.
	names, folders := map[string]bool{}, map[string]bool{}
	for _, file := range slices.Backward(files) {
		key := file.Name.Key()
		_, replaced := names[key]
		replaced = replaced || (folders[key] && !file.EmptyFolder)
		for above := parentOf(file.Name); above != ""; above = parentOf(above) {
			replaced, folders[above.Key()] = replaced || names[above.Key()], true
		}
		if !replaced {
			kept, names[key] = append(kept, file), !file.EmptyFolder
		}
	}
	slices.Reverse(kept)
	return kept
}

func parentOf(name tacnode.DataName) tacnode.DataName {
	if parent := path.Dir(string(name)); parent != "." {
		return tacnode.DataName(parent)
	}
	return ""
}

func (a *app) printMatch(match client.Match, place string) {
	switch {
	case isDir(place):
	case match.Whole():
		a.printf("Matches: %s is %s.", place, joined(match.Same))
		return
	default:
		a.printf("Does not match: the content of %s was not signed for.", place)
		return
	}
	for _, name := range slices.Sorted(maps.Keys(match.Renamed)) {
		a.printf("renamed      %s, to %s", name, oneLine(match.Renamed[name]))
	}
	for _, name := range match.Different {
		a.printf("different    %s", name)
	}
	for _, name := range match.Missing {
		a.printf("missing      %s", name)
	}
	verdict := "Matches"
	if !match.Whole() {
		verdict = "Does not match"
	}
	a.printf("%s: in %s, %d as signed, %d renamed, %d different, %d missing.", verdict, place, len(match.Same), len(match.Renamed), len(match.Different), len(match.Missing))
	if len(match.Others) > 0 {
		a.printf("It also has %s that this does not cover, which --json lists.", counted(len(match.Others), "file"))
	}
}
