package upload

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/filesystem/fakefs"
	"github.com/tacnode/tacnode/internal/resources"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/internal/tables/tablestest"
	"github.com/tacnode/tacnode/internal/testkit"
)

// world is a real library and a fake disk, whose folder /d is put as p.
type world struct {
	*testing.T
	*fakefs.FS
	*resources.Library
	folder resources.Folder
	// sent counts the uploads with content.
	sent int
}

func inWorld(t *testing.T, files string, test func(*world)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		w := &world{T: t, FS: fakefs.New(), folder: resources.Folder(t.TempDir())}
		var err error
		w.Library, err = resources.Open(t.Context(), tablestest.New(), w.folder)
		testkit.Check(t, err)
		for file := range strings.FieldsSeq(files) {
			w.Write("/d/"+file, file)
		}
		test(w)
	})
}

func (w *world) Upload(ctx context.Context, uploads iter.Seq2[tacnode.Upload, error]) (tacnode.Uploaded, error) {
	return w.Library.Upload(ctx, func(yield func(tacnode.Upload, error) bool) {
		uploads(func(upload tacnode.Upload, err error) bool {
			if upload.Content != nil {
				w.sent++
			}
			return yield(upload, err)
		})
	}, time.Now(), func(_ *tables.Tx, r tacnode.Resource) error {
		if r.Name == "p/bob's" {
			return tacnode.ErrRefused
		}
		return nil
	})
}

// put checks the report, which a dry run must foretell unless a file is left out.
func (w *world) put(asked tacnode.FolderUpload, want string) {
	w.Helper()
	run := func(dryRun bool) string {
		asked.Data, asked.Dir, asked.DryRun = "p", "/d", dryRun
		r, err := Folder(w.Context(), w.FS, w, asked)
		testkit.Check(w, err)
		summary := fmt.Sprintf("+%d ~%d =%d kept %d replaced %v deleted %v", r.New, r.Changed, r.Unchanged, r.Kept, r.Replaced, r.Deleted)
		for _, s := range r.Skipped {
			summary += fmt.Sprintf(" %s:%s", s.Cause, s.Path)
		}
		return summary
	}
	if foretold := run(true); foretold != want && !strings.Contains(want, ":") {
		w.Errorf("the dry run says %q, want %q", foretold, want)
	}
	if got := run(false); got != want {
		w.Fatalf("got %q, want %q", got, want)
	}
}

// holds checks each name with its content, and that no other content is on disk.
func (w *world) holds(want string) {
	w.Helper()
	all, err := w.Contents(w.Context(), "")
	testkit.Check(w, err)
	var got []string
	for _, r := range all {
		if r.EmptyFolder {
			got = append(got, string(r.Name)+"/")
			continue
		}
		_, content, err := w.Get(w.Context(), r.Name)
		testkit.Check(w, err)
		read, err := io.ReadAll(content)
		testkit.Check(w, errors.Join(err, content.Close()))
		got = append(got, fmt.Sprintf("%s=%s", r.Name, read))
	}
	if files, _ := w.folder.Files(); strings.Join(got, " ") != want || len(files) != strings.Count(want, "=") {
		w.Fatalf("the node holds %q in %d files, want %q", got, len(files), want)
	}
}

var plain, deleting = tacnode.FolderUpload{}, tacnode.FolderUpload{Delete: true}

func TestOnlyChangesAreSent(t *testing.T) {
	inWorld(t, "a b c d", func(w *world) {
		w.Mkdir("/d/empty")
		w.Mkdir("/d/later")
		w.put(plain, "+4 ~0 =0 kept 0 replaced [] deleted []")
		w.holds("p/a=a p/b=b p/c=c p/d=d p/empty/ p/later/")
		w.Write("/d/a", "A")
		w.Write("/d/b", "b")
		w.FS.Remove("/d/c")
		w.FS.Remove("/d/empty")
		w.Write("/d/later/e", "e")
		w.put(plain, "+1 ~2 =1 kept 1 replaced [] deleted []")
		w.holds("p/a=A p/b=b p/c=c p/d=d p/empty/ p/later/e=e")
		w.put(deleting, "+0 ~0 =4 kept 0 replaced [] deleted [p/c]")
		if w.holds("p/a=A p/b=b p/d=d p/later/e=e"); w.sent != 6 {
			t.Errorf("%d files were sent, want 6", w.sent)
		}
	})
}

func TestWhatGivesWayIsNamed(t *testing.T) {
	inWorld(t, "a b Scan.pdf Trip/x Trip/y", func(w *world) {
		w.put(plain, "+5 ~0 =0 kept 0 replaced [] deleted []")
		for _, name := range []string{"a", "b", "Scan.pdf", "Trip/y"} {
			w.FS.Remove("/d/" + name)
		}
		w.Write("/d/a/x", "x")
		w.Mkdir("/d/b")
		w.Write("/d/scan.pdf", "other")
		w.Rename("/d/Trip", "/d/trip")
		w.put(plain, "+1 ~2 =0 kept 1 replaced [p/a p/b p/Scan.pdf] deleted []")
		w.holds("p/a/x=x p/b/ p/scan.pdf=other p/trip/x=Trip/x p/trip/y=Trip/y")
	})
}

func TestAFileThatFailsCostsOnlyItselfAndKeepsItsCopy(t *testing.T) {
	inWorld(t, "a locked closed/x torn z.raw", func(w *world) {
		w.put(plain, "+5 ~0 =0 kept 0 replaced [] deleted []")
		w.Lock("/d/locked", true)
		w.Lock("/d/closed", true)
		for _, name := range []string{"Icon\r", ".tacnode-partial-1/x", "bob's", "Twin", "twin", "torn", "z"} {
			w.Write("/d/"+name, "fresh")
		}
		w.OnRead = func(name string) {
			if name == "torn" {
				w.Write("/d/torn", "FRESH")
			}
		}
		w.put(tacnode.FolderUpload{Delete: true, Exclude: []string{"*.raw"}}, "+1 ~0 =1 kept 0 replaced [] deleted [] "+
			"junk:.tacnode-partial-1 junk:Icon\r unreadable:closed excluded:z.raw name:Twin name:twin unreadable:locked changing:torn no-reshare:bob's")
		w.holds("p/a=a p/closed/x=closed/x p/locked=locked p/torn=torn p/z=fresh p/z.raw=z.raw")
	})
}

func TestAnUnpluggedDiskDeletesNothing(t *testing.T) {
	inWorld(t, "", func(w *world) {
		unplug, _ := w.FS.Mount("/d")
		w.Write("/d/a", "a")
		w.put(plain, "+1 ~0 =0 kept 0 replaced [] deleted []")
		unplug()
		if _, err := Folder(w.Context(), w.FS, w, tacnode.FolderUpload{Data: "p", Dir: "/d", Delete: true}); !errors.Is(err, tacnode.ErrInvalid) {
			t.Error(err)
		}
		w.holds("p/a=a")
	})
}

func TestUploadsApplyInOrderOrLeaveNothingBehind(t *testing.T) {
	inWorld(t, "", func(w *world) {
		send := func(uploads ...tacnode.Upload) error {
			_, err := w.Upload(w.Context(), func(yield func(tacnode.Upload, error) bool) {
				for _, upload := range uploads {
					if !yield(upload, nil) {
						return
					}
				}
			})
			return err
		}
		file := func(name tacnode.DataName, content string) tacnode.Upload {
			return tacnode.Upload{Resource: tacnode.Resource{Name: name}, Content: strings.NewReader(content)}
		}
		testkit.Check(t, send(file("a", "1"), file("A", "2"), file("b", "3"), tacnode.Upload{Resource: tacnode.Resource{Name: "b"}, Remove: true},
			tacnode.Upload{Resource: tacnode.Resource{Name: "c", EmptyFolder: true}}))
		w.holds("A=2 c/")
		for _, bad := range []tacnode.Resource{{Name: "../x", EmptyFolder: true}, {Name: "a", SHA256: "other"}, {Name: "x", Spelled: "../x", EmptyFolder: true}} {
			if send(file("a", "4"), tacnode.Upload{Resource: bad}) == nil {
				t.Errorf("%+v is taken", bad)
			}
			w.holds("A=2 c/")
		}
		testkit.Check(t, send(file("c/d", "5")))
		w.holds("A=2 c/d=5")
	})
}
