package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
)

func yesCommand(a *app) *cobra.Command {
	var length tacnode.Duration
	cmd := command("yes ID [--for D]", "Give your consent, agree to terms, or take files that were sent or are held back", func(ctx context.Context, args []string) error {
		if length == 0 {
			return a.answer(ctx, args[0], tacnode.AnswerYes, afterYes)
		}
		if err := a.node().Allow(ctx, tacnode.NoticeID(args[0]), length); err != nil {
			return err
		}
		return a.result(map[string]string{"id": args[0], "answer": string(tacnode.AnswerYes), "for": length.String()},
			"%s It holds for %s, or until: tacnode inbox undo %s", consented, length, args[0])
	})
	cmd.Flags().Var(parsed(&length, "D", tacnode.ParseDuration), "for", "how long it holds, such as 12h, 90d or 1y (default 7d)")
	return cmd
}

const consented = "You said yes. They are let in when they ask again."

// afterYes says what a yes to a notice has done.
func afterYes(notice tacnode.Notice) string {
	switch notice.Kind {
	case tacnode.NoticeTerms:
		return "You agreed. What waited for that comes now."
	case tacnode.NoticeDelivery:
		return "You said yes. The files are in a new subfolder of " + string(notice.Data) + "."
	case tacnode.NoticeHeld:
		return "You said yes. Those files are now served."
	default:
		return consented
	}
}

func answersCommand(a *app) *cobra.Command {
	return listing(a, "answers", "Show each yes and no that still holds", (*client.Client).StandingAnswers, table[tacnode.StandingAnswer]{
		header: "ID\tANSWER\tPERSON\tDATA\tPURPOSES\tUNTIL",
		row: func(s tacnode.StandingAnswer) []string {
			return []string{string(s.ID), string(s.Answer), answeredPerson(s), withAction(s.Action, answeredData(s)), joined(s.Purposes), moment(s.Until)}
		},
		empty: "No yes or no holds at present.",
	})
}

func answeredPerson(s tacnode.StandingAnswer) string {
	if s.Claim == nil {
		return string(s.Person)
	}
	return withID(s.Claim, s.Requester)
}

func answeredData(s tacnode.StandingAnswer) string {
	switch {
	case len(s.Data) == 0:
		return "data whose name was not kept"
	case s.Below:
		return "all of " + joined(s.Data)
	}
	return joined(s.Data)
}

func undoCommand(a *app) *cobra.Command {
	var undo tacnode.Undo
	cmd := command("undo ID [--dry-run]", "Take back a yes or a no, so that you are asked again", func(ctx context.Context, args []string) error {
		undo.ID = tacnode.NoticeID(args[0])
		undone, err := a.node().UndoAnswer(ctx, undo)
		if err != nil {
			return err
		}
		start := "You took back"
		if undo.DryRun {
			start = "Nothing was changed. You would take back"
		}
		report := fmt.Sprintf("%s your %s to %s for %s.", start, undone.Answer, answeredPerson(undone.StandingAnswer), withAction(undone.Action, answeredData(undone.StandingAnswer)))
		if len(undone.Remaining) == 0 {
			report += " Without it, their next request comes to your inbox."
		}
		for _, yes := range undone.Remaining {
			report += fmt.Sprintf("\n  Your yes to entry %s still lets them %s %s. To end that too: tacnode inbox undo %[1]s", yes.ID, yes.Action.Verb(), answeredData(yes))
		}
		return a.result(undone, "%s", report)
	})
	cmd.Flags().BoolVar(&undo.DryRun, "dry-run", false, "only say what would change")
	return cmd
}
