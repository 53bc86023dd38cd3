package main

import (
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
	"github.com/tacnode/tacnode/device"
	"github.com/tacnode/tacnode/internal/api"
	"github.com/tacnode/tacnode/internal/home"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/suggest"
)

func deviceCommand(a *app) *cobra.Command {
	ls := listing(a, "ls", "List your devices, and when each was last seen", (*client.Client).Devices, table[tacnode.Device]{
		header: "NAME\tLAST SEEN\tPAIRED\tID",
		row: func(d tacnode.Device) []string {
			seen := moment(d.LastSeen)
			if d.Online {
				seen = "now"
			}
			return []string{string(d.Name), seen, moment(d.Paired), string(d.ID)}
		},
		empty: "You have no devices. To pair one, run: tacnode device invite",
	})
	rm := command("rm NAME", "Cut a device off, at once and for good", func(ctx context.Context, args []string) error {
		removed, err := a.node().RemoveDevice(ctx, tacnode.Name(args[0]))
		if err != nil {
			return err
		}
		defer a.warnOfTickets(ctx, removed)
		return a.result(removed, "%s is cut off, and its invitations have ended. Your identity is as it was.\n"+
			"If it was stolen, see what it changed with: tacnode log --device %s", removed.Name, suggest.Word(removed.Name))
	})
	return group("device", "Use this node from your other computers", deviceInviteCommand(a), deviceJoinCommand(a), ls, rm)
}

// warnOfTickets names what a removed device may still use, since only the owner of a site can end a pass.
func (a *app) warnOfTickets(ctx context.Context, removed tacnode.Device) {
	since := time.Now().Add(-limits.TicketLife - limits.PassLife)
	changes, err := a.node().DeviceLog(ctx, tacnode.DeviceLogFilter{Device: tacnode.Name(removed.ID), Since: since})
	var lines []string
	for _, c := range changes {
		if c.Call == "ticket" && c.Outcome != tacnode.ChangeFailed {
			lines = append(lines, "  "+moment(c.Time)+"  "+oneLine(c.Text))
		}
	}
	if err != nil {
		lines = append(lines, "  its log cannot be read: "+oneLine(err.Error()))
	}
	if len(lines) > 0 {
		a.notef("warning: it has lately asked for tickets to web sites:\n%s\nThose to your own site have ended. Another's site lets it in as you for up to %s, unless that owner bars you until then.",
			strings.Join(lines, "\n"), tacnode.Duration(limits.PassLife))
	}
}

func deviceInviteCommand(a *app) *cobra.Command {
	var options tacnode.InviteOptions
	var cancel bool
	cmd := command("invite [--name NAME] [--expires D] [--cancel]", "On the node: make a one-use code that pairs a device", func(ctx context.Context, _ []string) error {
		if cancel {
			count, err := a.node().CancelDeviceInvitations(ctx)
			if err != nil {
				return err
			}
			return a.result(api.Cancelled{Count: count}, "Cancelled %s.", counted(count, "code"))
		}
		invitation, err := a.node().InviteDevice(ctx, options)
		if err != nil {
			return err
		}
		return a.showCode(invitation, "On your other computer, run: tacnode device join CODE\nGive it to nobody: whoever uses it acts as you, and can read all your data.")
	})
	cmd.Flags().Var(parsed(&options.Name, "NAME", tacnode.ParseName), "name", "the device's name (default the computer's)")
	cmd.Flags().Var(parsed(&options.Expires, "D", tacnode.ParseDuration), "expires", "how long the code works, up to 1d (default 1h)")
	cancelFlag(cmd, &cancel, "end every open code instead")
	return cmd
}

func deviceJoinCommand(a *app) *cobra.Command {
	var options device.JoinOptions
	cmd := command("join CODE [--replace]", "In a new home: become a device of the node that made the code", func(ctx context.Context, args []string) error {
		code, err := a.readCode(ctx, args)
		if err != nil {
			return err
		}
		moved := home.MovedIdentity(a.home) != ""
		pairing, err := device.Join(ctx, a.home, code, options)
		if err != nil {
			return err
		}
		if dir, _ := home.Resolve(a.home); moved {
			defer a.notef("The identity's key is gone from this home. Delete the backup here too, and once all is well, the old data in %s.\n"+
				"For your folders, start the daemon again.", strings.Join(home.Replaced(dir), " and "))
		}
		return a.result(pairing, "This is now the device %s of %s (%s).\nCommands here act on that node. Try: tacnode status", pairing.Name, pairing.Owner, pairing.Node)
	})
	takesCode(cmd)
	cmd.Flags().BoolVar(&options.Replace, "replace", false, "if this is a device of another node, leave that one")
	return cmd
}

// deviceLogFlag lets the log command show a device's changes in place of the decisions.
func deviceLogFlag(a *app, log *cobra.Command, filter *tacnode.LogFilter) {
	var name tacnode.Name
	log.Flags().Var(parsed(&name, "NAME", tacnode.ParseName), "device", "show instead what this device has changed")
	for _, other := range []string{"peer", "data", "purpose", "reason", "granted", "refused"} {
		log.MarkFlagsMutuallyExclusive("device", other)
	}
	decisions := log.RunE
	log.RunE = func(cmd *cobra.Command, args []string) error {
		if name == "" {
			return decisions(cmd, args)
		}
		changes, err := a.node().DeviceLog(cmd.Context(), tacnode.DeviceLogFilter{Device: name, Since: filter.Since, Until: filter.Until, Limit: filter.Limit})
		if err != nil {
			return err
		}
		return table[tacnode.DeviceChange]{header: "SEQ\tTIME\tDEVICE\tOUTCOME\tCHANGE", row: changeRow, empty: "No such changes are in the log."}.print(a, changes)
	}
}

func changeRow(c tacnode.DeviceChange) []string {
	return []string{strconv.FormatUint(c.Seq, 10), moment(c.Time), string(c.Device), string(c.Outcome), c.Text}
}
