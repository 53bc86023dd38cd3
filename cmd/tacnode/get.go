package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"strings"
	"unicode"

	"github.com/spf13/cobra"
	"golang.org/x/text/runes"
	"golang.org/x/text/transform"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
	"github.com/tacnode/tacnode/cmd/tacnode/internal/receiptfile"
)

// getter is one run of the get command.
type getter struct {
	*app
	request         tacnode.Request
	output, receipt string
	asker           *negotiator
	saver           client.Saver
}

func getCommand(a *app) *cobra.Command {
	g := &getter{app: a, output: standardStream}
	cmd := command("get OWNER|LINK [DATA] --purpose P... [-o FILE] [--agree]", "Get someone's data", g.run)
	cmd.Long = cmd.Short + `, if their rules let you.

If the data comes with obligations, you see them first and are asked. With -o, a
file gets its name only once it is whole and checked, an interrupted transfer goes
on where it stopped, and DATA may be a folder.

A tac:// link, in quotes, stands for OWNER and DATA.`
	cmd.Example = "  tacnode get alice email --purpose purchase\n  tacnode get alice photos/2026/ --purpose general -o photos"
	purposeFlag(cmd, &g.request.Purposes, "what you want the data for, such as general")
	cmd.Flags().VarP(parsed(&g.output, "FILE", notEmpty), "output", "o", "the file or folder to save to (default standard output)")
	cmd.Flags().BoolVar(&g.request.Agree, "agree", false, "agree to the owner's obligations without being asked")
	cmd.Flags().Var(parsed(&g.receipt, "FILE", notEmpty), "receipt", "also save the signed receipt")
	cmd.Flags().BoolVar(&g.saver.Overwrite, "overwrite", false, "let a folder's files replace those that are there")
	require(cmd, "purpose")
	needsPurpose := cmd.PreRunE
	cmd.PreRunE = func(cmd *cobra.Command, args []string) error {
		if len(args) < 2 && !tacnode.IsLink(args[0]) {
			return errors.New("DATA is missing")
		}
		// A link's purposes are only a suggestion: it is the requester who signs for them.
		if link, err := tacnode.ParseLink(args[0]); err == nil && len(link.Purposes) > 0 && len(g.request.Purposes) == 0 {
			return fmt.Errorf("--purpose is missing: the link suggests %s", joined(link.Purposes))
		}
		return needsPurpose(cmd, args)
	}
	return cmd
}

func (g *getter) run(ctx context.Context, args []string) (err error) {
	if args, err = ownerAndData(args); err != nil {
		return err
	}
	g.request.Owner = tacnode.Name(args[0])
	if g.request.Data, err = tacnode.ParseDataName(args[1]); err != nil {
		return err
	}
	g.asker = &negotiator{app: g.app, quiet: g.output == standardStream && isTerminal(g.stdout), answers: map[string]bool{}}
	g.saver.Source = g.asker
	isFolder := strings.HasSuffix(args[1], "/")
	if g.receipt == "" {
		_, err = g.fetch(ctx, isFolder)
		return err
	}
	// The receipt's file is opened first: nobody should sign for data and then lose the proof.
	var incomplete error
	err = writeFile(g.receipt, func(w io.Writer) error {
		var receipts []tacnode.Receipt
		if receipts, incomplete = g.fetch(ctx, isFolder); len(receipts) == 0 {
			return incomplete
		}
		return receiptfile.Write(w, receipts)
	})
	return cmp.Or(err, incomplete)
}

func (g *getter) fetch(ctx context.Context, isFolder bool) ([]tacnode.Receipt, error) {
	toStream := g.output == standardStream || (isSpecial(g.output) && !isDir(g.output))
	switch {
	case toStream && isFolder:
		return nil, invalidf("a folder needs a place to go: add -o DIR")
	case toStream:
		return g.stream(ctx)
	case isFolder:
		return g.folder(ctx)
	}
	file := g.output
	if os.IsPathSeparator(file[len(file)-1]) || isDir(file) {
		if err := os.MkdirAll(file, 0o700); err != nil {
			return nil, fileProblem("write", file, err)
		}
		if file = filepath.Join(file, path.Base(string(g.request.Data))); isDir(file) {
			return g.folder(ctx)
		}
	}
	receipt, err := g.saver.File(ctx, g.request, file)
	if info, statErr := os.Stat(g.output); errors.Is(err, tacnode.ErrRefused) && (statErr != nil || info.IsDir()) {
		// A folder's name is refused like any other that has no data of its own.
		if receipts, folderErr := g.folder(ctx); len(receipts) > 0 || !isAny(folderErr, tacnode.ErrRefused, tacnode.ErrTryLater) {
			return receipts, folderErr
		}
	}
	if err != nil {
		if g.asker.granted && isAny(err, tacnode.ErrUnreachable, tacnode.ErrNoDaemon, context.Canceled) {
			g.notef("The transfer broke off. The same command goes on where it stopped.")
		}
		return nil, err
	}
	return []tacnode.Receipt{receipt}, g.result(receipt, "Saved %s (%s).", file, byteSize(receipt.Size))
}

func (g *getter) stream(ctx context.Context) ([]tacnode.Receipt, error) {
	download, err := g.asker.Get(ctx, g.request)
	if err != nil {
		return nil, err
	}
	defer download.Close()
	show := func(w io.Writer) error { return g.showData(w, download) }
	if g.output == standardStream {
		err = show(g.stdout)
	} else {
		err = writeSpecial(g.output, show)
	}
	return []tacnode.Receipt{download.Receipt}, err
}

// showData copies data as it is, except that on a terminal it stays text.
func (a *app) showData(w io.Writer, data io.Reader) error {
	if !isTerminal(w) {
		_, err := io.Copy(w, data)
		return err
	}
	var changed, midLine bool
	_, err := io.Copy(w, transform.NewReader(data, transform.Chain(
		runes.Remove(runes.Predicate(func(r rune) bool { return r == '\r' })),
		runes.Map(func(r rune) rune {
			changed, midLine = changed || isUnsafe(r) || r == unicode.ReplacementChar, r != '\n'
			return replaceUnsafe(r)
		}),
	)))
	if midLine {
		fmt.Fprintln(w)
	}
	if changed {
		a.notef("Some of this data is not plain text, and was not shown as it is. Save it with -o FILE.")
	}
	return err
}

// savedItem and skippedItem are a folder's result in JSON.
type savedItem struct {
	File    string          `json:"file"`
	Receipt tacnode.Receipt `json:"receipt"`
}

type skippedItem struct {
	Data  tacnode.DataName `json:"data"`
	Error string           `json:"error"`
}

func (g *getter) folder(ctx context.Context) ([]tacnode.Receipt, error) {
	folder, err := g.saver.Folder(ctx, g.request, g.output)
	report := struct {
		Saved    []savedItem   `json:"saved"`
		Skipped  []skippedItem `json:"skipped"`
		Complete bool          `json:"complete"`
	}{[]savedItem{}, []skippedItem{}, folder.Complete}
	var receipts []tacnode.Receipt
	var size int64
	for _, item := range folder.Saved {
		report.Saved = append(report.Saved, savedItem{item.Path, item.Receipt})
		receipts, size = append(receipts, item.Receipt), size+item.Receipt.Size
	}
	if err != nil {
		if len(receipts) > 0 {
			g.notef("Saved %s so far. The same command gets the rest.", counted(len(receipts), "file"))
		}
		return receipts, err
	}

	status := exitDone
	if !folder.Complete {
		g.notef("There may be more: %s could not decide on everything now.", g.request.Owner)
		status = exitTryLater
	}
	for _, item := range folder.Skipped {
		report.Skipped = append(report.Skipped, skippedItem{item.Data, item.Err.Error()})
		g.notef("Left out %s: %s", oneLine(string(item.Data)), oneLine(item.Err.Error()))
		// A folder minus what is refused is a success, if anything is left.
		if !errors.Is(item.Err, tacnode.ErrRefused) || len(receipts) == 0 {
			status = max(status, statusOf(item.Err))
		}
	}
	if err := g.result(report, "Saved %s (%s) in %s.", counted(len(receipts), "file"), byteSize(size), g.output); err != nil || status == exitDone {
		return receipts, err
	}
	return receipts, status
}
