package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/site"
)

func ticketCommand(a *app) *cobra.Command {
	var request tacnode.Request
	cmd := command("ticket OWNER DATA --purpose P... [--agree]", "Get a link into someone's web site", func(ctx context.Context, args []string) error {
		request.Owner, request.Data = tacnode.Name(args[0]), tacnode.DataName(args[1])
		ticket, err := a.node().Ticket(ctx, request)
		if offer, ok := errors.AsType[*tacnode.ObligationsError](err); ok {
			if err := (&negotiator{app: a, answers: map[string]bool{}}).ask(ctx, request.Owner, string(request.Data), offer.Agreement); err != nil {
				return err
			}
			request.Agreed = offer.Agreement
			ticket, err = a.node().Ticket(ctx, request)
		}
		if err != nil {
			return err
		}
		if request.Agree && len(ticket.Obligations) > 0 {
			a.notef("For %s you agreed to: %s", ticket.Data, joined(ticket.Obligations))
		}
		if !a.json {
			defer a.notef("Open it in your browser within %s, and press the button. It works once, and whoever presses it visits as you.", tacnode.Duration(limits.TicketLife))
		}
		ticket.FormLink = site.FormLink(ticket.Link) // a daemon of an earlier version gives none
		return a.result(ticket, "%s", ticket.FormLink)
	})
	cmd.Long = cmd.Short + `, if their rules let you.

DATA is the path of an entry or a folder on the site, without the first slash.
The owner decides as for get, and again for every page that you open.

The link shows a button, so a chat program's preview does not use it up.
A program takes "link" from --json, which signs in with one GET.`
	cmd.Example = "  tacnode ticket alice blog --purpose general"
	a.neededPurposeFlag(cmd, &request.Purposes, "what you want the data for, such as personal")
	cmd.Flags().BoolVar(&request.Agree, "agree", false, "agree to the owner's obligations without being asked")
	return cmd
}
