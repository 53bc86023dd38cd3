package filesystem

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/tacnode/tacnode"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestNoLinkIsFollowed(t *testing.T) {
	dir, err := Disk{}.Resolve(t.TempDir())
	check(t, err)
	check(t, os.Mkdir(filepath.Join(dir, "private"), 0o700))
	check(t, os.WriteFile(filepath.Join(dir, "private", "x"), nil, 0o600))
	if err := errors.Join(os.Symlink("private", filepath.Join(dir, "folder")), os.Symlink("private/x", filepath.Join(dir, "file"))); err != nil {
		t.Skip(err)
	}
	root, err := Disk{}.OpenRoot(dir)
	check(t, err)
	tree := NewTree(root)
	defer tree.Close()
	for path, want := range map[string]error{"folder/x": ErrSpecial, "file": ErrSpecial, "private": ErrSpecial, "private/x": nil} {
		for _, open := range []func(string) (File, Info, error){tree.Open, func(path string) (File, Info, error) { return Disk{}.Open(dir, path) }} {
			file, _, err := open(path)
			if !errors.Is(err, want) {
				t.Errorf("%s: %v, want %v", path, err, want)
			}
			if err == nil {
				check(t, file.Close())
			}
		}
	}
	if _, err := (Disk{}).OpenRoot(filepath.Join(dir, "folder")); !errors.Is(err, ErrSpecial) {
		t.Errorf("a link as the root: %v", err)
	}
}

func TestAGuardedFileIsNeverTorn(t *testing.T) {
	path := filepath.Join(t.TempDir(), "x")
	check(t, os.WriteFile(path, []byte("old old"), 0o600))
	file, err := os.Open(path)
	check(t, err)
	defer file.Close()
	content, _, err := Guard(t.Context(), file)
	check(t, err)
	_, err = io.ReadFull(content, make([]byte, 4))
	check(t, err)
	check(t, os.WriteFile(path, []byte("new new"), 0o600))
	if rest, err := io.ReadAll(content); len(rest) > 0 || !errors.Is(err, tacnode.ErrTryLater) {
		t.Errorf("read on to %q, %v", rest, err)
	}
}
