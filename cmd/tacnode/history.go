package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode"
)

func verifyLogCommand(a *app) *cobra.Command {
	return command("verify [FILE]", "Check that no entry was changed or removed, in the log or in an export", func(ctx context.Context, args []string) error {
		if len(args) > 0 {
			return a.verifyExport(ctx, args[0])
		}
		check, err := a.node().VerifyLog(ctx)
		if err != nil {
			return err
		} else if !check.Intact {
			return cmp.Or[error](a.result(check, "The log is damaged: %s", check.Problem), exitRefused)
		}
		text := fmt.Sprintf("The log is intact. Entries checked: %d.", check.Entries)
		if check.Pruned > 0 {
			text += fmt.Sprintf(" Pruned before them: %d.", check.Pruned)
		}
		if check.Head != "" {
			text += fmt.Sprintf(" Its head is %s.", check.Head)
		}
		return a.result(check, "%s", text)
	})
}

func (a *app) verifyExport(ctx context.Context, path string) error {
	file, err := a.open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	check, err := a.node().VerifyExport(ctx, file)
	switch {
	case err != nil:
		return err
	case !check.Intact:
		return cmp.Or[error](a.result(check, "The export is damaged: %s.", check.Problem), exitRefused)
	case !check.Joins:
		return cmp.Or[error](a.result(check, "The export is whole, but it does not join this node's log. It is another node's, or is newer than a backup that was restored, or one of the two was rewritten."), exitRefused)
	}
	return a.result(check, "The export is intact, and joins this node's log. Entries checked: %d. Receipts checked: %d.", check.Entries, check.Receipts)
}

const beforeUsage = "before this date, time, or time ago, such as 2026-03-01 or 365d"

func exportLogCommand(a *app) *cobra.Command {
	var before time.Time
	cmd := command("export FILE [--before TIME]", "Save entries and receipts to a file that can be verified", func(ctx context.Context, args []string) error {
		if args[0] == standardStream {
			return a.node().ExportLog(ctx, a.stdout, tacnode.LogExport{Before: before})
		}
		if err := a.exportLog(ctx, args[0], before); err != nil {
			return err
		}
		return a.result(map[string]string{"file": args[0]}, "Wrote %s. It is not encrypted. Check it at any time with tacnode log verify FILE.", args[0])
	})
	cmd.Flags().Var(parsed(&before, "TIME", parseMoment), "before", "only what is from "+beforeUsage)
	return cmd
}

// checkNew refuses to replace a file, since an earlier export may be all that is left of what was pruned.
func checkNew(path string) error {
	if _, err := os.Stat(path); err == nil && !isSpecial(path) {
		return invalidf("%s exists, and is left alone: choose another name", path)
	}
	return nil
}

func (a *app) exportLog(ctx context.Context, path string, before time.Time) error {
	if err := checkNew(path); err != nil {
		return err
	}
	return writeFile(path, func(w io.Writer) error { return a.node().ExportLog(ctx, w, tacnode.LogExport{Before: before}) })
}

func pruneLogCommand(a *app) *cobra.Command {
	var prune tacnode.LogPrune
	var export string
	cmd := command("prune --before TIME [--export FILE] [--dry-run]", "Delete old entries and receipts", func(ctx context.Context, _ []string) error {
		return a.pruneLog(ctx, prune, export)
	})
	cmd.Long = cmd.Short + `.
What devices changed before that time goes too.
The log still verifies, and says what was pruned. Reputation stays as it is.
Receipts under no-reshare, under a retain that has not ended, or with a breach are kept.`
	cmd.Example = "  tacnode log prune --before 365d --export old-log.jsonl"
	cmd.Flags().Var(parsed(&prune.Before, "TIME", parseMoment), "before", "what is from "+beforeUsage)
	cmd.Flags().Var(parsed(&export, "FILE", notEmpty), "export", "first save it to this new file")
	cmd.Flags().BoolVar(&prune.DryRun, "dry-run", false, "only say how much would go")
	return cmd
}

func (a *app) pruneLog(ctx context.Context, prune tacnode.LogPrune, export string) error {
	switch {
	case prune.Before.IsZero():
		return invalidf("--before is missing: say what is old, such as --before 365d")
	case export == standardStream || isSpecial(export):
		return invalidf("--export needs a file, so that it is on disk before anything is deleted")
	}
	if err := checkNew(export); err != nil {
		return err
	}
	if prune.DryRun || export != "" || a.interactive() {
		plan, err := a.node().PruneLog(ctx, tacnode.LogPrune{Before: prune.Before, DryRun: true})
		if err != nil {
			return err
		}
		if prune.DryRun || plan.Entries+plan.Receipts+plan.Changes == 0 {
			return a.result(plan, "%s", describePruned("Would prune", plan))
		}
		if export != "" {
			err = a.exportLog(ctx, export, prune.Before)
		} else {
			a.notef("%s", describePruned("This prunes", plan))
			err = a.confirmOrStop(ctx, "Delete them for good, with no --export?")
		}
		if err != nil {
			return err
		}
	}
	done, err := a.node().PruneLog(ctx, prune)
	if err != nil {
		return err
	}
	if export != "" {
		return a.result(done, "Wrote %s.\n%s", export, describePruned("Pruned", done))
	}
	return a.result(done, "%s", describePruned("Pruned", done))
}

func describePruned(verb string, p tacnode.Pruned) string {
	text := fmt.Sprintf("%s what is from before %s. Entries: %d. Receipts: %d.", verb, moment(p.Before), p.Entries, p.Receipts)
	if p.Changes > 0 {
		text += fmt.Sprintf(" Changes by devices: %d.", p.Changes)
	} else if p.Entries+p.Receipts == 0 {
		text = fmt.Sprintf("There is nothing to prune before %s.", moment(p.Before))
	}
	if p.Kept > 0 {
		text += fmt.Sprintf("\nOlder receipts that stay, since they still bind or have a breach: %d.", p.Kept)
	}
	return text
}
