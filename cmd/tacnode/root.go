package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode/client"
)

func init() { cobra.EnableCommandSorting = false }

func rootCommand(a *app) *cobra.Command {
	root := group("tacnode", "Share data through chains of trust, with no server in between")
	root.Long = root.Short + `.

To see it work, run: tacnode demo --once
To begin, run tacnode ui for the web page, or tacnode daemon and then commands in a second terminal.

Exit status: 0 done or granted, 1 refused or a failed check, 2 bad usage or input, 3 try later.`
	root.Version = version()
	root.SilenceErrors, root.SilenceUsage = true, true
	// A group's own usage line already says that it takes a command.
	root.SetUsageTemplate(strings.Replace(root.UsageTemplate(), "\n  {{.CommandPath}} [command]", "", 1))
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.PersistentFlags().Var(parsed(&a.home, "DIR", notEmpty), "home", "the node's folder (default $TACNODE_HOME, or else the platform's place for application data)")
	root.PersistentFlags().BoolVar(&a.json, "json", false, "print the result as JSON")

	section(root, "Your node", initCommand(a), daemonCommand(a), serviceCommand(a), uiCommand(a), idCommand(a), nameCommand(a), statusCommand(a), backupCommand(a), restoreCommand(a), keyCommand(a), deviceCommand(a))
	section(root, "People", inviteCommand(a), joinCommand(a), contactCommand(a), groupCommand(a), vouchCommand(a), revokeCommand(a), edgesCommand(a), pendingCommand(a), acceptCommand(a), declineCommand(a))
	section(root, "Your data", putCommand(a), folderCommand(a), lsCommand(a), mvCommand(a), rmCommand(a))
	bar, unbar := barCommands(a)
	section(root, "Sharing", shareCommand(a), sharesCommand(a), unshareCommand(a), bar, unbar, linkCommand(a), policyCommand(a), checkCommand(a), whoCommand(a))
	section(root, "Getting and sending", getCommand(a), followCommand(a), sendCommand(a), ticketCommand(a), receiptCommand(a))
	section(root, "What happened", logCommand(a), inboxCommand(a), watchCommand(a), reputationCommand(a))
	section(root, "More", demoCommand(a), simCommand(a), versionCommand(a), manualCommand(a))
	root.SetHelpCommandGroupID("More")
	root.SetCompletionCommandGroupID("More")
	root.InitDefaultCompletionCmd()
	a.prepare(root)
	return root
}

func section(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
	for _, cmd := range commands {
		cmd.GroupID = title
		root.AddCommand(cmd)
	}
}

// prepare makes cmd and its subcommands record that they started, so that run can tell bad usage from a failure.
func (a *app) prepare(cmd *cobra.Command) {
	cmd.DisableFlagsInUseLine = true
	if run := cmd.RunE; run != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			a.started = true
			return run(cmd, args)
		}
	} else {
		// Left to itself, cobra answers an unknown subcommand with help and success.
		cmd.Args = cobra.ArbitraryArgs
		cmd.FParseErrWhitelist.UnknownFlags = true
		cmd.RunE = a.noSuchCommand
	}
	for _, child := range cmd.Commands() {
		a.prepare(child)
	}
}

func (a *app) noSuchCommand(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		cmd.SetOut(a.stderr)
		return errors.Join(cmd.Help(), exitUsage)
	}
	cmd.SuggestionsMinimumDistance = 2
	if similar := cmd.SuggestionsFor(args[0]); len(similar) > 0 {
		return fmt.Errorf("unknown command %q: did you mean %s?", args[0], strings.Join(similar, " or "))
	}
	return fmt.Errorf("unknown command %q", args[0])
}

// group is a command that only has subcommands.
func group(name, short string, children ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: name + " COMMAND", Short: short}
	cmd.AddCommand(children...)
	return cmd
}

// command makes a command whose arguments are those that its usage line names before any flag: FILE is
// required, and [FILE] is optional. The last may end in dots, and is then repeated.
func command(use, short string, run func(ctx context.Context, args []string) error) *cobra.Command {
	names := strings.Fields(use)[1:]
	if flags := slices.IndexFunc(names, func(word string) bool { return strings.TrimLeft(word, "[")[0] == '-' }); flags >= 0 {
		names = names[:flags]
	}
	required := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return name[0] == '[' })
	return &cobra.Command{
		Use: use, Short: short,
		Args: func(_ *cobra.Command, args []string) error {
			switch {
			case len(args) > len(names) && (len(names) == 0 || !strings.HasSuffix(names[len(names)-1], "...")):
				return fmt.Errorf("unexpected argument %q", args[len(names)])
			case len(args) < len(required):
				return fmt.Errorf("%s is missing", strings.TrimSuffix(required[len(args)], "..."))
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error { return run(cmd.Context(), args) },
	}
}

// listing is a command that prints a list from the daemon.
func listing[T any](a *app, use, short string, fetch func(*client.Client, context.Context) ([]T, error), shown table[T]) *cobra.Command {
	return command(use, short, func(ctx context.Context, _ []string) error {
		items, err := fetch(a.node(), ctx)
		if err != nil {
			return err
		}
		return shown.print(a, items)
	})
}
