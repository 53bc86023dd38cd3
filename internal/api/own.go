package api

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/filesystem"
	"github.com/tacnode/tacnode/internal/limits"
)

// owning is the part of a Service that looks after the user's own name and folders.
type owning interface {
	SetName(context.Context, tacnode.Name) (tacnode.Identity, error)
	MakeFolder(context.Context, tacnode.DataName) (tacnode.Resource, error)
	Present(context.Context, []tacnode.Candidate) ([]tacnode.Presence, error)
	Progress(context.Context, tacnode.DataName) (tacnode.Progress, error)
}

// Candidates is files that may be uploaded.
type Candidates struct {
	Files []tacnode.Candidate `json:"files"`
}

// The routes for the user's own name and folders.
var (
	SetName = call("/v1/identity/name", "Change the name that others see",
		func(s Service, ctx context.Context, in Person) (tacnode.Identity, error) {
			return s.SetName(ctx, in.Name)
		})
	MakeFolder = call("/v1/resources/mkdir", "Store an empty folder under a name that nothing has",
		func(s Service, ctx context.Context, in Data) (tacnode.Resource, error) {
			return s.MakeFolder(ctx, in.Data)
		})
	Present = call("/v1/resources/present", "Which of some files are stored already, and which cannot be",
		func(s Service, ctx context.Context, in Candidates) ([]tacnode.Presence, error) {
			return s.Present(ctx, in.Files)
		})
	Progress = call("/v1/resources/progress", "Who has got how much of a folder",
		func(s Service, ctx context.Context, in Data) (tacnode.Progress, error) {
			return s.Progress(ctx, in.Data)
		})
	// Dirs is no method of a Service, since a device's daemon must list the device's folders and not the node's.
	Dirs = call("/v1/dirs", "The folders in a folder of the daemon's machine, or in the user's own if none is given",
		func(_ Service, _ context.Context, in Dir) (tacnode.Dirs, error) { return listDirs(in.Dir) })
)

func listDirs(dir string) (_ tacnode.Dirs, err error) {
	if dir == "" {
		if dir, err = os.UserHomeDir(); err != nil {
			return tacnode.Dirs{}, tacnode.Errorf(tacnode.ErrInvalid, "the daemon's user has no folder of their own: give the whole path of a folder")
		}
	}
	if err := checkAbsolute(dir); err != nil {
		return tacnode.Dirs{}, err
	}
	dirs := tacnode.Dirs{Dir: filepath.Clean(dir)}
	if parent := filepath.Dir(dirs.Dir); parent != dirs.Dir {
		dirs.Parent = parent
	}
	entries, err := os.ReadDir(dirs.Dir)
	if err != nil {
		return tacnode.Dirs{}, tacnode.Errorf(tacnode.ErrInvalid, "cannot list %.200q (%v): choose another folder", dir, filesystem.Cause(err))
	}
	for _, entry := range entries {
		sub := tacnode.SubDir{Name: entry.Name(), Dir: filepath.Join(dirs.Dir, entry.Name())}
		// JSON would change a name that is not UTF-8.
		if strings.HasPrefix(sub.Name, ".") || !utf8.ValidString(sub.Name) || entry.Type().IsRegular() {
			continue
		} else if info, err := os.Stat(sub.Dir); err != nil || !info.IsDir() {
			continue
		}
		if dirs.More = len(dirs.Dirs) == limits.ListedDirs; dirs.More {
			break
		}
		dirs.Dirs = append(dirs.Dirs, sub)
	}
	return dirs, nil
}
