package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode"
)

func policyCommand(a *app) *cobra.Command {
	set := editCommand(a, "set FILE", "Replace your policy", func(_ context.Context, args []string) (tacnode.PolicyEdit, error) {
		source, err := a.readFile(args[0])
		return tacnode.PolicyEdit{Set: source, File: args[0]}, err
	})
	add := editCommand(a, "add RULE", "Add a rule, written as a tuple or in YAML", func(_ context.Context, args []string) (tacnode.PolicyEdit, error) {
		// JSON would replace the bytes before the node could refuse them.
		if !utf8.ValidString(args[0]) {
			return tacnode.PolicyEdit{}, invalidf("the rule is not UTF-8, so its names could only be guessed: set your terminal to UTF-8")
		}
		return tacnode.PolicyEdit{Add: args[0]}, nil
	})
	add.Example = `  tacnode policy add '(email, me, friend, purchase, 3, 0.8, notify(inbox))'
  tacnode policy add '{data: blog, deny: {peer: mallory}}'`
	rm := editCommand(a, "rm ID", "Remove a rule", func(_ context.Context, args []string) (tacnode.PolicyEdit, error) {
		return tacnode.PolicyEdit{Remove: args[0]}, nil
	})
	return group("policy", "Say who may get what, and for which purposes",
		command("show", "Print your policy", a.showPolicy), set, add, rm, lintCommand(a), testCommand(a), importCommand(a))
}

func (a *app) showPolicy(ctx context.Context, _ []string) error {
	source, err := a.node().Policy(ctx)
	switch {
	case err != nil:
		return err
	case a.json:
		return a.printJSON(map[string]string{"source": source})
	case strings.TrimSpace(source) == "":
		a.notef("You have no rules, so nobody gets anything. Add one with: tacnode share DATA --type friend")
		return nil
	}
	a.printf("%s", strings.TrimSuffix(source, "\n"))
	return nil
}

// editCommand changes the policy, and prints who gains and who loses by it.
func editCommand(a *app, use, short string, prepare func(ctx context.Context, args []string) (tacnode.PolicyEdit, error)) *cobra.Command {
	var dryRun bool
	cmd := command(use+" [--dry-run]", short, func(ctx context.Context, args []string) error {
		if args[0] == "" {
			return invalidf("%s is empty", strings.Fields(use)[1])
		}
		edit, err := prepare(ctx, args)
		if err != nil {
			return err
		}
		edit.DryRun = dryRun
		change, err := a.tryEdit(ctx, edit)
		if edit.Share != nil && errors.Is(err, tacnode.ErrInvalid) {
			if err := a.settleShare(ctx, edit.Share); err != nil {
				return err
			}
			if a.interactive() {
				change, err = a.node().EditPolicy(ctx, edit)
			}
		}
		if errors.Is(err, tacnode.ErrInvalid) {
			a.notef("tacnode: %v\nThe policy stays as it was.", err)
			return exitUsage
		} else if err != nil {
			return err
		}
		a.warnOfOverlap(edit, change)
		done := fmt.Sprintf("%s %s.", tense(dryRun, "The policy now has", "Nothing was changed. The policy would have"), counted(change.Rules, "rule"))
		if change.ID != "" && len(change.Added)+len(change.Changed)+len(change.Removed) == 0 {
			done = oneLine(fmt.Sprintf("Nothing was changed: %s says so already.", change.ID))
		}
		return a.reportChange(change, change, done, dryRun)
	})
	dryRunFlag(cmd, &dryRun)
	return cmd
}

// reportChange prints value with --json, and otherwise what was done, the rules that differ, and who gains and loses.
func (a *app) reportChange(value any, change tacnode.PolicyChange, done string, dryRun bool) error {
	for _, warning := range change.Warnings {
		a.notef("warning: %s", oneLine(warning.String()))
	}
	lines := slices.Concat(ruleLines(tense(dryRun, "Removed ", "Would remove "), change.Removed),
		ruleLines(tense(dryRun, "Changed ", "Would change "), change.Changed), ruleLines(tense(dryRun, "Added ", "Would add "), change.Added), []string{done})
	for _, access := range change.Gains {
		lines = append(lines, accessLine("gains", access))
	}
	for _, access := range change.Losses {
		lines = append(lines, accessLine("loses", access))
	}
	for _, access := range change.ObligationChanges {
		lines = append(lines, accessLine("gets", access))
	}
	switch {
	case !change.Complete:
		lines = append(lines, "People whom your node cannot see may also gain or lose access.")
	case len(change.Gains)+len(change.Losses)+len(change.ObligationChanges) == 0:
		lines = append(lines, "Nobody gains or loses access.")
	}
	err := a.result(value, "%s", strings.Join(append(lines, accessLines("still gets", change.Keeps)...), "\n"))
	for _, note := range change.Notes {
		a.notef("%s", oneLine(note))
	}
	if len(change.Keeps) > 0 {
		a.notef("warning: another share still lets them in. To keep someone out whatever you share: tacnode bar NAME DATA")
	}
	return err
}

// ruleLines puts each rule on a line, after the verb or else indented.
func ruleLines(verb string, rules []tacnode.Rule) (lines []string) {
	for _, rule := range rules {
		lines = append(lines, oneLine(fmt.Sprintf("%s%s: %s.", cmp.Or(verb, "  "), rule.ID, ruleText(rule))))
	}
	return lines
}

func ruleText(rule tacnode.Rule) string {
	if rule.Ended {
		return rule.Text + " (ended)"
	}
	return rule.Text
}
