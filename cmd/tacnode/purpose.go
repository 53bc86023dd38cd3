package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/home"
	"github.com/tacnode/tacnode/internal/settings"
)

// usualPurposes is the default hierarchy, in the order in which a terminal offers it.
var usualPurposes = []tacnode.Purpose{"personal", "purchase", "problem-solving", "record", "admin", "advertise", "marketing", "general"}

// neededPurposeFlag adds a --purpose that the command cannot do without. If it is left out, the setting
// gives it, or a terminal asks. A link only suggests one, since it is the user who signs for it.
func (a *app) neededPurposeFlag(cmd *cobra.Command, target *[]tacnode.Purpose, usage string) {
	purposeFlag(cmd, target, usage)
	cmd.PreRunE = func(cmd *cobra.Command, args []string) (err error) {
		if len(*target) > 0 {
			return nil
		}
		dir, err := home.Resolve(a.home)
		if err != nil {
			return err
		}
		stored, err := settings.Load(dir)
		if *target = stored.Purposes; err != nil || len(*target) > 0 {
			return err
		}
		link, _ := tacnode.ParseLink(args[0])
		if a.interactive() {
			*target, err = a.askPurposes(cmd.Context(), link.Purposes)
		}
		switch {
		case err != nil || len(*target) > 0:
			return err
		case len(link.Purposes) > 0:
			return fmt.Errorf("--purpose is missing: the link suggests %s", joined(link.Purposes))
		}
		return errors.New("--purpose is missing: " + usage)
	}
}

// askPurposes returns none if the input ends without an answer.
func (a *app) askPurposes(ctx context.Context, suggested []tacnode.Purpose) ([]tacnode.Purpose, error) {
	var menu []string
	for i, purpose := range usualPurposes {
		menu = append(menu, fmt.Sprintf("  %d %s", i+1, purpose))
	}
	a.notef("What is it wanted for? Whoever asks signs for the answer. Type a number, or a purpose that the owner has named.\n%s", strings.Join(menu, "\n"))
	if len(suggested) > 0 {
		a.notef("The link suggests %s.", oneLine(joined(suggested)))
	}
	for {
		fmt.Fprintf(a.stderr, "Purpose [%s]: ", usualPurposes[0])
		line, err := unlessInterrupted(ctx, func() (string, error) {
			line, _ := bufio.NewReader(a.stdin).ReadString('\n')
			return line, nil
		})
		if err != nil || !strings.HasSuffix(line, "\n") {
			return nil, err
		} else if strings.TrimSpace(line) == "" {
			return []tacnode.Purpose{usualPurposes[0]}, nil
		}
		var purposes []tacnode.Purpose
		if err = repeated(&purposes, "", parseChosenPurpose).Set(strings.TrimSpace(line)); err == nil {
			return purposes, nil
		}
		a.notef("%v", err)
	}
}

func parseChosenPurpose(text string) (tacnode.Purpose, error) {
	number, err := strconv.Atoi(strings.TrimSpace(text))
	switch {
	case err != nil:
		return tacnode.ParsePurpose(text)
	case number < 1 || number > len(usualPurposes):
		return "", fmt.Errorf("the numbers go from 1 to %d", len(usualPurposes))
	}
	return usualPurposes[number-1], nil
}

// blamePurpose says so if a refusal is due to its purpose. The owner tells nobody why, but the listing
// shows what the user could get for another. That costs the owner a log entry, so a script has it only for a purpose
// that the first release lacked.
func (a *app) blamePurpose(ctx context.Context, request tacnode.Request, err error) error {
	released := func(purpose tacnode.Purpose) bool { return slices.Contains(usualPurposes[1:], purpose) }
	if !errors.Is(err, tacnode.ErrRefused) || !a.interactive() && !slices.ContainsFunc(request.Purposes, func(p tacnode.Purpose) bool { return !released(p) }) {
		return err
	}
	if advice := a.otherPurpose(ctx, request.Owner, request.Data, request.Purposes); advice != "" {
		return tacnode.Errorf(tacnode.ErrRefused, "%s refused %s for %s. %s", request.Owner, request.Data, joined(request.Purposes), advice)
	}
	return err
}

// otherPurpose returns a sentence if the owner offers the data, but not for the purposes that were tried.
func (a *app) otherPurpose(ctx context.Context, owner tacnode.Name, data tacnode.DataName, tried []tacnode.Purpose) string {
	// It lists everything from just before the name: a listing of the name itself could ask for consent.
	_, last := utf8.DecodeLastRuneInString(data.Key())
	after, _ := tacnode.ParseDataName(data.Key()[:len(data.Key())-last])
	page, err := a.node().ListPage(ctx, tacnode.ListRequest{Owner: owner, After: after})
	if err != nil {
		return ""
	}
	for _, offer := range page.Items {
		if data.Covers(offer.Name) && !slices.Equal(offer.Purposes, tried) {
			return fmt.Sprintf("They offer it for %s, and may not know your purpose or allow it. If theirs is true for you, ask again with --purpose %s",
				oneLine(joined(offer.Purposes)), oneLine(strings.ReplaceAll(joined(offer.Purposes), " ", "")))
		}
	}
	return ""
}
