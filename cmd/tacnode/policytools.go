package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/home"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/policy"
)

func lintCommand(a *app) *cobra.Command {
	cmd := command("lint FILE", "Look for errors and doubtful rules in a policy", func(ctx context.Context, args []string) error {
		source, err := a.readFile(args[0])
		if err != nil {
			return err
		}
		options, err := a.lintOptions(ctx)
		if errors.Is(err, tacnode.ErrNoDaemon) {
			if !a.json {
				defer a.notef("No daemon is running, so people's names were not checked, nor those of data.")
			}
		} else if err != nil {
			defer a.notef("People's names were not checked: %v", err)
		}
		options.File, options.Now = args[0], time.Now()
		return a.printLint(policy.Lint(source, options))
	})
	cmd.Long = cmd.Short + ".\nIt needs no node. While your daemon runs, it checks the names of people and data too."
	return cmd
}

// lintOptions asks the daemon for the contacts, data and settings that lint checks a policy against.
func (a *app) lintOptions(ctx context.Context) (policy.Options, error) {
	self, err := a.node().Identity(ctx)
	if err != nil {
		return policy.Options{}, err
	}
	contacts, contactsErr := a.node().Contacts(ctx)
	edges, edgesErr := a.node().Edges(ctx)
	dir, dirErr := home.Resolve(a.home)
	stored, settingsErr := settings.Load(dir)
	resources, resourcesErr := a.node().Resources(ctx, "")
	status, statusErr := a.node().Status(ctx)
	if err := cmp.Or(contactsErr, edgesErr, dirErr, settingsErr, resourcesErr, statusErr); err != nil {
		return policy.Options{}, err
	}
	people := map[tacnode.Name]tacnode.PeerID{self.Name: self.ID}
	for _, contact := range contacts {
		people[contact.Name] = contact.ID
	}
	linked := map[tacnode.PeerID]bool{}
	for _, edge := range edges {
		if edge.Accepted {
			linked[edge.Issuer], linked[edge.Subject] = true, true
		}
	}
	own := !home.IsDevice(dir) // a device does not see its node's settings
	return policy.Options{
		Owner: self.ID, People: people, NoMail: own && !stored.HasMail(), NoWebhook: own && !stored.HasWebhook(),
		Linked: func(id tacnode.PeerID) bool { return linked[id] }, IgnoreUnknown: stored.IgnoreUnknown,
		Stored: func() []tacnode.Resource { return resources }, Replaces: status.Rules,
	}, nil
}

func (a *app) printLint(report tacnode.LintReport) error {
	report.Errors = append([]tacnode.Problem{}, report.Errors...)
	report.Warnings = append([]tacnode.Problem{}, report.Warnings...)
	var text strings.Builder
	for _, problem := range report.Errors {
		fmt.Fprintf(&text, "error: %s\n", oneLine(problem.String()))
	}
	for _, problem := range report.Warnings {
		fmt.Fprintf(&text, "warning: %s\n", oneLine(problem.String()))
	}
	err := a.result(report, "%s%s, %s, %s.", &text,
		counted(report.Rules, "rule"), counted(len(report.Errors), "error"), counted(len(report.Warnings), "warning"))
	if err == nil && len(report.Errors) > 0 {
		return exitRefused
	}
	return err
}

// testResult is one expectation, with what the node decided.
type testResult struct {
	policy.Expectation
	Passed   bool             `json:"passed"`
	Decision tacnode.Decision `json:"decision"`
}

func testCommand(a *app) *cobra.Command {
	var action tacnode.Action
	cmd := command("test FILE", "Hold your node's decisions against your expectations", func(ctx context.Context, args []string) error {
		source, err := a.readFile(args[0])
		if err != nil {
			return err
		}
		expectations, err := policy.ParseExpectations(source, args[0])
		if err != nil {
			return err
		}
		results := []testResult{}
		for _, e := range expectations {
			e.Action = cmp.Or(e.Action, action)
			decision, err := a.node().CheckAction(ctx, e.Who, e.Action, e.Data, e.Purposes...)
			if isAny(err, tacnode.ErrInvalid, tacnode.ErrNotFound) {
				return fmt.Errorf("%s:%d: %w", args[0], e.Line, err)
			} else if err != nil {
				return err
			}
			results = append(results, testResult{e, e.Met(decision), decision})
		}
		return a.printTests(args[0], results)
	})
	cmd.Long = cmd.Short + `. FILE is like this:

  tests:
    - {who: bob, data: photos/lake.jpg, purposes: [general], expect: granted}
    - {who: carl, data: photos/lake.jpg, purposes: [general], expect: refused}
    - {who: bob, action: add, data: photos, purposes: [general], expect: refused}

In place of refused, expect may name a reason, such as trust or denied.`
	actionFlag(cmd, &action, "the action of the tests that name none (default read)")
	return cmd
}

func (a *app) printTests(file string, results []testResult) error {
	var text strings.Builder
	failed := 0
	for _, r := range results {
		if r.Passed {
			continue
		}
		failed++
		want := cmp.Or(string(r.Reason), "refused")
		if r.Granted {
			want = "granted"
		}
		fmt.Fprintf(&text, "%s:%d: expected %s, but it is %s\n", file, r.Line, want, describeDecision(r.Decision))
	}
	err := a.result(results, "%s%d passed, %d failed.", &text, len(results)-failed, failed)
	if err == nil && failed > 0 {
		return exitRefused
	}
	return err
}

func importCommand(a *app) *cobra.Command {
	return command("import FILE", "Print a DPV or Fides vocabulary as a policy's purposes", func(_ context.Context, args []string) error {
		source, err := a.readFile(args[0])
		if err != nil {
			return err
		}
		vocabulary, err := policy.ImportVocabulary(source)
		if err != nil {
			return fmt.Errorf("%s: %w", args[0], err)
		}
		return a.result(map[string]policy.Vocabulary{"purposes": vocabulary}, "%s", strings.TrimSuffix(vocabulary.YAML(), "\n"))
	})
}
