package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/api"
)

func linkCommand(a *app) *cobra.Command {
	var purposes []tacnode.Purpose
	cmd := command("link [DATA] [--purpose P]...", "Make a tac:// link with which others can ask for your data", func(ctx context.Context, args []string) (err error) {
		var data tacnode.DataName
		if len(args) > 0 {
			if data, err = tacnode.ParseDataName(args[0]); err != nil {
				return err
			}
		}
		link, err := a.node().Link(ctx, data, purposes...)
		if err != nil {
			return err
		}
		return a.result(api.LinkText{Text: link.String(), Link: link}, "%s", link)
	})
	cmd.Long = cmd.Short + `.
The link grants nothing: your rules decide, as ever. It holds your node's addresses,
so a friend of a friend needs no introduction. Without DATA it is for "tacnode ls".`
	purposeFlag(cmd, &purposes, "a purpose to suggest to them")
	return cmd
}

// ownerAndData expands a tac:// link among the arguments into an owner and a data name.
func ownerAndData(args []string) ([]string, error) {
	if !tacnode.IsLink(args[0]) {
		return args, nil
	}
	link, err := tacnode.ParseLink(args[0])
	data := string(link.Data)
	switch {
	case err != nil:
		return nil, err
	case len(args) > 1:
		data = args[1]
	case data == "":
		return nil, invalidf("the link names no data: see what there is with `tacnode ls LINK`, and put its name after the link")
	case link.Folder:
		data += "/"
	}
	return []string{string(link.Request().Owner), data}, nil
}
