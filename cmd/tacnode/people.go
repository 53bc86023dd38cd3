package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
	"github.com/tacnode/tacnode/policy"
)

const removalHelp = `.
That can let them in: only the shortest path counts, so your low trust may be what keeps out a friend of a friend.
A terminal then offers to bar them.`

func contactCommand(a *app) *cobra.Command {
	add := command("add NAME ADDR", "Give someone a nickname", func(ctx context.Context, args []string) error {
		contact, err := a.node().AddContact(ctx, tacnode.Name(args[0]), args[1])
		if err != nil {
			return err
		}
		return a.result(contact, "Added %s (%s).", contact.Name, contact.ID)
	})
	add.Long = add.Short + `.
ADDR is an address that their "tacnode id" prints, or a bare peer id.
A contact's edges to you are accepted without asking. A contact gets no access until you vouch or a rule names them.`

	ls := listing(a, "ls", "List your contacts", (*client.Client).Contacts, table[tacnode.Contact]{
		header: "NAME\tID\tLINKED\tONLINE",
		row: func(c tacnode.Contact) []string {
			online := yesNo(c.Online)
			if c.Relayed {
				online = "relayed"
			}
			return []string{string(c.Name), string(c.ID), yesNo(c.Linked), online}
		},
		empty: "No contacts yet. Add one with: tacnode contact add NAME ADDR",
	})
	ls.Aliases = []string{"list"}

	removal := tacnode.EdgeEdit{Action: tacnode.EdgeRemoveContact}
	rm := command("rm NAME [--bar] [--dry-run]", "Remove a contact, and revoke your edges to them", func(ctx context.Context, args []string) error {
		change, err := a.editEdges(ctx, removal, args[0])
		if err != nil {
			return err
		}
		text := fmt.Sprintf("%s %s.", tense(removal.DryRun, "Removed", "This would remove"), args[0])
		for _, edge := range change.Edges {
			text += fmt.Sprintf("\n%s your %s edge to them.", tense(removal.DryRun, "Revoked", "It would revoke"), edge.Type)
		}
		return a.reportEdit(change, removal.DryRun, edgesReport(change, removal.DryRun), text)
	})
	rm.Long = rm.Short + removalHelp
	barFlag(rm, &removal.Bar)
	dryRunFlag(rm, &removal.DryRun)
	rm.Aliases = []string{"remove"}

	rename := command("rename OLD NEW", "Give a contact another nickname; your rules follow", func(ctx context.Context, args []string) error {
		contact, err := a.node().RenameContact(ctx, tacnode.Name(args[0]), tacnode.Name(args[1]))
		if err != nil {
			return err
		}
		return a.result(contact, "Renamed %s to %s. Nobody gains or loses access.", args[0], contact.Name)
	})

	cmd := group("contact", "Keep nicknames for people", add, ls, rename, rm)
	cmd.SuggestFor = []string{"contacts"}
	return cmd
}

func vouchCommand(a *app) *cobra.Command {
	vouch := tacnode.EdgeEdit{Action: tacnode.EdgeVouch}
	cmd := command("vouch NAME --type T --trust X [--expires D] [--dry-run]", "Say how you know someone, and how far you trust them", func(ctx context.Context, args []string) error {
		rules := ahead(ctx, a, (*client.Client).Policy)
		change, err := a.editEdges(ctx, vouch, args[0])
		if err != nil {
			return err
		}
		d := newDeliveryReport(change)
		if source, err := rules(); err == nil {
			a.warnOfUndeclared(source, d.Type)
		}
		until := ""
		if !d.Expires.IsZero() {
			until = ", until " + moment(d.Expires)
		}
		return a.reportEdit(change, vouch.DryRun, d, fmt.Sprintf("You %s for %s as %s, with trust %s%s.%s",
			tense(vouch.DryRun, "vouch", "would vouch"), person(d.SubjectName, d.Subject), d.Type, d.Trust, until, tense(vouch.DryRun, undelivered(d.Delivery), "")))
	})
	dryRunFlag(cmd, &vouch.DryRun)
	cmd.Example = "  tacnode vouch bob --type friend --trust 0.9"
	typeFlag(cmd, &vouch.Type)
	cmd.Flags().Var(parsed(&vouch.Trust, "X", tacnode.ParseTrust), "trust", "how far you trust them, from 0 to 1")
	cmd.Flags().Var(parsed(&vouch.Expires, "D", tacnode.ParseDuration), "expires", "how long the edge lasts, such as 30d (default until you revoke it)")
	require(cmd, "type", "trust")
	return cmd
}

// warnOfUndeclared warns of an edge type that the policy lacks, which may be misspelt. It is no error,
// since other people's rules may use any type.
func (a *app) warnOfUndeclared(source string, typ tacnode.EdgeType) {
	rules, err := policy.Parse([]byte(source), policy.Options{})
	if err == nil && !slices.Contains(rules.Types(), typ) {
		a.notef("warning: none of your rules can use this edge, since %s is not one of your policy's types (%s)", typ, joined(rules.Types()))
	}
}

func revokeCommand(a *app) *cobra.Command {
	revoke := tacnode.EdgeEdit{Action: tacnode.EdgeRevoke}
	cmd := command("revoke NAME --type T [--bar] [--dry-run]", "Take back an edge", func(ctx context.Context, args []string) error {
		change, err := a.editEdges(ctx, revoke, args[0])
		if err != nil {
			return err
		}
		d := newDeliveryReport(change)
		return a.reportEdit(change, revoke.DryRun, d, fmt.Sprintf("You %s vouch for %s as %s.%s",
			tense(revoke.DryRun, "no longer", "would no longer"), person(d.SubjectName, d.Subject), d.Type, tense(revoke.DryRun, undelivered(d.Delivery), "")))
	})
	cmd.Long = cmd.Short + removalHelp
	typeFlag(cmd, &revoke.Type)
	barFlag(cmd, &revoke.Bar)
	dryRunFlag(cmd, &revoke.DryRun)
	require(cmd, "type")
	return cmd
}

func typeFlag(cmd *cobra.Command, target *tacnode.EdgeType) {
	cmd.Flags().Var(parsed(target, "T", tacnode.ParseEdgeType), "type", "the kind of relationship, such as friend, family or colleague")
}

func undelivered(d tacnode.Delivery) string {
	if d.Delivered {
		return ""
	}
	return " They cannot be reached now, and will be told later."
}

var edgeTable = table[tacnode.Edge]{
	header: "ISSUER\tTYPE\tSUBJECT\tTRUST\tACCEPTED\tEXPIRES",
	row: func(e tacnode.Edge) []string {
		return []string{
			person(e.IssuerName, e.Issuer), string(e.Type), person(e.SubjectName, e.Subject),
			e.Trust.String(), yesNo(e.Accepted), moment(e.Expires),
		}
	},
	empty: "No edges yet. Make one with: tacnode vouch NAME --type friend --trust 0.9",
}

func edgesCommand(a *app) *cobra.Command {
	var all bool
	cmd := listing(a, "edges [--all]", "List the edges that you issued and those you hold", func(c *client.Client, ctx context.Context) ([]tacnode.Edge, error) {
		if all {
			return c.Network(ctx)
		}
		return c.Edges(ctx)
	}, edgeTable)
	cmd.Flags().BoolVar(&all, "all", false, "also those between others that your node knows")
	return cmd
}

func pendingCommand(a *app) *cobra.Command {
	shown := edgeTable
	shown.empty = "No edges wait for you to accept them."
	return listing(a, "pending", "List the edges from people who are not your contacts", (*client.Client).Pending, shown)
}

func acceptCommand(a *app) *cobra.Command {
	accept := tacnode.EdgeEdit{Action: tacnode.EdgeAccept}
	cmd := command("accept NAME [--type T] [--dry-run]", "Accept someone's pending edges to you", func(ctx context.Context, args []string) error {
		change, err := a.editEdges(ctx, accept, args[0])
		if err != nil {
			return err
		}
		if !a.json && !accept.DryRun {
			shown := edgeTable
			shown.empty = "There was nothing to accept."
			if err := shown.print(a, change.Edges); err != nil {
				return err
			}
		}
		return a.reportEdit(change, accept.DryRun, edgesReport(change, accept.DryRun), fmt.Sprintf("%s %s from %s, who %s see your edges.",
			tense(accept.DryRun, "Accepted", "This would accept"), counted(len(change.Edges), "edge"), person(change.Name, change.ID), tense(accept.DryRun, "can", "could")))
	})
	dryRunFlag(cmd, &accept.DryRun)
	cmd.Long = cmd.Short + ".\nThat links your nodes: they can then see whom you vouch for, and who vouches for you."
	typeFlag(cmd, &accept.Type)
	return cmd
}

func declineCommand(a *app) *cobra.Command {
	var all bool
	cmd := command("decline [NAME] [--all]", "Drop someone's pending edges to you", func(ctx context.Context, args []string) (err error) {
		var issuer tacnode.Name
		if !all {
			if issuer, err = tacnode.ParseName(args[0]); err != nil {
				return err
			}
		}
		declined, err := a.node().Decline(ctx, issuer)
		if err != nil {
			return err
		}
		return a.result(declined, "Declined %s.", counted(len(declined), "edge"))
	})
	cmd.Flags().BoolVar(&all, "all", false, "everyone's")
	cmd.PreRunE = func(_ *cobra.Command, args []string) error {
		if all == (len(args) > 0) {
			return errors.New("give either a NAME or --all")
		}
		return nil
	}
	return cmd
}
