package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func manualCommand(a *app) *cobra.Command {
	var cmd *cobra.Command
	cmd = command("manual DIR", "Write a manual page for each command", func(_ context.Context, args []string) error {
		if err := os.MkdirAll(args[0], 0o755); err != nil {
			return fileProblem("write", args[0], err)
		}
		var pages []string
		for queue := []*cobra.Command{cmd.Root()}; len(queue) > 0; queue = append(queue[1:], subcommands(queue[0])...) {
			file := filepath.Join(args[0], pageName(queue[0])+".1")
			if err := os.WriteFile(file, []byte(manualPage(queue[0])), 0o644); err != nil {
				return fileProblem("write", file, err)
			}
			pages = append(pages, file)
		}
		return a.result(pages, "Wrote %s in %s.", counted(len(pages), "manual page"), args[0])
	})
	return cmd
}

func subcommands(cmd *cobra.Command) (children []*cobra.Command) {
	for _, child := range cmd.Commands() {
		if child.IsAvailableCommand() {
			children = append(children, child)
		}
	}
	return children
}

func pageName(cmd *cobra.Command) string { return strings.ReplaceAll(cmd.CommandPath(), " ", "-") }

func manualPage(cmd *cobra.Command) string {
	var page strings.Builder
	line := func(format string, texts ...string) {
		args := make([]any, len(texts))
		for i, text := range texts {
			args[i] = roff(text)
		}
		fmt.Fprintf(&page, format+"\n", args...)
	}
	line(`.TH "%s" 1 "" "tacnode %s" "tacnode manual"`, strings.ToUpper(pageName(cmd)), version())
	line(".SH NAME\n%s \\- %s\n.SH SYNOPSIS\n\\fB%s\\fR", pageName(cmd), cmd.Short, cmd.UseLine())
	if cmd.Long != "" {
		line(".SH DESCRIPTION\n%s", strings.TrimSpace(cmd.Long))
	}
	if children := subcommands(cmd); len(children) > 0 {
		line(".SH COMMANDS")
		for _, child := range children {
			line(".TP\n\\fB%s\\fR(1)\n%s", pageName(child), child.Short)
		}
	}
	line(".SH OPTIONS")
	for _, flags := range []*pflag.FlagSet{cmd.LocalFlags(), cmd.InheritedFlags()} {
		flags.VisitAll(func(flag *pflag.Flag) {
			name := "--" + flag.Name
			if flag.Shorthand != "" {
				name = "-" + flag.Shorthand + ", " + name
			}
			if value, usage := pflag.UnquoteUsage(flag); !flag.Hidden && flag.Name != "help" {
				line(".TP\n\\fB%s\\fR \\fI%s\\fR\n%s", name, value, usage)
			}
		})
	}
	if cmd.Example != "" {
		line(".SH EXAMPLES\n.nf\n%s\n.fi", cmd.Example)
	}
	if cmd.HasParent() {
		line(".SH SEE ALSO\n\\fB%s\\fR(1)", pageName(cmd.Parent()))
	}
	return page.String()
}

var (
	roffRequest = regexp.MustCompile(`(?m)^\.`)
	notASCII    = regexp.MustCompile(`[^\x00-\x7f]`)
)

// roff keeps text from being read as markup, or set in quotes and dashes that a shell does not know.
func roff(text string) string {
	text = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "`", `\(ga`).Replace(text)
	text = notASCII.ReplaceAllStringFunc(text, func(letter string) string { return fmt.Sprintf(`\[u%04X]`, []rune(letter)[0]) })
	return roffRequest.ReplaceAllLiteralString(text, `\&.`)
}
