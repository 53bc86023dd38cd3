package filesystem

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/testkit"
)

func TestNoLinkIsFollowed(t *testing.T) {
	dir, err := Disk{}.Resolve(t.TempDir())
	testkit.Check(t, err)
	testkit.Check(t, os.Mkdir(filepath.Join(dir, "private"), 0o700))
	testkit.Check(t, os.WriteFile(filepath.Join(dir, "private", "x"), nil, 0o600))
	if err := errors.Join(os.Symlink("private", filepath.Join(dir, "folder")), os.Symlink("private/x", filepath.Join(dir, "file"))); err != nil {
		t.Skip(err)
	}
	root, err := Disk{}.OpenRoot(dir)
	testkit.Check(t, err)
	tree := NewTree(root)
	defer tree.Close()
	for path, want := range map[string]error{"folder/x": ErrSpecial, "file": ErrSpecial, "private": ErrSpecial, "private/x": nil} {
		for _, open := range []func(string) (File, Info, error){tree.Open, func(path string) (File, Info, error) { return Disk{}.Open(dir, path) }} {
			file, _, err := open(path)
			if !errors.Is(err, want) {
				t.Errorf("%s: %v, want %v", path, err, want)
			}
			if err == nil {
				testkit.Check(t, file.Close())
			}
		}
	}
	if _, err := (Disk{}).OpenRoot(filepath.Join(dir, "folder")); !errors.Is(err, ErrSpecial) {
		t.Errorf("a link as the root: %v", err)
	}
}

func TestAGuardedFileIsNeverTorn(t *testing.T) {
	path := filepath.Join(t.TempDir(), "x")
	testkit.Check(t, os.WriteFile(path, []byte("old old"), 0o600))
	file, err := os.Open(path)
	testkit.Check(t, err)
	defer file.Close()
	content, _, err := Guard(t.Context(), file)
	testkit.Check(t, err)
	_, err = io.ReadFull(content, make([]byte, 4))
	testkit.Check(t, err)
	testkit.Check(t, os.WriteFile(path, []byte("new new"), 0o600))
	if rest, err := io.ReadAll(content); len(rest) > 0 || !errors.Is(err, tacnode.ErrTryLater) {
		t.Errorf("read on to %q, %v", rest, err)
	}
}
