package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode"
)

func followCommand(a *app) *cobra.Command {
	ls := command("ls", "List the followed folders, each with its state", a.listFollows)
	rm := command("rm DIR", "Stop following, and touch none of the files", func(ctx context.Context, args []string) error {
		f, err := a.node().Unfollow(ctx, args[0])
		if err != nil {
			return err
		}
		if slices.ContainsFunc(f.Agreed, func(o tacnode.Obligation) bool { return o.Kind() == tacnode.Retain }) {
			defer a.notef("What came under retain is now yours to delete on time.")
		}
		return a.result(f, "No longer following %s from %s. The files stay in %s.", f.Data, followed(f), oneLine(f.Dir))
	})
	return group("follow", "Keep a copy of someone's folder up to date", followAddCommand(a), ls, rm)
}

// followed names a followed folder's owner.
func followed(f tacnode.Follow) string {
	if f.Claim == nil {
		return string(f.Name)
	}
	return withID(f.Claim, f.Owner)
}

func followAddCommand(a *app) *cobra.Command {
	var wanted tacnode.NewFollow
	cmd := command("add OWNER|LINK [DATA] DIR --purpose P... [--agree] [--delete]", "Have your node keep DIR up to date with someone's folder", func(ctx context.Context, args []string) (err error) {
		wanted.Dir, args = args[len(args)-1], args[:len(args)-1]
		if len(args) < 2 && !tacnode.IsLink(args[0]) {
			return invalidf("DATA or DIR is missing: write it like tacnode follow add alice photos ~/alices-photos")
		}
		if args, err = ownerAndData(args); err != nil {
			return err
		}
		if wanted.Data, err = tacnode.ParseDataName(args[1]); err != nil {
			return err
		}
		wanted.Owner = tacnode.Name(args[0])
		return a.follow(ctx, wanted)
	})
	cmd.Long = cmd.Short + `.

Files that you edit stay, and the owner's new version lands beside them. Files that the
owner removes stay too, unless you give --delete. New obligations wait in your inbox.
To change how you follow a folder, add it again.

A tac:// link, in quotes, stands for OWNER and DATA.`
	cmd.Example = "  tacnode follow add alice photos ~/alices-photos --purpose general"
	a.neededPurposeFlag(cmd, &wanted.Purposes, "what you want the data for, such as personal")
	cmd.Flags().BoolVar(&wanted.Agree, "agree", false, "agree to the owner's present obligations without being asked")
	cmd.Flags().BoolVar(&wanted.Delete, "delete", false, "delete your unedited copies of files that the owner no longer offers")
	return cmd
}

func (a *app) follow(ctx context.Context, wanted tacnode.NewFollow) error {
	events, err := a.node().Watch(ctx)
	if err != nil {
		return err
	}
	f, err := a.node().Follow(ctx, wanted)
	if err != nil {
		return err
	}
	if wanted.Agree && len(f.Agreed) > 0 {
		a.notef("For %s, or parts of it, you agreed to: %s", f.Data, joined(f.Agreed))
	}
	if err := a.askAboutTerms(ctx, f); err != nil {
		return err
	}
	if f, err = a.awaitUpdate(ctx, f.Dir, events); err != nil {
		return err
	}
	lines := []string{fmt.Sprintf("Following %s from %s into %s.", f.Data, followed(f), oneLine(f.Dir))}
	switch f.State {
	case tacnode.FollowUpToDate:
		lines = append(lines, fmt.Sprintf("It is up to date, with %s (%s).", counted(f.Files, "file"), byteSize(f.Size)))
	case tacnode.FollowUpdating:
		lines = append(lines, "The files are on their way: see tacnode follow ls.")
	default:
		lines = append(lines, fmt.Sprintf("It is not up to date yet: %s.", oneLine(f.Problem)))
	}
	a.warnIfServed(f)
	return a.result(f, "%s", strings.Join(lines, "\n"))
}

// askAboutTerms shows the obligations that wait in the inbox, and at a terminal takes the answers.
func (a *app) askAboutTerms(ctx context.Context, f tacnode.Follow) error {
	if len(f.Terms) == 0 {
		return nil
	}
	notices, err := a.node().Inbox(ctx)
	for _, notice := range notices {
		if !slices.Contains(f.Terms, notice.ID) {
			continue
		}
		a.notef("%s gives %s under these obligations:\n%s", followed(f), oneLine(string(notice.Data)), describeAgreement(notice.Agreement))
		if !a.interactive() {
			a.notef("To agree, run: tacnode inbox yes %s", notice.ID)
			continue
		}
		agreed, err := a.confirm(ctx, "Do you agree?")
		if agreed {
			err = a.node().Answer(ctx, notice.ID, tacnode.AnswerYes)
		}
		if err != nil && !errors.Is(err, tacnode.ErrNotFound) { // The owner may have dropped them meanwhile.
			return err
		}
	}
	return err
}

// awaitUpdate gives a small folder the time to come whole, and returns how it stands.
func (a *app) awaitUpdate(ctx context.Context, dir string, events <-chan tacnode.Event) (tacnode.Follow, error) {
	const patience = 5 * time.Second
	for timeout, last := time.After(patience), false; ; {
		follows, err := a.node().Follows(ctx)
		at := slices.IndexFunc(follows, func(f tacnode.Follow) bool { return f.Dir == dir })
		switch {
		case err != nil:
			return tacnode.Follow{}, err
		case at < 0:
			return tacnode.Follow{}, tacnode.Errorf(tacnode.ErrNotFound, "the following of %s was ended meanwhile", dir)
		case follows[at].State != tacnode.FollowUpdating || last:
			return follows[at], nil
		}
		select {
		case _, open := <-events:
			last = !open
		case <-timeout:
			last = true
		}
	}
}

func (a *app) listFollows(ctx context.Context, _ []string) error {
	follows, err := a.node().Follows(ctx)
	if err != nil {
		return err
	}
	err = table[tacnode.Follow]{
		header: "OWNER\tDATA\tSTATE\tFILES\tSIZE\tLAST CHANGE\tDIR",
		row: func(f tacnode.Follow) []string {
			return []string{followed(f), string(f.Data), string(f.State), strconv.Itoa(f.Files), byteSize(f.Size), moment(f.Changed), f.Dir}
		},
		empty: "You follow no folder. Start with: tacnode follow add OWNER DATA DIR --purpose P",
	}.print(a, follows)
	for _, f := range follows {
		if f.Problem != "" && !a.json {
			a.printf("%s is not up to date: %s.", oneLine(f.Dir), oneLine(f.Problem))
		}
		a.warnIfServed(f)
	}
	return err
}

func (a *app) warnIfServed(f tacnode.Follow) {
	if f.ServedAs != "" {
		a.notef("warning: %s overlaps the folder that you serve as %s, so whoever may get that may get these files too. See: tacnode who %[2]q", oneLine(f.Dir), f.ServedAs)
	}
}
