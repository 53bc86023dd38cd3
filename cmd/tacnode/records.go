package main

import (
	"cmp"
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
	"github.com/tacnode/tacnode/internal/home"
)

func logCommand(a *app) *cobra.Command {
	var filter tacnode.LogFilter
	cmd := listing(a, "log [--peer NAME] [--data DATA] [--since TIME] [--limit N] [--device NAME]", "Show who asked for your data, and what they were told",
		func(c *client.Client, ctx context.Context) ([]tacnode.LogEntry, error) { return c.Log(ctx, filter) },
		table[tacnode.LogEntry]{header: "SEQ\tTIME\tPERSON\tDATA\tPURPOSES\tOUTCOME\tWHY", row: logRow, empty: "No such requests are in the log."})
	flags := cmd.Flags()
	flags.Var(parsed(&filter.Peer, "NAME", tacnode.ParseName), "peer", "only this requester")
	flags.Var(parsed(&filter.Data, "DATA", tacnode.ParseDataName), "data", "only this data or folder")
	flags.VarP(parsed(&filter.Purpose, "P", tacnode.ParsePurpose), "purpose", "p", "only this purpose")
	actionFlag(cmd, &filter.Action, "only this action: read or add")
	flags.Var(parsed(&filter.Reason, "REASON", parseReason), "reason", "only this reason, such as trust or denied")
	flags.BoolVar(&filter.Granted, "granted", false, "only grants")
	flags.BoolVar(&filter.Refused, "refused", false, "only refusals")
	flags.Var(parsed(&filter.Since, "TIME", parseMoment), "since", "from this date, time, or time ago, such as 2026-03-01 or 7d")
	flags.Var(parsed(&filter.Until, "TIME", parseMoment), "until", "before this date, time, or time ago")
	flags.VarP(parsed(&filter.Limit, "N", parseCount), "limit", "n", "only the newest N")
	cmd.MarkFlagsMutuallyExclusive("granted", "refused")
	deviceLogFlag(a, cmd, &filter)
	cmd.AddCommand(verifyLogCommand(a), exportLogCommand(a), pruneLogCommand(a))
	return cmd
}

func parseReason(text string) (tacnode.Reason, error) {
	reasons := []tacnode.Reason{
		tacnode.ReasonGranted, tacnode.ReasonOwner, tacnode.ReasonUnknownPurpose, tacnode.ReasonPurpose, tacnode.ReasonNoRule, tacnode.ReasonNoPath,
		tacnode.ReasonTrust, tacnode.ReasonDenied, tacnode.ReasonMissing, tacnode.ReasonObligations, tacnode.ReasonUndecided,
		tacnode.ReasonQuota, tacnode.ReasonBadDelivery,
	}
	for _, reason := range reasons {
		if strings.EqualFold(text, string(reason)) {
			return reason, nil
		}
	}
	return "", fmt.Errorf("%.40q is not one of %s", text, joined(reasons))
}

func logRow(e tacnode.LogEntry) []string {
	result := outcome(e.Decision)
	if e.Omitted > 0 {
		result = "refused"
	} else if e.Pruned != nil {
		result = "pruned"
	}
	return []string{strconv.FormatUint(e.Seq, 10), moment(e.Time), string(e.As), withAction(e.Action, string(e.Data)), joined(e.Purposes), result, e.Explanation}
}

func inboxCommand(a *app) *cobra.Command {
	cmd := command("inbox", "Show notices, and the requests that wait for your answer", a.showInbox)
	cmd.Example = "  tacnode inbox\n  tacnode inbox yes 3 --for 90d\n  tacnode inbox undo 3"
	cmd.AddCommand(
		showDeliveryCommand(a), yesCommand(a), answersCommand(a), undoCommand(a),
		answerCommand(a, tacnode.AnswerNo, "Refuse your consent, or delete files that were sent", "You said no."),
		answerCommand(a, tacnode.AnswerOptOut, "Bar that person from that data", "They are barred from that data by a new deny rule: see tacnode policy show."),
		answerCommand(a, tacnode.AnswerDismiss, "Take a notice out of the inbox", "Dismissed."),
	)
	return cmd
}

func (a *app) showInbox(ctx context.Context, _ []string) error {
	notices, err := a.node().Inbox(ctx)
	if err != nil {
		return err
	}
	err = table[tacnode.Notice]{
		header: "ID\tTIME\tANSWERS\tNOTICE",
		row: func(n tacnode.Notice) []string {
			return []string{string(n.ID), moment(n.Time), joined(n.Answers), n.Text}
		},
		empty: "The inbox is empty.",
	}.print(a, notices)
	for _, n := range notices {
		if n.Kind == tacnode.NoticeTerms && !a.json {
			a.printf("A yes to %s agrees to:\n%s", n.ID, describeAgreement(n.Agreement))
		} else if n.Waiting != nil && !a.json {
			a.printf("Entry %s: %s For all its files: tacnode inbox show %[1]s", n.ID, oneLine(n.Waiting.Connection))
		}
	}
	return err
}

func answerCommand(a *app, answer tacnode.Answer, short, done string) *cobra.Command {
	return command(string(answer)+" ID", short, func(ctx context.Context, args []string) error {
		return a.answer(ctx, args[0], answer, func(tacnode.Notice) string { return done })
	})
}

func (a *app) answer(ctx context.Context, id string, answer tacnode.Answer, done func(tacnode.Notice) string) error {
	notice, err := a.node().AnswerNotice(ctx, tacnode.NoticeID(id), answer)
	if err != nil {
		return err
	}
	return a.result(map[string]string{"id": id, "answer": string(answer)}, "%s", done(notice))
}

func watchCommand(a *app) *cobra.Command {
	return command("watch", "Show what happens in your node, until Ctrl-C", func(ctx context.Context, _ []string) error {
		events, err := a.node().Watch(ctx)
		if err != nil {
			return err
		}
		a.notef("Watching. Press Ctrl-C to stop.")
		for event := range events {
			if err := a.result(event, "%s  %-9s  %s", moment(event.Time), event.Kind, oneLine(describeEvent(event))); err != nil {
				return err
			}
		}
		if ctx.Err() != nil {
			return nil
		}
		if home.IsDevice(a.home) {
			return tacnode.Errorf(tacnode.ErrUnreachable, "the connection to your node has ended")
		}
		return tacnode.Errorf(tacnode.ErrNoDaemon, "the daemon has stopped")
	})
}

func describeEvent(event tacnode.Event) string {
	switch {
	case event.Decision != nil:
		return outcome(*event.Decision) + ": " + event.Decision.Explanation
	case event.Notice != nil:
		return event.Notice.Text
	}
	return cmp.Or(event.Text, "changed")
}

func reputationCommand(a *app) *cobra.Command {
	cmd := listing(a, "reputation", "Show each person's record with you, and the trust that it suggests", (*client.Client).Records, table[tacnode.Record]{
		header: "PERSON\tGRANTS\tREFUSALS\tBREACHES\tLAST REQUEST\tSUGGESTED TRUST",
		row: func(r tacnode.Record) []string {
			return []string{
				person(r.Person, r.ID), strconv.Itoa(r.Grants), strconv.Itoa(r.Refusals), strconv.Itoa(len(r.Breaches)),
				moment(r.Last), r.Suggested.String(),
			}
		},
		empty: "Nobody has a record yet. Records come from your own log.",
	})
	cmd.Long = cmd.Short + ".\nRecords come from your own log, never leave your node, and change no edge."
	return cmd
}
