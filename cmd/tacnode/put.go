package main

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
	"github.com/tacnode/tacnode/internal/filesystem"
)

func putCommand(a *app) *cobra.Command {
	var folder tacnode.FolderUpload
	cmd := command("put DATA FILE [--exclude PATTERN]... [--delete] [--dry-run]", "Store a copy of a file or a folder in your node", func(ctx context.Context, args []string) (err error) {
		if folder.Data, err = tacnode.ParseDataName(args[0]); err != nil {
			return err
		}
		if folder.Dir = args[1]; folder.Dir != standardStream && isDir(folder.Dir) {
			return a.putFolder(ctx, folder)
		} else if folder.Delete || len(folder.Exclude) > 0 {
			return invalidf("--exclude and --delete are for a folder, and %s is none", args[1])
		}
		return a.putFile(ctx, folder.Data, args[1], folder.DryRun)
	})
	cmd.Long = cmd.Short + `, under the name DATA.
A FILE of - is standard input. Of a folder, only what has changed is sent, and links are left out.
Nobody else can get the data until a rule covers it: see "share".
To serve a folder without a copy, see "folder add".`
	cmd.Example = "  tacnode put photos/2026 ~/Pictures/2026\n  echo alice@example.org | tacnode put email -"
	excludeFlag(cmd, &folder.Exclude)
	cmd.Flags().BoolVar(&folder.Delete, "delete", false, "remove from the copy what the folder no longer has")
	dryRunFlag(cmd, &folder.DryRun)
	return cmd
}

func (a *app) putFile(ctx context.Context, name tacnode.DataName, path string, dryRun bool) error {
	file, err := a.open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	steady, info, err := filesystem.Guard(ctx, file)
	if err != nil {
		return err
	}
	upload := tacnode.Upload{Resource: tacnode.Resource{Name: name, Size: info.Size}}
	if info.Kind == filesystem.Regular && path != standardStream {
		upload.Modified, upload.Executable = time.Unix(0, info.Modified), info.Executable
	}
	if dryRun {
		return a.previewPut(ctx, upload.Resource)
	}
	noteReaders := a.noteReaders(ctx, name, false)
	content := a.withProgress(io.NopCloser(steady), string(name), 0, info.Size)
	upload.Content = content
	uploaded, err := unlessInterrupted(ctx, func() (tacnode.Uploaded, error) {
		return a.node().Upload(ctx, func(yield func(tacnode.Upload, error) bool) { yield(upload, nil) })
	})
	switch _ = content.Close(); {
	case err != nil:
		return err
	case len(uploaded.Refused) > 0:
		return tacnode.Errorf(tacnode.ErrRefused, "%s", uploaded.Refused[0].Text)
	case len(uploaded.Stored) == 0:
		return tacnode.Errorf(tacnode.ErrTryLater, "%s changed while it was read, so nothing was stored: try again once it is written", path)
	}
	for _, old := range uploaded.Replaced {
		a.notef("This replaced %s, since data names ignore case.", old)
	}
	stored := uploaded.Stored[0]
	return errors.Join(a.result(stored, "Stored %s (%s).", stored.Name, byteSize(stored.Size)), noteReaders())
}

func (a *app) previewPut(ctx context.Context, file tacnode.Resource) error {
	stored, err := a.node().Resources(ctx, file.Name)
	if err != nil {
		return err
	}
	if len(stored) > 0 && stored[0].Name.Key() == file.Name.Key() {
		a.notef("It would replace %s.", stored[0].Name)
	}
	return errors.Join(a.result(file, "Nothing was changed. This would store %s.", file.Name), a.noteReaders(ctx, file.Name, true)())
}

// noteReaders asks ahead. What it returns speaks up if a rule shares a name, which may be one that the user has forgotten.
func (a *app) noteReaders(ctx context.Context, name tacnode.DataName, dryRun bool) func() error {
	asked := ahead(ctx, a, func(node *client.Client, ctx context.Context) (tacnode.Readers, error) {
		return node.Readers(ctx, name)
	})
	return func() error {
		readers, err := asked()
		if err == nil && len(readers.Rules) > 0 {
			a.notef("%s", describeReaders(name, readers, dryRun))
		}
		return err
	}
}

func (a *app) putFolder(ctx context.Context, folder tacnode.FolderUpload) error {
	bar := &uploadProgress{app: a}
	if isTerminal(a.stderr) {
		folder.Progress = bar.show
	}
	noteReaders := a.noteReaders(ctx, folder.Data, folder.DryRun)
	report, err := a.node().PutFolder(ctx, folder)
	if bar.clear(); err != nil {
		return err
	}
	a.noteLeftOut(folder.Dir, report.Skipped, 0, report.UnusedExcludes)
	for _, name := range report.Replaced {
		a.notef("%s %s: a folder, or a file in other letter case, has its name now.", tense(folder.DryRun, "Replaced", "Would replace"), name)
	}
	for _, name := range report.Deleted {
		a.notef("%s %s.", tense(folder.DryRun, "Deleted", "Would delete"), name)
	}
	if report.Kept > 0 {
		a.notef("%s also keeps %s from before. To remove what %s no longer has, add --delete.", folder.Data, counted(report.Kept, "file"), oneLine(folder.Dir))
	}
	if report.Delivered > 0 {
		a.notef("%s also keeps %s that others sent. Only tacnode rm deletes those.", folder.Data, counted(report.Delivered, "file"))
	}
	var size int64
	for _, file := range report.Files {
		size += file.Size
	}
	if err := errors.Join(a.result(report.Files, "%s %s (%s) under %s: %d new, %d changed, %d unchanged, %d left out.",
		tense(folder.DryRun, "Stored", "Nothing was changed. This would store"), counted(len(report.Files), "file"), byteSize(size), folder.Data,
		report.New, report.Changed, report.Unchanged, len(report.Skipped)), noteReaders()); err != nil {
		return err
	}
	return incomplete(report.Skipped)
}

// incomplete is the error of a copy that lacks files which the user meant it to have.
func incomplete(skipped []tacnode.Skipped) error {
	count := map[tacnode.SkipCause]int{}
	for _, s := range skipped {
		count[s.Cause]++
	}
	switch {
	case count[tacnode.SkipUnreadable]+count[tacnode.SkipName] > 0:
		return invalidf("the copy lacks what could not be read or named: mend that, or leave it out with --exclude")
	case count[tacnode.SkipNoReshare] > 0:
		return tacnode.Errorf(tacnode.ErrRefused, "the copy lacks what you got under no-reshare: leave that out with --exclude")
	case count[tacnode.SkipChanging] > 0:
		return tacnode.Errorf(tacnode.ErrTryLater, "the copy lacks what is still being written: run this again later")
	}
	return nil
}
