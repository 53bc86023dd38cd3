package main

import (
	"context"
	"errors"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode/internal/demo"
	"github.com/tacnode/tacnode/internal/home"
)

func demoCommand(a *app) *cobra.Command {
	var once bool
	cmd := command("demo [--once]", "Run the paper's people as real nodes, and see who gets what", func(ctx context.Context, _ []string) (err error) {
		a.notef("Starting a node for each person, on this computer only.")
		network, err := demo.Start(ctx)
		if err != nil {
			return err
		}
		defer func() { err = errors.Join(err, network.Close()) }()
		if !a.json {
			a.printf("%s", demo.Introduction())
		}
		if err := network.Tour(ctx, a.printScene); err != nil || once {
			return err
		}
		a.notef("\nEach person has a web page. A link works once; `%s --home DIR ui` makes another.\n", program())
		for name, person := range network.People() {
			link, err := pageLink(ctx, person)
			if err != nil {
				return err
			}
			a.notef("  %-5s  %s", name, link)
		}
		a.notef(`
The nodes stay up until Ctrl-C. Be any of these people in another terminal:

  export %[1]s=%[2]s
  %[4]s edges --all
  %[4]s who photos --purpose general
  %[4]s log
  %[4]s --home %[3]s ls alice`, home.Env, network.Home("alice"), network.Home("colon"), program())
		<-ctx.Done()
		return nil
	})
	cmd.Flags().BoolVar(&once, "once", false, "stop after the tour, instead of staying up to be explored")
	return cmd
}

func (a *app) printScene(scene demo.Scene) error {
	switch {
	case scene.Decision != nil:
		return a.result(scene.Decision, "\n%s\n  %s$ %s\n  In %s's log:\n    %s", scene.Story, scene.Actor, scene.Command,
			scene.Decision.From, strings.ReplaceAll(describeDecision(*scene.Decision), "\n", "\n    "))
	case !a.json:
		a.printf("\n%s\n  %s$ %s", scene.Story, scene.Actor, scene.Command)
		if scene.Outcome != "" {
			a.printf("  %s", scene.Outcome)
		}
	}
	return nil
}

// program is the path by which tacnode was run. Hints use it, since after "make demo" it is not on the PATH.
func program() string { return os.Args[0] }
