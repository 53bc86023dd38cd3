package inplace

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
)

// List returns the folders, by name.
func (s *Folders) List() []tacnode.ServedFolder {
	folders, _ := s.named("")
	described := make([]tacnode.ServedFolder, len(folders))
	for i, f := range folders {
		described[i] = s.describe(f)
	}
	return described
}

// Warnings returns what needs the owner's attention, for status.
func (s *Folders) Warnings() (warnings []string) {
	folders, _ := s.named("")
	for _, f := range folders {
		x := f.index.Load()
		switch {
		case f.feeder != nil: // the node warns of the rest
			if failure := f.feeder.failure(); failure != "" {
				warnings = append(warnings, fmt.Sprintf("The node's copy of the folder %q is not up to date: %s.", x.Data, failure))
			}
		case x.Feed != nil:
			warnings = append(warnings, s.copyWarnings(x)...)
		case x.problem != "":
			warnings = append(warnings, fmt.Sprintf("The folder %q is unavailable, and those who may get it are told to try later. It was at %s, but %s.", x.Data, x.Dir, x.problem))
		case x.failure != "":
			warnings = append(warnings, fmt.Sprintf("The last scan of the folder %q failed: %s.", x.Data, x.failure))
		}
		for _, h := range x.Holds {
			if !h.Refused {
				warnings = append(warnings, fmt.Sprintf("Files in %q are held back until you answer: see tacnode inbox.", x.Data))
				break
			}
		}
	}
	return warnings
}

func (x *index) state() tacnode.FolderState {
	if x.problem != "" {
		return tacnode.FolderUnavailable
	}
	return tacnode.FolderReady
}

func (s *Folders) describe(f *folder) tacnode.ServedFolder {
	switch {
	case f.copy != nil:
		return s.describeCopy(f.index.Load())
	case f.feeder != nil:
		return f.feeder.describe()
	}
	return f.describe()
}

func (f *folder) describe() tacnode.ServedFolder {
	described := f.index.Load().describe()
	described.Watched = f.watcher.works() && described.State == tacnode.FolderReady
	return described
}

// preview describes what a scan that read no content would serve.
func (s *scan) preview() tacnode.ServedFolder {
	x := *s.old
	x.Exclude, x.entries, x.scanReport = s.exclude, s.entries, s.scanReport
	for _, c := range s.changes {
		c.now.Pending = c.now.Pending && c.now.Folder
	}
	x.sortOut()
	return x.describe()
}

// skipOrder puts first what the user may want to act on.
var skipOrder = []tacnode.SkipCause{
	tacnode.SkipHeld, tacnode.SkipUnreadable, tacnode.SkipChanging, tacnode.SkipName, tacnode.SkipNoReshare,
	tacnode.SkipHome, tacnode.SkipSpecial, tacnode.SkipExcluded, tacnode.SkipJunk,
}

func (x *index) describe() tacnode.ServedFolder {
	described := tacnode.ServedFolder{
		Data: x.Data, Dir: x.dir(), Exclude: append([]string{}, x.Exclude...), State: x.state(), Problem: cmp.Or(x.problem, x.failure),
		Scanned: x.scanned, UnusedExcludes: slices.Clone(x.unused),
	}
	for _, e := range x.served {
		if !e.Folder {
			described.Files, described.Size = described.Files+1, described.Size+e.Stamp.Size
		}
	}
	skipped := slices.Clone(x.skipped)
	for _, e := range x.entries {
		switch {
		case e.NoReshare:
			skipped = append(skipped, tacnode.Skipped{Path: e.Path, Cause: tacnode.SkipNoReshare, Text: "you got it under no-reshare"})
		case x.held(e) && !e.Excluded && (!e.Folder || e.Empty):
			text := "it has moved to where more people could get it: see tacnode inbox"
			if h := x.Holds[e.Hold]; h.Kept && h.Refused {
				text = "only the node's copy has it, and you said no to serving it: tacnode rm deletes it"
			} else if h.Kept {
				text = "only the node's copy has it: see tacnode inbox"
			} else if h.Refused {
				text = "you said no to serving it here: move it back, or add the folder again to be asked again"
			}
			skipped = append(skipped, tacnode.Skipped{Path: e.Path, Cause: tacnode.SkipHeld, Text: text})
		}
	}
	slices.SortFunc(skipped, func(a, b tacnode.Skipped) int {
		if a.Cause != b.Cause {
			return slices.Index(skipOrder, a.Cause) - slices.Index(skipOrder, b.Cause)
		}
		return strings.Compare(a.Path, b.Path)
	})
	listed := min(len(skipped), limits.ListedSkips)
	described.Skipped, described.MoreSkipped = append([]tacnode.Skipped{}, skipped[:listed]...), len(skipped)-listed
	return described
}
