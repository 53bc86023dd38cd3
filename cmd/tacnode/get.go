package main

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/spf13/cobra"
	"golang.org/x/text/runes"
	"golang.org/x/text/transform"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
	"github.com/tacnode/tacnode/cmd/tacnode/internal/receiptfile"
	"github.com/tacnode/tacnode/internal/home"
	"github.com/tacnode/tacnode/internal/mirror"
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
on where it stopped, and DATA may be a folder. Getting a folder again brings what
is new or changed, and leaves the files alone that you have edited.

A tac:// link, in quotes, stands for OWNER and DATA.`
	cmd.Example = "  tacnode get alice email --purpose purchase\n  tacnode get alice photos/2026/ --purpose personal -o photos"
	a.neededPurposeFlag(cmd, &g.request.Purposes, "what you want the data for, such as personal")
	cmd.Flags().VarP(parsed(&g.output, "FILE", notEmpty), "output", "o", "the file or folder to save to (default standard output)")
	cmd.Flags().BoolVar(&g.request.Agree, "agree", false, "agree to the owner's obligations without being asked")
	cmd.Flags().Var(parsed(&g.receipt, "FILE", notEmpty), "receipt", "also save the signed receipt")
	cmd.Flags().BoolVar(&g.saver.Overwrite, "overwrite", false, "let a folder's files replace your own, and those that you have edited")
	needsPurpose := cmd.PreRunE
	cmd.PreRunE = func(cmd *cobra.Command, args []string) error {
		if len(args) < 2 && !tacnode.IsLink(args[0]) {
			return errors.New("DATA is missing")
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
	if g.saver.Home, err = home.Resolve(g.home); err != nil {
		return err
	}
	defer func() {
		if !g.asker.granted {
			err = g.blamePurpose(ctx, g.request, err)
		}
	}()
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
		return receiptfile.Write(w, receipts, g.folderProofs(ctx, receipts)...)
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
	case mirror.WasSaved(ctx, g.asker, g.saver.Home, g.request, g.output):
		// Asking for it as a file first would leave a refusal in the owner's log each time.
		if receipts, err := g.folder(ctx); len(receipts) > 0 || !errors.Is(err, tacnode.ErrRefused) {
			return receipts, err
		}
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
		g.noteBreak(err)
		return nil, err
	}
	return []tacnode.Receipt{receipt}, g.result(receipt, "Saved %s (%s).", file, byteSize(receipt.Size))
}

func (g *getter) noteBreak(err error) {
	if g.asker.granted && isAny(err, tacnode.ErrUnreachable, tacnode.ErrNoDaemon, context.Canceled) {
		g.notef("The transfer broke off. The same command goes on where it stopped.")
	}
}

// offersFolder reports whether the owner lists anything below the name that was asked for.
func (g *getter) offersFolder(ctx context.Context) bool {
	listing, err := g.node().List(ctx, g.request.Owner, g.request.Data, g.request.Purposes...)
	return err == nil && slices.ContainsFunc(listing.Items, func(offer tacnode.Offer) bool {
		return offer.AwaitsConsent || offer.Name.Key() != g.request.Data.Key()
	})
}

func (g *getter) stream(ctx context.Context) ([]tacnode.Receipt, error) {
	download, err := g.asker.Get(ctx, g.request)
	if errors.Is(err, tacnode.ErrRefused) && g.offersFolder(ctx) {
		return nil, invalidf("%s is a folder, and needs a place to go: add -o DIR", g.request.Data)
	} else if err != nil {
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

// showData copies data as it is, except that a terminal gets only text.
func (a *app) showData(w io.Writer, data io.Reader) error {
	if !isTerminal(w) {
		_, err := io.Copy(w, data)
		return err
	}
	text := bufio.NewReader(data)
	start, err := text.Peek(text.Size())
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if isBinary(start) {
		return invalidf("this data is not text, and was not shown: save it with -o FILE")
	}
	var changed, midLine bool
	_, err = io.Copy(w, transform.NewReader(text, transform.Chain(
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

// isBinary lets text pass that has a few letters in another encoding.
func isBinary(start []byte) bool {
	return bytes.IndexByte(start, 0) >= 0 || len(bytes.ToValidUTF8(start, nil)) < len(start)*3/4
}
