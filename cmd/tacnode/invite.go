package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	qr "github.com/piglig/go-qr"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/api"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/textfile"
)

func inviteCommand(a *app) *cobra.Command {
	var options tacnode.InviteOptions
	var cancel bool
	cmd := command("invite [--name NAME] [--expires D] [--cancel]", "Make a one-use code that adds a contact", func(ctx context.Context, _ []string) error {
		if cancel {
			count, err := a.node().CancelInvitations(ctx)
			if err != nil {
				return err
			}
			return a.result(api.Cancelled{Count: count}, "Cancelled %s.", counted(count, "invitation"))
		}
		invitation, err := a.node().Invite(ctx, options)
		if err != nil {
			return err
		}
		if !a.json {
			a.drawQR(invitation.Code)
		}
		return a.showCode(invitation, "Send this code privately to one person, who runs: tacnode join CODE")
	})
	cmd.Long = cmd.Short + ".\nWhoever uses it first becomes your contact. A contact gets no access until you vouch or a rule names them."
	cmd.Flags().Var(parsed(&options.Name, "NAME", tacnode.ParseName), "name", "your nickname for them (default what they call themselves)")
	cmd.Flags().Var(parsed(&options.Expires, "D", tacnode.ParseDuration), "expires", "how long the code works, such as 1h or 7d (default 1d)")
	cancelFlag(cmd, &cancel, "end every open invitation instead")
	return cmd
}

func cancelFlag(cmd *cobra.Command, cancel *bool, usage string) {
	cmd.Flags().BoolVar(cancel, "cancel", false, usage)
	cmd.MarkFlagsMutuallyExclusive("cancel", "name")
	cmd.MarkFlagsMutuallyExclusive("cancel", "expires")
}

// showCode prints a code alone on standard output, and the rest on standard error.
func (a *app) showCode(invitation tacnode.Invitation, use string) error {
	if a.json {
		return a.printJSON(invitation)
	}
	a.printf("%s", invitation.Code)
	a.notef("%s\nIt works once, until %s, while your daemon runs.", use, moment(invitation.Expires))
	if invitation.Warning != "" {
		a.notef("%s", invitation.Warning)
	}
	return nil
}

// drawQR draws a QR code on standard error, if that is a terminal and wide enough.
func (a *app) drawQR(text string) {
	screen, isFile := a.stderr.(*os.File)
	if !isFile || !isTerminal(a.stderr) || !isTerminal(a.stdout) {
		return
	}
	picture, width := qrPicture(text)
	if columns, _, err := term.GetSize(int(screen.Fd())); err == nil && columns > 0 && columns < width {
		a.notef("The QR code needs a window of %d columns.", width)
		return
	}
	fmt.Fprint(screen, picture)
}

// qrPicture draws two rows to a line, black on white whatever the terminal's colours.
func qrPicture(text string) (picture string, width int) {
	const margin = 2
	code, err := qr.EncodeText(strings.ToUpper(text), qr.Low) // capitals make a smaller code
	if err != nil {
		return "", 0
	}
	blocks := map[[2]bool]string{{false, false}: " ", {true, false}: "▀", {false, true}: "▄", {true, true}: "█"}
	var lines strings.Builder
	for y := -margin; y < code.Size()+margin; y += 2 {
		lines.WriteString("\x1b[30;107m")
		for x := -margin; x < code.Size()+margin; x++ {
			lines.WriteString(blocks[[2]bool{code.Module(x, y), code.Module(x, y+1)}])
		}
		lines.WriteString("\x1b[0m\n")
	}
	return lines.String(), code.Size() + 2*margin
}

func joinCommand(a *app) *cobra.Command {
	var name tacnode.Name
	cmd := command("join CODE [--name NAME]", "Use someone's invitation, and become contacts", func(ctx context.Context, args []string) error {
		code, err := a.readCode(ctx, args)
		if err != nil {
			return err
		}
		contact, err := a.node().Join(ctx, code, name)
		if err != nil {
			return err
		}
		return a.result(contact, "You and %s (%s) are now contacts.\nTo say how you know them: tacnode vouch %[1]s --type friend --trust 0.9", contact.Name, contact.ID)
	})
	takesCode(cmd)
	cmd.Flags().Var(parsed(&name, "NAME", tacnode.ParseName), "name", "your nickname for them (default what they call themselves)")
	return cmd
}

// takesCode lets a command's CODE be a whole message, or come from standard input.
func takesCode(cmd *cobra.Command) {
	cmd.Long = cmd.Short + ".\nCODE may be the whole message that has it. A CODE of - is read from standard input."
	one := cmd.Args
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if len(args) > 1 && !slices.Contains(args, standardStream) {
			return nil // a message, pasted without quotes
		}
		return one(cmd, args)
	}
}

func (a *app) readCode(ctx context.Context, args []string) (string, error) {
	if code := strings.Join(args, " "); code != standardStream {
		return code, nil
	}
	typed, err := unlessInterrupted(ctx, func() ([]byte, error) {
		return io.ReadAll(io.LimitReader(textfile.NewReader(a.stdin), limits.CodeBytes+1))
	})
	return string(typed), err
}
