package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/suggest"
)

// shareFlags is what the flags of share say, before it is all put into the share.
type shareFlags struct {
	tacnode.Share
	from, until                    string
	terms, retain                  tacnode.Obligation
	consent, noReshare, also, only bool
}

func shareCommand(a *app) *cobra.Command {
	var f shareFlags
	cmd := editCommand(a, "share DATA --type T | --with NAME...", "Let people get your data, or add to it", func(_ context.Context, args []string) (tacnode.PolicyEdit, error) {
		share, err := f.share(args[0])
		return tacnode.PolicyEdit{Share: share}, err
	})
	cmd.Long = cmd.Short + `. A folder's share covers all that is in it.
Where a folder above it, or something in it, is shared too, say --also or --only; a terminal asks.
Sharing with the same people again changes that share, if you confirm it or name it with --id.
"tacnode shares" lists what you share, and "tacnode unshare" takes it back.`
	cmd.Example = `  tacnode share photos --type friend --depth 2 --trust 0.7 --not-for marketing
  tacnode share photos/wedding --with mum --also --until 7d
  tacnode share diary --with bob --only --consent
  tacnode share album --type friend --action add --quota 2GB`
	obligation := func(kind tacnode.ObligationKind) func(string) (tacnode.Obligation, error) {
		return func(text string) (tacnode.Obligation, error) {
			if _, err := notEmpty(text); err != nil {
				return "", err
			}
			return tacnode.ParseObligation(string(kind) + "(" + text + ")")
		}
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.Var(parsed(&f.Type, "T", orWildcard("*", tacnode.ParseEdgeType)), "type", "the kind of relationship, such as friend, family or colleague")
	flags.Var(parsed(&f.Depth, "N", orWildcard(tacnode.MaxDepth, parseDepth)), "depth", "the most steps away: 2 takes in friends of friends (default 1)")
	flags.Var(parsed(&f.Trust, "X", orWildcard(0, tacnode.ParseTrust)), "trust", "the least trust along the way, from 0 to 1 (default any)")
	withFlag(cmd, &f.With)
	actionFlag(cmd, &f.Action, "what they may do: read (the default), add, or a declared action")
	flags.Var(parsed(&f.Quota, "SIZE", tacnode.ParseQuota), "quota", "for add: the most that all of them together may send, such as 2GB")
	flags.BoolVar(&f.NoReview, "no-review", false, "for add: what they send goes in without your yes")
	flags.BoolVar(&f.also, "also", false, "these people as well: takes nothing from anyone")
	flags.BoolVar(&f.only, "only", false, "these people alone: ends the other shares of DATA and of all in it")
	flags.Var(parsed(&f.from, "WHEN", notEmpty), "from", "when it starts: a date, a time, or a length such as 7d")
	flags.Var(parsed(&f.until, "WHEN", notEmpty), "until", "when it ends; a date means the end of that day")
	purposeFlag(cmd, &f.Purposes, "only for this purpose (default every purpose)")
	flags.Var(repeated(&f.NotFor, "P", tacnode.ParsePurpose), "not-for", "keep this purpose out, such as marketing")
	flags.Var(repeated(&f.Obligations, "HOW", obligation(tacnode.Notify)), "notify", "be told of each grant: inbox, email, webhook or opt-out")
	flags.Lookup("notify").NoOptDefVal = "inbox"
	flags.BoolVar(&f.consent, "consent", false, "each request waits in your inbox for your yes")
	flags.Var(parsed(&f.terms, "DATA", obligation(tacnode.Agree)), "terms", "they must agree to the terms that you have put under this name")
	flags.Var(parsed(&f.retain, "D", obligation(tacnode.Retain)), "retain", "their node deletes its copy after this long, such as 30d")
	flags.BoolVar(&f.noReshare, "no-reshare", false, "their node refuses to pass it on")
	flags.Var(parsed(&f.ID, "ID", notEmpty), "id", "replace this share of DATA, in place of adding one")
	flags.BoolVar(&f.Declare, "declare", false, "add the type, action or purposes to your policy, if they are new")
	for _, pair := range [][]string{{"type", "with"}, {"depth", "with"}, {"trust", "with"}, {"also", "only"}} {
		cmd.MarkFlagsMutuallyExclusive(pair...)
	}
	cmd.PreRunE = func(*cobra.Command, []string) error {
		if f.Type == "" && f.With == nil {
			return errors.New("--type is missing: the kind of relationship, such as friend, family or colleague; or name people with --with")
		}
		return nil
	}
	return cmd
}

// withFlag also takes the arguments after the first for names, as in --with bob carl.
func withFlag(cmd *cobra.Command, target *[]tacnode.Name) {
	check := cmd.Args
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if len(args) > 1 && cmd.Flags().Changed("notify") && slices.Contains([]string{"inbox", "email", "webhook", "opt-out"}, args[1]) {
			return fmt.Errorf("unexpected argument %q: write --notify=%[1]s", args[1])
		}
		if len(args) < 2 || *target == nil {
			return check(cmd, args)
		}
		for _, name := range args[1:] {
			*target = append(*target, tacnode.Name(name))
		}
		return nil
	}
	cmd.Flags().Var(repeated(target, "NAME", tacnode.ParseName), "with", "people or groups")
}

func (f *shareFlags) share(data string) (_ *tacnode.Share, err error) {
	share := f.Share
	if share.Data, err = tacnode.ParseDataName(data); err != nil {
		return nil, err
	}
	period, err := tacnode.ParsePeriod(f.from, f.until, time.Now(), time.Local)
	if err != nil {
		return nil, err
	}
	share.From, share.Until = period.From, period.Until
	share.Obligations = append(share.Obligations, f.terms, f.retain)
	if f.consent {
		share.Obligations = append(share.Obligations, tacnode.Obligation(tacnode.Consent))
	}
	if f.noReshare {
		share.Obligations = append(share.Obligations, tacnode.Obligation(tacnode.NoReshare))
	}
	share.Obligations = slices.DeleteFunc(share.Obligations, func(o tacnode.Obligation) bool { return o == "" })
	if f.also {
		share.Mode = tacnode.ShareAlso
	} else if f.only {
		share.Mode = tacnode.ShareOnly
	}
	return &share, nil
}

// tryEdit makes an edit. A share that leaves nothing to ask takes one call, since each costs a device a round trip.
func (a *app) tryEdit(ctx context.Context, edit tacnode.PolicyEdit) (tacnode.PolicyChange, error) {
	if edit.Share == nil {
		return a.node().EditPolicy(ctx, edit)
	}
	share, holds := *edit.Share, a.holds(ctx, edit.Share.Data)
	share.AskFirst, edit.Share = a.interactive(), &share
	change, err := a.node().EditPolicy(ctx, edit)
	if share.Action.IsRead() && !holds() {
		a.notef("warning: nothing is stored under %s yet: see tacnode put", share.Data)
	}
	if err == nil {
		err = a.settleSamePeople(ctx, &share, change.SamePeople) // this only warns: on a terminal there are none
	}
	return change, err
}

// settleShare asks a terminal what a refused share leaves open. Elsewhere it warns, and names the flag that would settle it.
func (a *app) settleShare(ctx context.Context, share *tacnode.Share) error {
	try := func(declare bool) (tacnode.PolicyChange, error) {
		trial := *share
		trial.Mode, trial.ID, trial.Declare = tacnode.ShareOnly, "", declare // in that mode, no other rule makes it fail
		return a.node().EditPolicy(ctx, tacnode.PolicyEdit{Share: &trial, DryRun: true, NoImpact: true})
	}
	preview, err := try(share.Declare)
	if errors.Is(err, tacnode.ErrInvalid) {
		unknown := err
		if preview, err = try(true); err != nil {
			return nil //nolint:nilerr // the edit itself reports it
		}
		if !a.interactive() {
			return invalidf("%v\nIf it is a new one, add --declare.", unknown)
		}
		a.notef("%s", oneLine(unknown.Error()))
		if share.Declare, err = a.confirm(ctx, "Declare it as a new one?"); err == nil && !share.Declare {
			return invalidf("nothing was shared")
		}
	}
	if err == nil {
		err = a.settleSamePeople(ctx, share, preview.SamePeople)
	}
	if err == nil && share.ID == "" && share.Mode == "" && len(preview.Overlapping) > 0 && a.interactive() {
		err = a.settleMode(ctx, share, preview.Overlapping)
	}
	return err
}

func (a *app) settleSamePeople(ctx context.Context, share *tacnode.Share, same []tacnode.Rule) error {
	if share.ID != "" || share.Mode == tacnode.ShareOnly {
		return nil
	}
	for _, rule := range same {
		if !a.interactive() {
			a.notef("warning: %s is for the same people, and stays as it is. To change it, add: --id %s", oneLine(rule.ID), suggest.Word(rule.ID))
			continue
		}
		a.notef("You share this with the same people already:\n%s", ruleLines("", []tacnode.Rule{rule})[0])
		if replace, err := a.confirm(ctx, "Replace that share with this one? If not, both apply."); err != nil {
			return err
		} else if replace {
			share.ID = rule.ID
			break
		}
	}
	return nil
}

// warnOfOverlap tells a script, whose share had no mode, of the two commands that it may have meant.
func (a *app) warnOfOverlap(edit tacnode.PolicyEdit, change tacnode.PolicyChange) {
	if edit.Share == nil || edit.Share.Mode != "" || edit.Share.ID != "" || len(change.Overlapping) == 0 {
		return
	}
	command, id := "tacnode", ""
	for _, arg := range os.Args[1:] {
		command += " " + suggest.Word(arg)
	}
	if !edit.DryRun { // left beside the new rule, this one would go on restricting the others
		id = " --id " + suggest.Word(change.ID)
	}
	a.notef("warning: other rules apply here too, so this may not do what you mean:\n%s\nFor these people as well: %s --also%s\nFor these people alone:   %[2]s --only",
		strings.Join(ruleLines("", change.Overlapping), "\n"), command, id)
}

func (a *app) settleMode(ctx context.Context, share *tacnode.Share, others []tacnode.Rule) error {
	lines := strings.Join(ruleLines("", others), "\n")
	a.notef("Other rules apply to %s too:\n%s", share.Data, lines)
	answer, err := a.ask(ctx, "Is it for these people as well (also), or for them alone (only)? [also/only]")
	for _, mode := range []tacnode.ShareMode{tacnode.ShareAlso, tacnode.ShareOnly} {
		if answer != "" && strings.HasPrefix(string(mode), answer) {
			share.Mode = mode
		}
	}
	if err == nil && share.Mode == "" {
		return invalidf("nothing was shared: answer also or only")
	}
	return err
}

func sharesCommand(a *app) *cobra.Command {
	return command("shares [DATA]", "List what you share, and whom you bar", func(ctx context.Context, args []string) (err error) {
		var data tacnode.DataName
		if len(args) > 0 {
			if data, err = tacnode.ParseDataName(args[0]); err != nil {
				return err
			}
		}
		rules, err := a.node().Shares(ctx, data)
		if err != nil {
			return err
		}
		return table[tacnode.Rule]{
			header: "ID\tRULE",
			row:    func(r tacnode.Rule) []string { return []string{r.ID, ruleText(r)} },
			empty:  "Nothing is shared here. Share something with: tacnode share DATA --with NAME",
		}.print(a, rules)
	})
}

func unshareCommand(a *app) *cobra.Command {
	var unshare tacnode.Unshare
	cmd := editCommand(a, "unshare DATA [--with NAME | --type T | --id ID]", "Take access away", func(_ context.Context, args []string) (_ tacnode.PolicyEdit, err error) {
		unshare.Data, err = tacnode.ParseDataName(args[0])
		return tacnode.PolicyEdit{Unshare: &unshare}, err
	})
	cmd.Long = cmd.Short + ` to DATA and all that is in it: from everyone, unless a flag says from whom.
It never gives access. Inside a shared folder, it takes DATA out of that share.`
	withFlag(cmd, &unshare.With)
	cmd.Flags().Var(parsed(&unshare.Type, "T", orWildcard("*", tacnode.ParseEdgeType)), "type", "the shares with this kind of relationship")
	cmd.Flags().Var(parsed(&unshare.ID, "ID", notEmpty), "id", `one share, as "tacnode shares" lists it`)
	actionFlag(cmd, &unshare.Action, "only this action, such as read or add (default all of them)")
	cmd.MarkFlagsMutuallyExclusive("with", "type", "id")
	return cmd
}

func barCommands(a *app) (bar, unbar *cobra.Command) {
	parse := func(args []string) (*tacnode.Bar, error) {
		data, err := optionalData(args)
		return &tacnode.Bar{Name: tacnode.Name(args[0]), Data: data}, err
	}
	bar = editCommand(a, "bar NAME [DATA]", "Keep someone out, whatever you share", func(_ context.Context, args []string) (edit tacnode.PolicyEdit, err error) {
		edit.Bar, err = parse(args)
		return edit, err
	})
	bar.Long = bar.Short + ".\nNAME is a contact, a peer id or a group. Without DATA, it covers all your data, now and later.\nIt stops every action."
	unbar = editCommand(a, "unbar NAME [DATA]", "Lift a bar", func(_ context.Context, args []string) (edit tacnode.PolicyEdit, err error) {
		edit.Unbar, err = parse(args)
		return edit, err
	})
	unbar.Long = unbar.Short + ".\nIt lifts the bar on DATA, or on all your data. If there is no such bar, it lifts those on what lies below."
	return bar, unbar
}

func groupCommand(a *app) *cobra.Command {
	parse := func(args []string) *tacnode.Group {
		g := &tacnode.Group{Name: tacnode.Name(args[0]), Members: []tacnode.Name{}}
		for _, member := range args[1:] {
			g.Members = append(g.Members, tacnode.Name(member))
		}
		return g
	}
	add := editCommand(a, "add GROUP NAME...", "Put people in a group, and make it if need be", func(_ context.Context, args []string) (tacnode.PolicyEdit, error) {
		return tacnode.PolicyEdit{AddToGroup: parse(args)}, nil
	})
	rm := editCommand(a, "rm GROUP [NAME]...", "Take people out of a group, or remove it and end its shares", func(_ context.Context, args []string) (tacnode.PolicyEdit, error) {
		return tacnode.PolicyEdit{RemoveFromGroup: parse(args)}, nil
	})
	ls := command("ls [GROUP]", "List your groups", func(ctx context.Context, args []string) error {
		groups, err := a.node().Groups(ctx)
		if err != nil {
			return err
		}
		if len(args) > 0 {
			if groups = slices.DeleteFunc(groups, func(g tacnode.Group) bool { return g.Name.Key() != tacnode.Name(args[0]).Key() }); len(groups) == 0 {
				return tacnode.Errorf(tacnode.ErrNotFound, "you have no group called %q: `tacnode group ls` lists them", args[0])
			}
		}
		return table[tacnode.Group]{
			header: "GROUP\tMEMBERS",
			row:    func(g tacnode.Group) []string { return []string{string(g.Name), joined(g.Members)} },
			empty:  "No groups yet. Make one with: tacnode group add GROUP NAME...",
		}.print(a, groups)
	})
	rm.Aliases, ls.Aliases = []string{"remove"}, []string{"list"}
	cmd := group("group", "Keep one name for several people", add, ls, rm)
	cmd.SuggestFor = []string{"groups"}
	return cmd
}

func mvCommand(a *app) *cobra.Command {
	var move tacnode.Move
	cmd := command("mv OLD NEW [--dry-run]", "Rename data, with the rules on it", func(ctx context.Context, args []string) error {
		move.From, move.To = tacnode.DataName(args[0]), tacnode.DataName(args[1])
		if strings.HasSuffix(args[1], "/") {
			move.To += tacnode.DataName(path.Base(args[0]))
		}
		if err := a.confirmMove(ctx, move); err != nil {
			return err
		}
		moved, err := a.node().Move(ctx, move)
		if err != nil {
			return err
		}
		done := fmt.Sprintf("%s %s to %s (%s).", tense(move.DryRun, "Moved", "Nothing was changed. This would move"), move.From, move.To, counted(moved.Files, "file"))
		return a.reportChange(moved, moved.PolicyChange, strings.Join(append([]string{oneLine(done)}, openedLines(moved)...), "\n"), move.DryRun)
	})
	cmd.Long = cmd.Short + `.
NEW is the whole new name, or a folder to move it into if it ends in a slash.
The rules on the folders above stay where they are, so a move can change who has access.
It says how, and a terminal asks first if anyone would gain, now or later, or shed an obligation.`
	dryRunFlag(cmd, &move.DryRun)
	return cmd
}

func openedLines(moved tacnode.Moved) []string {
	return slices.Concat(ruleLines("  It comes under ", moved.ComesUnder), ruleLines("  It leaves behind ", moved.LeavesBehind))
}

func (a *app) confirmMove(ctx context.Context, move tacnode.Move) error {
	if move.DryRun || !a.interactive() {
		return nil
	}
	move.DryRun = true
	preview, err := a.node().Move(ctx, move)
	eased := slices.DeleteFunc(preview.ObligationChanges, func(access tacnode.Access) bool { return len(access.Dropped) == 0 && access.Intake.Quota == 0 })
	lines := slices.Concat(accessLines("gains", preview.Gains), accessLines("gets", eased), openedLines(preview))
	if !preview.Complete {
		lines = append(lines, "  people whom your node cannot see may gain access")
	}
	if err != nil || len(lines) == 0 {
		return err
	}
	a.notef("In its new place:\n%s", strings.Join(lines, "\n"))
	if yes, err := a.confirm(ctx, "Move it?"); err != nil || yes {
		return err
	}
	a.notef("Nothing was moved.")
	return exitRefused
}
