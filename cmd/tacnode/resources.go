package main

import (
	"context"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/home"
)

func putCommand(a *app) *cobra.Command {
	cmd := command("put DATA FILE", "Store a file or a folder in your node", func(ctx context.Context, args []string) error {
		name, err := tacnode.ParseDataName(args[0])
		if err != nil {
			return err
		}
		if args[1] != standardStream && isDir(args[1]) {
			return a.putFolder(ctx, name, args[1])
		}
		file, err := a.open(args[1])
		if err != nil {
			return err
		}
		resource, err := a.put(ctx, name, file)
		if err != nil {
			return err
		}
		return a.result(resource, "Stored %s (%s).", resource.Name, byteSize(resource.Size))
	})
	cmd.Long = cmd.Short + `, under the name DATA.
A FILE of - is standard input. Links inside a folder are left out.
Nobody else can get the data until a rule covers it: see "share".`
	cmd.Example = "  tacnode put photos/2026 ~/Pictures/2026\n  echo alice@example.org | tacnode put email -"
	return cmd
}

// put closes the file.
func (a *app) put(ctx context.Context, name tacnode.DataName, file *os.File) (tacnode.Resource, error) {
	var content io.ReadCloser = file
	if info, err := file.Stat(); err == nil {
		content = a.withProgress(file, string(name), 0, info.Size())
	}
	defer content.Close()
	return unlessInterrupted(ctx, func() (tacnode.Resource, error) { return a.node().Put(ctx, name, content) })
}

func (a *app) putFolder(ctx context.Context, under tacnode.DataName, dir string) error {
	// Through a root, not even a symlink that appears meanwhile leads out of the folder.
	root, err := os.OpenRoot(dir)
	if err != nil {
		return fileProblem("read", dir, err)
	}
	defer root.Close()
	items, err := a.folderItems(root, under)
	if err != nil {
		return err
	}
	var stored []tacnode.Resource
	var size int64
	for _, item := range items {
		resource, err := a.putItem(ctx, root, item)
		if err != nil {
			a.notef("Stored %d of %s, and stopped at %s.", len(stored), counted(len(items), "file"), item.path)
			return err
		}
		stored, size = append(stored, resource), size+resource.Size
	}
	if all, err := a.node().Resources(ctx, under); err == nil && len(all) > len(stored) {
		a.notef("%s also keeps %s from before. To see them all: tacnode ls --under %[1]s", under, counted(len(all)-len(stored), "file"))
	}
	return a.result(stored, "Stored %s (%s) under %s.", counted(len(stored), "file"), byteSize(size), under)
}

func (a *app) putItem(ctx context.Context, root *os.Root, item folderItem) (tacnode.Resource, error) {
	file, err := root.Open(item.path)
	if err != nil {
		return tacnode.Resource{}, fileProblem("read", filepath.Join(root.Name(), item.path), err)
	}
	return a.put(ctx, item.name, file)
}

type folderItem struct {
	path string
	name tacnode.DataName
}

// folderItems checks every name before anything is stored.
func (a *app) folderItems(root *os.Root, under tacnode.DataName) ([]folderItem, error) {
	var items []folderItem
	taken := map[string]string{}
	err := fs.WalkDir(root.FS(), ".", func(path string, entry fs.DirEntry, err error) error {
		shown := filepath.Join(root.Name(), path)
		switch {
		case err != nil:
			return fileProblem("read", shown, err)
		case entry.IsDir():
			if _, err := os.Lstat(filepath.Join(shown, home.KeyFile)); err == nil {
				a.notef("Left out %s: it is the home of a node, with its secret key.", oneLine(shown))
				return fs.SkipDir
			}
			return nil
		case !entry.Type().IsRegular():
			a.notef("Left out %s: it is a link, or not a plain file.", oneLine(shown))
			return nil
		}
		name, err := tacnode.ParseDataName(string(under) + "/" + path)
		if err != nil {
			return invalidf("nothing was stored: %v. Rename %q", err, shown)
		}
		if other, found := taken[name.Key()]; found {
			return invalidf("nothing was stored: %s and %s would have one name, since data names ignore case. Rename one", other, shown)
		}
		taken[name.Key()] = shown
		items = append(items, folderItem{path, name})
		return nil
	})
	if err == nil && len(items) == 0 {
		err = invalidf("%s has no files to store", root.Name())
	}
	return items, err
}

func rmCommand(a *app) *cobra.Command {
	return command("rm DATA", "Delete a resource or a folder from your node", func(ctx context.Context, args []string) error {
		name, err := tacnode.ParseDataName(args[0])
		if err != nil {
			return err
		}
		removed, err := a.node().Remove(ctx, name)
		if err != nil {
			return err
		}
		return a.result(removed, "Deleted %s (%s).", name, counted(len(removed), "resource"))
	})
}

func lsCommand(a *app) *cobra.Command {
	var under tacnode.DataName
	var purposes []tacnode.Purpose
	cmd := command("ls [OWNER|LINK] [--under DATA] [--purpose P]...", "List your resources, or what you may get from someone", func(ctx context.Context, args []string) error {
		if len(args) > 0 {
			return a.listOffers(ctx, tacnode.ListRequest{Owner: tacnode.Name(args[0]), Under: under, Purposes: purposes})
		}
		if len(purposes) > 0 {
			return invalidf("--purpose needs an OWNER: to see who may get your own data, use: tacnode who DATA --purpose P")
		}
		resources, err := a.node().Resources(ctx, under)
		if err != nil {
			return err
		}
		return table[tacnode.Resource]{
			header: "DATA\tSIZE\tSTORED",
			row: func(r tacnode.Resource) []string {
				return []string{string(r.Name), byteSize(r.Size), moment(r.Modified)}
			},
			empty: "No resources here. Store one with: tacnode put DATA FILE",
		}.print(a, resources)
	})
	cmd.Flags().Var(parsed(&under, "DATA", tacnode.ParseDataName), "under", "only this folder")
	purposeFlag(cmd, &purposes, "only what you may get for this purpose")
	return cmd
}
