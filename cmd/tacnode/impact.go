package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode"
)

func dryRunFlag(cmd *cobra.Command, target *bool) {
	cmd.Flags().BoolVar(target, "dry-run", false, "show who would gain and lose access, and change nothing")
}

func barFlag(cmd *cobra.Command, target *bool) {
	cmd.Flags().BoolVar(target, "bar", false, "also bar them from all your data, now and later")
}

// editEdges applies an edit to the named person. Removing an edge can give someone more access, so on a
// terminal it first offers to bar them in the same change.
func (a *app) editEdges(ctx context.Context, edit tacnode.EdgeEdit, name string) (tacnode.EdgeChange, error) {
	edit.Name = tacnode.Name(name)
	removes := edit.Action == tacnode.EdgeRevoke || edit.Action == tacnode.EdgeRemoveContact
	if removes && !edit.Bar && !edit.DryRun && a.interactive() {
		trial := edit
		trial.DryRun = true
		preview, err := a.node().EditEdges(ctx, trial)
		if err != nil {
			return preview, err
		}
		if gains := ownGains(preview); len(gains) > 0 {
			who := oneLine(person(preview.Name, preview.ID))
			a.notef("Your edge is what keeps %s out. Without it:\n%s", who, strings.Join(gains, "\n"))
			if edit.Bar, err = a.confirm(ctx, fmt.Sprintf("Bar %s from all your data too?", who)); err != nil {
				return preview, err
			}
		}
	}
	change, err := a.node().EditEdges(ctx, edit)
	if err == nil && removes && len(ownGains(change)) > 0 {
		advice := "tacnode bar " + string(change.ID)
		if edit.DryRun {
			advice = "add --bar"
		}
		change.Warnings = append(change.Warnings, fmt.Sprintf("Without your edge, %s can get more than before. To bar them from everything: %s",
			person(change.Name, change.ID), advice))
	}
	return change, err
}

// ownGains describes the access that the edit's own subject gains, or may gain.
func ownGains(change tacnode.EdgeChange) []string {
	own := slices.DeleteFunc(slices.Clone(change.Gains), func(access tacnode.Access) bool { return access.ID != change.ID })
	return slices.Concat(accessLines("gains", own), accessLines("may gain", change.MayGain))
}

// reportEdit prints value with --json, and otherwise what was done, or would be, and its impact.
func (a *app) reportEdit(change tacnode.EdgeChange, dryRun bool, value any, done string) error {
	if dryRun {
		done = "Nothing was changed. " + done
	}
	lines := []string{done}
	if change.BarRule != "" && dryRun {
		lines = append(lines, "They would be barred from all your data.")
	} else if change.BarRule != "" {
		lines = append(lines, "They are barred from all your data. To undo that: tacnode policy rm "+change.BarRule)
	}
	impact := slices.Concat(accessLines("gains", change.Gains), accessLines("may gain", change.MayGain), accessLines("loses", change.Losses),
		accessLines("gets", change.ObligationChanges))
	switch {
	case !change.Complete:
		impact = append(impact, "More may change than your node can tell now: `tacnode who` looks further.")
	case len(impact) == 0:
		impact = append(impact, "Nobody gains or loses access.")
	}
	impact = append(impact, accessLines("still gets", change.Keeps)...)
	err := a.result(value, "%s", strings.Join(append(lines, impact...), "\n"))
	if _, isList := value.([]tacnode.Edge); isList && a.json && len(change.Gains)+len(change.Losses)+len(change.ObligationChanges) > 0 {
		a.notef("%s", strings.Join(impact, "\n")) // a JSON list has no field for the impact
	}
	for _, warning := range change.Warnings {
		a.notef("warning: %s", oneLine(warning))
	}
	return err
}

// accessLines names every person, each with the first few pieces of data.
func accessLines(verb string, accesses []tacnode.Access) (lines []string) {
	const shown = 10
	total, seen := map[tacnode.PeerID]int{}, map[tacnode.PeerID]int{}
	for _, access := range accesses {
		total[access.ID]++
	}
	for _, access := range accesses {
		if seen[access.ID]++; seen[access.ID] > shown {
			continue
		}
		line := accessLine(verb, access)
		if more := total[access.ID] - shown; more > 0 && seen[access.ID] == shown {
			line += fmt.Sprintf(", and %d more", more)
		}
		lines = append(lines, line)
	}
	return lines
}

// withAction marks data with an action other than read.
func withAction(action tacnode.Action, data string) string {
	if action.IsRead() {
		return data
	}
	return fmt.Sprintf("%s (%s)", data, action)
}

func accessLine(verb string, access tacnode.Access) string {
	if !access.Action.IsRead() {
		verb = strings.Replace(verb, "gets", "has", 1) + " the right to " + access.Action.Verb()
	}
	line := fmt.Sprintf("  %s %s %s", person(access.Person, access.ID), verb, access.Data)
	if len(access.Purposes) > 0 {
		line += " for " + joined(access.Purposes)
	}
	if terms := access.Intake.Words(); terms != "" {
		line += ", " + terms
	}
	if len(access.Dropped) > 0 {
		line += ", now without " + joined(access.Dropped)
	}
	if len(access.Added) > 0 {
		line += ", now with " + joined(access.Added)
	}
	if when := (tacnode.Period{From: access.From, Until: access.Until}); !when.IsZero() {
		line += ", " + when.String()
	}
	return oneLine(line)
}

// deliveryReport is the JSON of vouch and revoke.
type deliveryReport struct {
	tacnode.Delivery
	tacnode.Impact
}

func newDeliveryReport(change tacnode.EdgeChange) deliveryReport {
	return deliveryReport{tacnode.Delivery{Edge: change.Edges[0], Delivered: change.Delivered}, change.Impact}
}

// edgesReport is the JSON of accept and contact rm: the list of edges, or all of a dry run's report.
func edgesReport(change tacnode.EdgeChange, dryRun bool) any {
	if dryRun {
		return change
	}
	return change.Edges
}

// tense picks the words for a change that was made, or for one that was only tried.
func tense(dryRun bool, made, tried string) string {
	if dryRun {
		return tried
	}
	return made
}
