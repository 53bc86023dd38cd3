package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode"
)

func sendCommand(a *app) *cobra.Command {
	var files tacnode.LocalSend
	cmd := command("send OWNER|LINK [DATA] FILE... --purpose P... [--agree]", "Send files to someone's folder", func(ctx context.Context, args []string) (err error) {
		if files.Owner, files.Data, files.Paths, err = sendArguments(args); err != nil {
			return err
		}
		return a.send(ctx, files)
	})
	cmd.Long = cmd.Short + `, if their rules let you add to it.

A FILE may be a folder. Hidden files and links in it are left out. The owner puts all of it into
a new subfolder, usually after a look at it. An interrupted transfer goes on where it stopped.
"tacnode ls OWNER" shows where you may add. A tac:// link to a folder stands for OWNER and DATA.`
	cmd.Example = "  tacnode send alice wedding IMG_*.jpg --purpose personal"
	a.neededPurposeFlag(cmd, &files.Purposes, "what the files are for, such as personal")
	cmd.Flags().BoolVar(&files.Agree, "agree", false, "agree to the owner's obligations without being asked")
	return cmd
}

func sendArguments(args []string) (owner tacnode.Name, data tacnode.DataName, paths []string, err error) {
	named := 2
	if link, err := tacnode.ParseLink(args[0]); err == nil && link.Data != "" {
		named = 1
	}
	if len(args) == named {
		return "", "", nil, invalidf("DATA or FILE is missing: write tacnode send OWNER DATA FILE...")
	}
	both, err := ownerAndData(args[:named])
	if err == nil {
		owner, paths = tacnode.Name(both[0]), args[named:]
		data, err = tacnode.ParseDataName(both[1])
	}
	return owner, data, paths, err
}

func (a *app) send(ctx context.Context, files tacnode.LocalSend) error {
	bar := &uploadProgress{app: a}
	if isTerminal(a.stderr) {
		files.Progress = bar.show
	}
	files.Resumed = func(bytes int64) { bar.clear(); a.notef("Resuming after %s.", byteSize(bytes)) }
	files.Ask = func(agreement tacnode.Agreement) error {
		bar.clear()
		return a.askToSend(ctx, files.Request, agreement)
	}
	sent, err := a.node().SendFiles(ctx, files)
	if bar.clear(); errors.Is(err, errors.ErrUnsupported) {
		return tacnode.Errorf(tacnode.ErrRefused, "%s's tacnode is too old to take files: ask them to upgrade", files.Owner)
	} else if isAny(err, tacnode.ErrNoDaemon, context.Canceled) {
		a.notef("If the transfer had begun, the same command goes on where it stopped.")
	}
	if err != nil {
		return err
	}
	a.noteLeftOut("", sent.Skipped, 0, nil)
	for _, name := range slices.Sorted(maps.Keys(sent.Renamed)) {
		a.notef("%s goes as %s, a name that is free and that every file system takes.", name, sent.Renamed[name])
	}
	if files.Agree && len(sent.Receipt.Obligations) > 0 {
		a.notef("For %s you agreed to: %s", files.Data, joined(sent.Receipt.Obligations))
	}
	start, state := "Sent", "They are in the folder."
	if sent.Repeated {
		start = "You had already sent"
	}
	if sent.AwaitsReview {
		state = "They wait there for a yes."
	}
	if err := a.result(sent, "%s %s (%s) to %s of %s. %s", start, counted(sent.Receipt.Folder.Files, "file"), byteSize(sent.Receipt.Size), files.Data, files.Owner, state); err != nil {
		return err
	}
	return unsent(sent.Skipped)
}

// unsent is the error of a delivery that lacks files which the user meant it to have.
func unsent(skipped []tacnode.Skipped) error {
	if lack, ok := errors.AsType[*tacnode.Error](incomplete(skipped)); ok {
		return tacnode.Errorf(lack.Kind, "some files were left out, as said above; all the others have arrived")
	}
	return nil
}

// askToSend returns nil if the user agrees.
func (a *app) askToSend(ctx context.Context, request tacnode.Request, agreement tacnode.Agreement) error {
	changes := []string{"is told that you got it", "is told that you sent it"}
	for _, obligation := range agreement.Obligations {
		if kind := obligation.Kind(); kind == tacnode.Retain || kind == tacnode.NoReshare {
			changes = append(changes, meaning(obligation), "it is for data that you get, so your files stay yours")
		}
	}
	words := strings.NewReplacer(changes...)
	obligations, terms, hasTerms := strings.Cut(describeAgreement(agreement), "\nThe terms:")
	if hasTerms {
		terms = "\nThe terms:" + terms
	}
	a.notef("%s takes files for %s under these obligations:\n%s%s", request.Owner, request.Data, words.Replace(obligations), terms)
	if !a.interactive() {
		return tacnode.Errorf(tacnode.ErrObligations, "to agree to these obligations, send again with --agree")
	} else if agreed, err := a.confirm(ctx, "Do you agree?"); err != nil || agreed {
		return err
	}
	return tacnode.Errorf(tacnode.ErrObligations, "you did not agree, so nothing was sent")
}

func showDeliveryCommand(a *app) *cobra.Command {
	output := standardStream
	cmd := command("show ID [FILE] [-o FILE]", "List the files that someone has sent, or look at one", func(ctx context.Context, args []string) error {
		id := tacnode.NoticeID(args[0])
		if len(args) == 1 {
			return a.showDelivery(ctx, id)
		}
		read := func(w io.Writer) error {
			content, pipe := io.Pipe()
			defer content.Close()
			go func() { pipe.CloseWithError(a.node().ReadDelivered(ctx, id, tacnode.DataName(args[1]), pipe)) }()
			return a.showData(w, content)
		}
		if output == standardStream {
			return read(a.stdout)
		} else if err := writeFile(output, read); err != nil {
			return err
		}
		return a.result(map[string]string{"id": args[0], "file": args[1], "saved": output}, "Saved %s.", output)
	})
	cmd.Flags().VarP(parsed(&output, "FILE", notEmpty), "output", "o", "where to save that file (default standard output)")
	return cmd
}

func (a *app) showDelivery(ctx context.Context, id tacnode.NoticeID) error {
	all, err := a.node().Delivered(ctx, tacnode.DeliveryQuery{ID: id})
	for err == nil && all.Next > 0 {
		var page tacnode.DeliveryPage
		page, err = a.node().Delivered(ctx, tacnode.DeliveryQuery{ID: id, From: all.Next})
		all.Files, all.Next = append(all.Files, page.Files...), page.Next
	}
	if err != nil {
		return err
	} else if a.json {
		return a.printJSON(all)
	}
	a.printf("%s\n%s\nWithout a yes, the files are deleted on %s.", oneLine(all.Notice.Text), oneLine(all.Notice.Waiting.Connection), moment(all.Notice.Waiting.Expires))
	return table[tacnode.Resource]{header: "FILE\tSIZE", row: func(r tacnode.Resource) []string {
		return []string{string(r.Name), provenSize(tacnode.ProvenFile{Size: r.Size, EmptyFolder: r.EmptyFolder})}
	}}.print(a, all.Files)
}

// showPlace says that the user may send files to a folder.
func (a *app) showPlace(owner string, place tacnode.Place) {
	line := fmt.Sprintf("You may add to %s of %s, for %s", place.Data, owner, joined(place.Purposes))
	if len(place.Obligations) > 0 {
		line += ", under " + joined(place.Obligations)
	}
	a.printf("%s: see tacnode send.", oneLine(line))
}
