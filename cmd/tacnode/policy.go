package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode"
)

func policyCommand(a *app) *cobra.Command {
	set := editCommand(a, "set FILE", "Replace your policy", func(_ context.Context, path string) (tacnode.PolicyEdit, error) {
		source, err := a.readFile(path)
		return tacnode.PolicyEdit{Set: source, File: path}, err
	})
	add := editCommand(a, "add RULE", "Add a rule, written as a tuple or in YAML", func(_ context.Context, rule string) (tacnode.PolicyEdit, error) {
		// JSON would replace the bytes before the node could refuse them.
		if !utf8.ValidString(rule) {
			return tacnode.PolicyEdit{}, invalidf("the rule is not UTF-8, so its names could only be guessed: set your terminal to UTF-8")
		}
		return tacnode.PolicyEdit{Add: rule}, nil
	})
	add.Example = `  tacnode policy add '(email, me, friend, purchase, 3, 0.8, notify(inbox))'
  tacnode policy add '{data: blog, deny: {peer: mallory}}'`
	rm := editCommand(a, "rm ID", "Remove a rule", func(_ context.Context, id string) (tacnode.PolicyEdit, error) {
		return tacnode.PolicyEdit{Remove: id}, nil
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

func shareCommand(a *app) *cobra.Command {
	var share tacnode.Share
	cmd := editCommand(a, "share DATA --type T [--depth N] [--trust X] [--purpose P]...", "Let people get your data", func(ctx context.Context, data string) (edit tacnode.PolicyEdit, err error) {
		if share.Data, err = tacnode.ParseDataName(data); err != nil {
			return edit, err
		}
		if held, err := a.node().Resources(ctx, share.Data); err == nil && len(held) == 0 {
			a.notef("warning: nothing is stored under %s yet: see tacnode put", share.Data)
		}
		return tacnode.PolicyEdit{Share: &share}, nil
	})
	cmd.Long = cmd.Short + `, or all that is in a folder.
Sharing the same data again widens its rule. To narrow it, use "policy rm" or "policy set".`
	cmd.Example = "  tacnode share photos --type friend --depth 2 --trust 0.7"
	cmd.Flags().Var(parsed(&share.Type, "T", orWildcard("*", tacnode.ParseEdgeType)), "type", "the kind of relationship, such as friend, family or colleague")
	cmd.Flags().Var(parsed(&share.Depth, "N", orWildcard(tacnode.MaxDepth, parseDepth)), "depth", "the most steps away: 2 takes in friends of friends (default 1)")
	cmd.Flags().Var(parsed(&share.Trust, "X", orWildcard(0, tacnode.ParseTrust)), "trust", "the least trust along the way, from 0 to 1 (default any)")
	purposeFlag(cmd, &share.Purposes, "only for this purpose (default every purpose)")
	require(cmd, "type")
	return cmd
}

// editCommand changes the policy, and prints who gains and who loses by it.
func editCommand(a *app, use, short string, prepare func(ctx context.Context, argument string) (tacnode.PolicyEdit, error)) *cobra.Command {
	var dryRun bool
	cmd := command(use+" [--dry-run]", short, func(ctx context.Context, args []string) error {
		if args[0] == "" {
			return invalidf("%s is empty", strings.Fields(use)[1])
		}
		edit, err := prepare(ctx, args[0])
		if err != nil {
			return err
		}
		edit.DryRun = dryRun
		change, err := a.node().EditPolicy(ctx, edit)
		if errors.Is(err, tacnode.ErrInvalid) {
			a.notef("tacnode: %v\nThe policy stays as it was.", err)
			return exitUsage
		} else if err != nil {
			return err
		}
		for _, warning := range change.Warnings {
			a.notef("warning: %s", oneLine(warning.String()))
		}
		return a.result(change, "%s", describeChange(change, dryRun))
	})
	dryRunFlag(cmd, &dryRun)
	return cmd
}

func describeChange(change tacnode.PolicyChange, dryRun bool) string {
	lines := []string{fmt.Sprintf("The policy now has %s.", counted(change.Rules, "rule"))}
	if dryRun {
		lines[0] = fmt.Sprintf("Nothing was changed. The policy would have %s.", counted(change.Rules, "rule"))
	}
	for _, access := range change.Gains {
		lines = append(lines, accessLine("gains", access))
	}
	for _, access := range change.Losses {
		lines = append(lines, accessLine("loses", access))
	}
	switch {
	case !change.Complete:
		lines = append(lines, "People whom your node cannot see may also gain or lose access.")
	case len(lines) == 1:
		lines = append(lines, "Nobody gains or loses access.")
	}
	return strings.Join(lines, "\n")
}
