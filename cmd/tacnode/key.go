package main

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
)

func keyCommand(a *app) *cobra.Command {
	changes := listing(a, "changes", "List the new keys of others that wait for you to confirm them", (*client.Client).KeyChanges, table[tacnode.KeyChange]{
		header: "NAME\tOLD ID\tNEW ID",
		row: func(c tacnode.KeyChange) []string {
			return []string{string(c.Name), string(c.Old), string(c.New)}
		},
		empty: "No new key waits for you.",
	})
	edit := tacnode.EdgeEdit{Action: tacnode.EdgeConfirmKey}
	confirm := command("confirm NAME ID [--dry-run]", "Move someone's nickname, edges and rules to their new key", func(ctx context.Context, args []string) error {
		edit.Key = tacnode.PeerID(args[1])
		change, err := a.editEdges(ctx, edit, args[0])
		if err != nil {
			return err
		}
		report := struct {
			tacnode.KeyChange
			tacnode.Impact
		}{tacnode.KeyChange{Name: change.Name, Old: change.ID, New: edit.Key}, change.Impact}
		return a.reportEdit(change, edit.DryRun, report, fmt.Sprintf("%s %s the id %s. Your edges and rules %s to it.",
			args[0], tense(edit.DryRun, "now has", "would have"), edit.Key, tense(edit.DryRun, "have moved", "would move")))
	})
	dryRunFlag(confirm, &edit.DryRun)
	confirm.Long = confirm.Short + ".\nGet ID from them in person or by phone: a thief of their old key can sign over to a new one too."
	return group("key", "Replace or retire your key, and confirm the new keys of others", rotateCommand(a), retireCommand(a), changes, confirm)
}

func rotateCommand(a *app) *cobra.Command {
	var yes bool
	cmd := command("rotate [--yes]", "Replace your key with a new one", func(ctx context.Context, _ []string) error {
		if !yes && a.interactive() {
			if err := a.confirmOrStop(ctx, "Each of your contacts will have to confirm the new key. Replace it?"); err != nil {
				return err
			}
		}
		change, err := a.node().RotateKey(ctx)
		if err != nil {
			return err
		}
		a.awaitKey(ctx, change.New)
		return a.result(change, "Your new id is %s.\nTell it to each contact in person or by phone. They run: tacnode key confirm YOUR-NAME %[1]s\n"+
			"Until then their trust stays with the old key, which is dead. Make a new backup: older ones hold that key.", change.New)
	})
	cmd.Flags().BoolVar(&yes, "yes", false, "do not ask")
	return cmd
}

// awaitKey waits until the daemon has restarted with the new key, so that the next command finds it.
func (a *app) awaitKey(ctx context.Context, id tacnode.PeerID) {
	const timeout, pause = 30 * time.Second, 20 * time.Millisecond
	for start := time.Now(); time.Since(start) < timeout && ctx.Err() == nil; time.Sleep(pause) {
		if identity, err := a.node().Identity(ctx); err == nil && identity.ID == id {
			return
		}
	}
	a.notef("The daemon has not come back with the new key: start it again.")
}

func retireCommand(a *app) *cobra.Command {
	var yes bool
	cmd := command("retire [--yes]", "Declare your key dead, for good", func(ctx context.Context, _ []string) error {
		if !yes {
			if !a.interactive() {
				return invalidf("retiring a key cannot be undone: add --yes. To go on under a new key, use `tacnode key rotate` instead")
			}
			if err := a.confirmOrStop(ctx, "This node will never give or get anything again. Retire its key?"); err != nil {
				return err
			}
		}
		if err := a.node().RetireKey(ctx); err != nil {
			return err
		}
		return a.result(map[string]bool{"retired": true}, "Your key is retired. Leave the daemon running until every contact has been online.")
	})
	cmd.Flags().BoolVar(&yes, "yes", false, "do not ask")
	return cmd
}

// confirmOrStop asks a question, and ends the command unless the answer is yes.
func (a *app) confirmOrStop(ctx context.Context, question string) error {
	agreed, err := a.confirm(ctx, question)
	if err == nil && !agreed {
		a.notef("Nothing was changed.")
		return exitRefused
	}
	return err
}
