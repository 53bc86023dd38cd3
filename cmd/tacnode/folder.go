package main

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/suggest"
)

func folderCommand(a *app) *cobra.Command {
	ls := command("ls", "List the folders, with their state and what is left out", func(ctx context.Context, _ []string) error {
		folders, err := a.node().Folders(ctx)
		if err != nil {
			return err
		}
		return a.printFolders(folders)
	})
	scan := command("scan [DATA]", "Read the changes in a folder, or in all, now", func(ctx context.Context, args []string) (err error) {
		var name tacnode.DataName
		if len(args) > 0 {
			if name, err = tacnode.ParseDataName(args[0]); err != nil {
				return err
			}
		}
		folders, err := a.node().ScanFolders(ctx, name)
		if err == nil {
			err = a.printFolders(folders)
		}
		if err == nil && slices.ContainsFunc(folders, func(f tacnode.ServedFolder) bool {
			return f.State == tacnode.FolderUnavailable || f.State == tacnode.FolderUpdating
		}) {
			return exitTryLater
		}
		return err
	})
	return group("folder", "Serve folders where they are, without a copy", folderAddCommand(a), ls, scan, folderRmCommand(a))
}

// folderReport is the JSON of folder add and folder rm.
type folderReport struct {
	tacnode.ServedFolder
	Readers tacnode.Readers `json:"readers"`
}

func excludeFlag(cmd *cobra.Command, target *[]string) {
	cmd.Flags().StringArrayVar(target, "exclude", nil, "leave out what this gitignore `PATTERN` matches, such as '*.raw' or /private")
}

func folderAddCommand(a *app) *cobra.Command {
	var folder tacnode.NewFolder
	cmd := command("add DATA DIR [--exclude PATTERN]... [--dry-run]", "Serve a folder where it is, and keep up with it", func(ctx context.Context, args []string) (err error) {
		if folder.Data, err = tacnode.ParseDataName(args[0]); err != nil {
			return err
		}
		var report folderReport
		if report.Readers, err = a.node().Readers(ctx, folder.Data); err != nil {
			return err
		}
		folder.Dir = args[1]
		if report.ServedFolder, err = a.node().AddFolder(ctx, folder); err != nil {
			return err
		}
		a.noteLeftOut(report.Dir, report.Skipped, report.MoreSkipped, report.UnusedExcludes)
		if report.Fed {
			a.notef("Your node has a copy, and serves it also while this device is off. The daemon here keeps it up to date.")
			noteCopy(a.notef, report.ServedFolder)
		}
		return a.result(report, "%s %s as %s: %s (%s).\n%s", tense(folder.DryRun, "Serving", "Nothing was changed. This would serve"),
			oneLine(report.Dir), report.Data, counted(report.Files, "file"), byteSize(report.Size),
			describeReaders(report.Data, report.Readers, folder.DryRun))
	})
	cmd.Long = cmd.Short + `.
It returns once it has read every file. Only deliveries that you take are written into DIR. Links are not followed.
To change the patterns, add the folder again with all of them.`
	cmd.Example = "  tacnode folder add photos ~/Pictures --exclude '*.raw' --exclude /private"
	excludeFlag(cmd, &folder.Exclude)
	dryRunFlag(cmd, &folder.DryRun)
	return cmd
}

func folderRmCommand(a *app) *cobra.Command {
	var dryRun bool
	cmd := command("rm DATA [--dry-run]", "Stop serving a folder, and touch none of its files", func(ctx context.Context, args []string) error {
		name, err := tacnode.ParseDataName(args[0])
		if err != nil {
			return err
		}
		var report folderReport
		if report.Readers, err = a.node().Readers(ctx, name); err != nil {
			return err
		}
		if dryRun {
			report.ServedFolder, err = a.servedFolder(ctx, name)
		} else {
			report.ServedFolder, err = a.node().RemoveFolder(ctx, name)
		}
		if err != nil {
			return err
		}
		lines := []string{fmt.Sprintf("%s %s. Its files stay in %s.", tense(dryRun, "No longer serving", "Nothing was changed. This would stop serving"), report.Data, oneLine(report.Dir))}
		if report.Fed {
			lines = append(lines, "The node keeps its copy, for a device that adds the folder again. To delete that: tacnode rm "+suggest.Word(report.Data))
		} else if slices.ContainsFunc(report.Skipped, func(s tacnode.Skipped) bool { return s.Cause == tacnode.SkipHeld }) {
			lines = append(lines, "This forgets which files are held back. Move them out before you add the folder anew, or they are served with the rest.")
		}
		if report.Kept > 0 {
			lines = append(lines, onlyOnNode(report.ServedFolder))
		}
		if lines = append(lines, accessLines("loses", report.Readers.Access)...); len(report.Readers.Rules) > 0 {
			lines = append(lines, "The rules stay, and will cover whatever has that name next: "+oneLine(joined(report.Readers.Rules)))
		}
		rules, _ := a.node().Shares(ctx, name) // the folder is gone whether or not this can be said
		if !report.Fed && slices.ContainsFunc(rules, func(r tacnode.Rule) bool { return r.Intake.Quota > 0 && !r.Ended }) {
			lines = append(lines, "People may still add to it, and your node then stores and serves their files. To end that: tacnode unshare "+suggest.Word(name)+" --action add")
		}
		return a.result(report, "%s", strings.Join(lines, "\n"))
	})
	dryRunFlag(cmd, &dryRun)
	return cmd
}

func (a *app) servedFolder(ctx context.Context, name tacnode.DataName) (tacnode.ServedFolder, error) {
	folders, err := a.node().Folders(ctx)
	if err != nil {
		return tacnode.ServedFolder{}, err
	}
	for _, folder := range folders {
		if folder.Data.Key() == name.Key() {
			return folder, nil
		}
	}
	return tacnode.ServedFolder{}, tacnode.Errorf(tacnode.ErrNotFound, "no folder is served as %q: tacnode folder ls shows those that are", name)
}

// describeReaders says who can get data that has just been given a name.
func describeReaders(name tacnode.DataName, readers tacnode.Readers, dryRun bool) string {
	if len(readers.Rules) == 0 {
		return "No rule shares it yet: see tacnode share."
	}
	lines := append([]string{fmt.Sprintf("%s is shared by: %s.", name, oneLine(joined(readers.Rules)))}, accessLines(tense(dryRun, "can now get", "could then get"), readers.Access)...)
	if !readers.Complete {
		lines = append(lines, "More people may have access than your node can tell now: `tacnode who` looks further.")
	} else if len(readers.Access) == 0 {
		lines = append(lines, "Nobody has access by that now.")
	}
	return strings.Join(lines, "\n")
}

func (a *app) printFolders(folders []tacnode.ServedFolder) error {
	err := table[tacnode.ServedFolder]{
		header: "DATA\tSTATE\tFILES\tSIZE\tLEFT OUT\tSCANNED\tDIR",
		row: func(f tacnode.ServedFolder) []string {
			return []string{string(f.Data), string(f.State), strconv.Itoa(f.Files), byteSize(f.Size), strconv.Itoa(len(f.Skipped) + f.MoreSkipped), moment(f.Scanned), place(f)}
		},
		empty: "No folders are served in place. Add one with: tacnode folder add DATA DIR",
	}.print(a, folders)
	if a.json {
		return err
	}
	for _, f := range folders {
		switch {
		case f.Fed:
			noteCopy(a.printf, f)
		case f.State == tacnode.FolderUnavailable:
			a.printf("%s is unavailable: %s. Those who may get it are told to try later.", oneLine(f.Dir), oneLine(f.Problem))
			continue
		case f.Problem != "":
			a.printf("The last scan of %s failed: %s.", oneLine(f.Dir), oneLine(f.Problem))
		}
		for _, line := range skippedLines(f.Dir, f.Skipped, f.MoreSkipped) {
			a.printf("%s", line)
		}
	}
	return err
}

// place says where a folder's own files are.
func place(f tacnode.ServedFolder) string {
	if f.Device == "" {
		return f.Dir
	}
	return f.Dir + " on " + string(f.Device)
}

// noteCopy says how the node's copy of a device's folder differs from that.
func noteCopy(say func(string, ...any), f tacnode.ServedFolder) {
	word := suggest.Word(f.Data)
	switch {
	case f.State == tacnode.FolderUnavailable:
		say("%s is unavailable: %s. The node goes on serving its copy.", oneLine(place(f)), oneLine(f.Problem))
	case f.Problem != "":
		say("The node's copy of %s is not up to date: %s.", f.Data, oneLine(f.Problem))
	case f.State == tacnode.FolderUnfed:
		say("No device feeds %s, and the node serves its copy. To take it over on a device: tacnode folder add %s DIR", f.Data, word)
	case f.State == tacnode.FolderStopped:
		say("%s is not served, and the node keeps its copy. To delete that: tacnode rm %s", f.Data, word)
		if f.Kept > 0 {
			say("%s", onlyOnNode(f))
		}
	}
	if f.Missing > 0 {
		say("The node has yet to get %s of %s.", counted(f.Missing, "file"), f.Data)
	}
	if f.Kept > 0 && f.State != tacnode.FolderStopped {
		say("Only the node has %s of %s. To bring that to the device: tacnode get me %s -o %s", counted(f.Kept, "file"), f.Data, suggest.Word(f.Data+"/"), oneLine(suggest.Word(f.Dir)))
	}
}

// onlyOnNode warns of what would be lost with the copy of a folder that is no longer served.
func onlyOnNode(f tacnode.ServedFolder) string {
	return fmt.Sprintf("warning: only that copy has %s of %s, such as those that others sent. To save them, add the folder again and run: tacnode get me %s -o DIR",
		counted(f.Kept, "file"), f.Data, suggest.Word(f.Data+"/"))
}

func (a *app) noteLeftOut(dir string, skipped []tacnode.Skipped, more int, unusedExcludes []string) {
	for _, line := range skippedLines(dir, skipped, more) {
		a.notef("%s", line)
	}
	for _, pattern := range unusedExcludes {
		a.notef("warning: --exclude %s left nothing out. Patterns are matched against the paths inside %s.", oneLine(pattern), oneLine(dir))
	}
}

// skippedLines names every file that the user may have to act on, and the first few of the others.
func skippedLines(dir string, skipped []tacnode.Skipped, more int) (lines []string) {
	const shown = 10
	seen := map[tacnode.SkipCause]int{}
	for _, s := range skipped {
		if seen[s.Cause]++; seen[s.Cause] > shown && slices.Contains([]tacnode.SkipCause{tacnode.SkipJunk, tacnode.SkipExcluded, tacnode.SkipHeld}, s.Cause) {
			more++
		} else {
			lines = append(lines, oneLine(fmt.Sprintf("Left out %s: %s.", filepath.Join(dir, s.Path), s.Text)))
		}
	}
	if more > 0 {
		lines = append(lines, fmt.Sprintf("Left out %d more in %s.", more, oneLine(dir)))
	}
	return lines
}
