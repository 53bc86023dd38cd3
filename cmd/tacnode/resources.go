package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode"
)

func rmCommand(a *app) *cobra.Command {
	return command("rm DATA", "Delete a resource or a folder from your node", func(ctx context.Context, args []string) error {
		name, err := tacnode.ParseDataName(args[0])
		if err != nil {
			return err
		}
		removed, err := a.node().Remove(ctx, name)
		if err != nil {
			return err
		}
		return a.result(removed, "Deleted %s (%s).", name, counted(len(removed), "resource"))
	})
}

func lsCommand(a *app) *cobra.Command {
	var under tacnode.DataName
	var purposes []tacnode.Purpose
	var shared bool
	cmd := command("ls [OWNER|LINK] [--shared] [--under DATA] [--purpose P]...", "List your resources, or what you may get from others", func(ctx context.Context, args []string) error {
		switch {
		case shared && (len(args) > 0 || under != ""):
			return invalidf("--shared asks everyone around you for everything: for one owner or one folder, use: tacnode ls OWNER --under DATA")
		case shared:
			return a.listShared(ctx, purposes)
		case len(args) > 0:
			return a.listOffers(ctx, tacnode.ListRequest{Owner: tacnode.Name(args[0]), Under: under, Purposes: purposes})
		}
		if len(purposes) > 0 {
			return invalidf("--purpose needs an OWNER: to see who may get your own data, use: tacnode who DATA")
		}
		resources, err := a.node().Resources(ctx, under)
		if err != nil {
			return err
		}
		return table[tacnode.Resource]{
			header: "DATA\tSIZE\tMODIFIED",
			row: func(r tacnode.Resource) []string {
				return []string{string(r.Name), byteSize(r.Size), moment(r.Modified)}
			},
			empty: "No resources here. Store one with: tacnode put DATA FILE",
		}.print(a, resources)
	})
	cmd.Flags().Var(parsed(&under, "DATA", tacnode.ParseDataName), "under", "only this folder")
	cmd.Flags().BoolVar(&shared, "shared", false, "ask your contacts, and those up to two steps behind you, what they offer you; they learn that you asked")
	purposeFlag(cmd, &purposes, "only what you may get for this purpose")
	return cmd
}
