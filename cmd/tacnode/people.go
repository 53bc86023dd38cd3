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

	rm := command("rm NAME", "Remove a contact, and revoke your edges to them", func(ctx context.Context, args []string) error {
		revoked, err := a.node().RemoveContact(ctx, tacnode.Name(args[0]))
		if err != nil {
			return err
		}
		text := fmt.Sprintf("Removed %s.", args[0])
		for _, edge := range revoked {
			text += fmt.Sprintf("\nRevoked your %s edge to them.", edge.Type)
		}
		return a.result(revoked, "%s", text)
	})
	rm.Aliases = []string{"remove"}

	cmd := group("contact", "Keep nicknames for people", add, ls, rm)
	cmd.SuggestFor = []string{"contacts"}
	return cmd
}

func vouchCommand(a *app) *cobra.Command {
	var vouch tacnode.Vouch
	cmd := command("vouch NAME --type T --trust X [--expires D]", "Say how you know someone, and how far you trust them", func(ctx context.Context, args []string) error {
		vouch.Subject = tacnode.Name(args[0])
		d, err := a.node().Vouch(ctx, vouch)
		if err != nil {
			return err
		}
		a.warnOfUndeclared(ctx, d.Type)
		until := ""
		if !d.Expires.IsZero() {
			until = ", until " + moment(d.Expires)
		}
		return a.result(d, "You vouch for %s as %s, with trust %s%s.%s", person(d.SubjectName, d.Subject), d.Type, d.Trust, until, undelivered(d))
	})
	cmd.Example = "  tacnode vouch bob --type friend --trust 0.9"
	typeFlag(cmd, &vouch.Type)
	cmd.Flags().Var(parsed(&vouch.Trust, "X", tacnode.ParseTrust), "trust", "how far you trust them, from 0 to 1")
	cmd.Flags().Var(parsed(&vouch.Expires, "D", tacnode.ParseDuration), "expires", "how long the edge lasts, such as 30d (default until you revoke it)")
	require(cmd, "type", "trust")
	return cmd
}

// warnOfUndeclared catches a misspelt type. It is no error, since other people's rules may use any type.
func (a *app) warnOfUndeclared(ctx context.Context, typ tacnode.EdgeType) {
	source, err := a.node().Policy(ctx)
	if err != nil {
		return
	}
	rules, err := policy.Parse([]byte(source), policy.Options{})
	if err == nil && !slices.Contains(rules.Types(), typ) {
		a.notef("warning: none of your rules can use this edge, since %s is not one of your policy's types (%s)", typ, joined(rules.Types()))
	}
}

func revokeCommand(a *app) *cobra.Command {
	var typ tacnode.EdgeType
	cmd := command("revoke NAME --type T", "Take back an edge", func(ctx context.Context, args []string) error {
		d, err := a.node().Revoke(ctx, tacnode.Name(args[0]), typ)
		if err != nil {
			return err
		}
		return a.result(d, "You no longer vouch for %s as %s.%s", person(d.SubjectName, d.Subject), d.Type, undelivered(d))
	})
	typeFlag(cmd, &typ)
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
	var typ tacnode.EdgeType
	cmd := command("accept NAME [--type T]", "Accept someone's pending edges to you", func(ctx context.Context, args []string) error {
		accepted, err := a.node().Accept(ctx, tacnode.Name(args[0]), typ)
		if err != nil {
			return err
		}
		shown := edgeTable
		shown.empty = "There was nothing to accept."
		return shown.print(a, accepted)
	})
	cmd.Long = cmd.Short + ".\nThat links your nodes: they can then see whom you vouch for, and who vouches for you."
	typeFlag(cmd, &typ)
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
