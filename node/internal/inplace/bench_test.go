package inplace

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/filesystem"
	"github.com/tacnode/tacnode/internal/resources"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/internal/tables/tablestest"
	"github.com/tacnode/tacnode/internal/testkit"
	"github.com/tacnode/tacnode/node/internal/env"
)

// BenchmarkFolder has 10,000 files of 1 kB on the real disk, two folders deep.
func BenchmarkFolder(b *testing.B) {
	dir, db := b.TempDir(), tablestest.New()
	for i := range 10_000 {
		path := filepath.Join(dir, fmt.Sprintf("Album/%d/IMG_%d.jpg", i/100, i))
		testkit.Check(b, os.MkdirAll(filepath.Dir(path), 0o700))
		testkit.Check(b, os.WriteFile(path, make([]byte, 1000), 0o600))
	}
	library, err := resources.Open(b.Context(), db, resources.Folder(b.TempDir()))
	testkit.Check(b, err)
	e := &env.Env{Now: time.Now, Tasks: env.NewTasks()}
	e.Tasks.Stop() // no scans in the background
	folders, err := Open(b.Context(), e, Config{FS: filesystem.Disk{}, DB: db, Library: library, Publishable: func(*tables.Tx, tacnode.Resource) error { return nil }})
	testkit.Check(b, err)
	_, err = folders.Add(b.Context(), tacnode.NewFolder{Data: "photos", Dir: dir})
	testkit.Check(b, err)

	b.Run("scan unchanged", func(b *testing.B) {
		for b.Loop() {
			_, err := folders.Scan(b.Context(), "")
			testkit.Check(b, err)
		}
	})
	b.Run("read each file", func(b *testing.B) {
		for b.Loop() {
			files, err := library.List(b.Context(), "")
			testkit.Check(b, err)
			for _, r := range files {
				_, content, err := library.Get(b.Context(), r.Name)
				if err == nil {
					_, err = io.Copy(io.Discard, content)
					_ = content.Close()
				}
				if err != nil {
					b.Fatal(err)
				}
			}
		}
	})
}
