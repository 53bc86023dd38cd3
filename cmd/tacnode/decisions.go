package main

import (
	"cmp"
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
)

func checkCommand(a *app) *cobra.Command {
	var purposes []tacnode.Purpose
	var action tacnode.Action
	cmd := command("check PEER DATA --purpose P...", "Ask what would happen if someone asked for your data, and why", func(ctx context.Context, args []string) error {
		holds := func() bool { return true }
		if action.IsRead() && !a.json {
			holds = a.holds(ctx, tacnode.DataName(args[1]))
		}
		decision, err := a.node().CheckAction(ctx, tacnode.Name(args[0]), action, tacnode.DataName(args[1]), purposes...)
		if err != nil {
			return err
		}
		if err := a.result(decision, "%s", describeDecision(decision)); err != nil {
			return err
		}
		if decision.Granted && !holds() {
			a.notef("Your node holds nothing named %s, so for now a `get` of it is refused.", decision.Data)
		}
		return decisionStatus(decision)
	})
	cmd.Example = "  tacnode check dave photos/2026/lake.jpg --purpose general"
	a.neededPurposeFlag(cmd, &purposes, "what they would want the data for, such as personal")
	actionFlag(cmd, &action, "what they would do: read (the default), add, or an action that your policy declares")
	return cmd
}

// holds asks ahead whether the node stores anything under name. An error counts as yes, which only omits a hint.
func (a *app) holds(ctx context.Context, name tacnode.DataName) func() bool {
	stored := ahead(ctx, a, func(node *client.Client, ctx context.Context) ([]tacnode.Resource, error) {
		return node.Resources(ctx, name)
	})
	return func() bool {
		resources, err := stored()
		return err != nil || len(resources) > 0
	}
}

func decisionStatus(d tacnode.Decision) error {
	switch {
	case d.Granted:
		return nil
	case d.Reason == tacnode.ReasonUndecided || d.Reason == tacnode.ReasonUnreachable || d.AwaitsConsent:
		return exitTryLater
	}
	return exitRefused
}

// outcome is a decision in a word or two.
func outcome(d tacnode.Decision) string {
	switch {
	case d.Listing && d.Granted:
		return "listed"
	case d.Listing:
		return "listed nothing"
	case d.Granted:
		return "granted"
	case d.Reason == tacnode.ReasonUndecided:
		return "undecided"
	case d.AwaitsConsent:
		return "waiting for consent"
	}
	return fmt.Sprintf("refused (%s)", d.Reason)
}

func describeDecision(d tacnode.Decision) string {
	lines := []string{outcome(d) + ": " + oneLine(d.Explanation)}
	if len(d.Path) > 0 {
		lines = append(lines, "  path         "+describePath(d))
	}
	if len(d.Obligations) > 0 {
		lines = append(lines, "  obligations  "+joined(d.Obligations))
	}
	for _, gap := range d.Missing {
		lines = append(lines, "  missing      "+describeGap(gap))
	}
	return strings.Join(lines, "\n")
}

// describePath is "alice -0.9-> bob -0.8-> dave".
func describePath(d tacnode.Decision) string {
	var path strings.Builder
	for i, name := range d.Path {
		if i > 0 && i <= len(d.Steps) {
			fmt.Fprintf(&path, " -%s-> ", d.Steps[i-1])
		} else if i > 0 {
			path.WriteString(" -> ")
		}
		if id, err := tacnode.ParsePeerID(string(name)); err == nil {
			name = tacnode.Name(id.Short())
		}
		path.WriteString(string(name))
	}
	return path.String()
}

func describeGap(gap tacnode.Gap) string {
	if gap.Behind == "" || gap.Behind == gap.Person {
		return fmt.Sprintf("the edges of %s", gap.Person)
	}
	return fmt.Sprintf("the edges of %s, who is reached through %s", gap.Person, gap.Behind)
}

func whoCommand(a *app) *cobra.Command {
	var purposes []tacnode.Purpose
	var action tacnode.Action
	cmd := command("who DATA [--purpose P]...", "List who has access to your data", func(ctx context.Context, args []string) error {
		audience, err := a.node().WhoMay(ctx, action, tacnode.DataName(args[0]), purposes...)
		if err != nil {
			return err
		}
		if a.json {
			return a.printJSON(audience)
		}
		if len(audience.Granted) > 0 {
			if err := audienceTable(len(purposes) == 0).print(a, audience.Granted); err != nil {
				return err
			}
		}
		a.printf("%s", completeness(audience))
		for _, d := range audience.Except {
			a.printf("  %s", oneLine(d.Explanation))
		}
		for _, gap := range audience.Missing {
			a.printf("  missing: %s", describeGap(gap))
		}
		return nil
	})
	purposeFlag(cmd, &purposes, "only for this purpose (default any)")
	actionFlag(cmd, &action, "who may do this: read (the default), add, or an action that your policy declares")
	return cmd
}

func audienceTable(withPurposes bool) table[tacnode.Decision] {
	header := "PERSON\tDEPTH\tTRUST\tPATH\tOBLIGATIONS"
	if withPurposes {
		header += "\tPURPOSE"
	}
	return table[tacnode.Decision]{header: header, row: func(d tacnode.Decision) []string {
		var depth, trust string
		if d.Trust != nil {
			depth, trust = strconv.Itoa(d.Depth), d.Trust.String()
		}
		row := []string{cmp.Or(string(d.As), string(d.Requester)), depth, trust, describePath(d), joined(d.Obligations)}
		if terms := d.Intake.Words(); terms != "" {
			row[4] = strings.TrimPrefix(row[4]+"; "+terms, "; ")
		}
		if withPurposes {
			row = append(row, joined(d.Purposes))
		}
		return row
	}}
}

func completeness(audience tacnode.Audience) string {
	switch {
	case len(audience.Except) > 0:
		return "Anyone may have access, strangers too, except:"
	case audience.Anyone:
		return "Anyone may have access, strangers too."
	case !audience.Complete:
		return "This list is incomplete: people whom your node cannot see may have access too."
	case len(audience.Granted) == 0:
		return "Nobody but you has access."
	}
	return "This list is complete."
}
