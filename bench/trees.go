package main

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"time"
)

// tree is a directory of files with random content.
type tree struct {
	name, dir              string
	files, size, perFolder int
	want                   map[string]fileState
}

type fileState struct {
	hash     [sha256.Size]byte
	modified int64
}

func (t *tree) make(parent string) error {
	t.dir, t.want = filepath.Join(parent, t.name), map[string]fileState{}
	random, content := rand.NewChaCha8(sha256.Sum256([]byte(t.name))), make([]byte, t.size)
	for i := range t.files {
		relative := fmt.Sprintf("part-%04d/IMG_%06d.jpg", i/t.perFolder, i)
		path, modified := filepath.Join(t.dir, relative), time.Date(2024, 1, 1, 0, 0, i, 0, time.UTC)
		_, err := random.Read(content)
		if err == nil && i%t.perFolder == 0 {
			err = os.MkdirAll(filepath.Dir(path), 0o700)
		}
		if err == nil {
			err = os.WriteFile(path, content, 0o600)
		}
		if err == nil {
			err = os.Chtimes(path, modified, modified)
		}
		if err != nil {
			return err
		}
		t.want[relative] = fileState{sha256.Sum256(content), modified.UnixNano()}
	}
	return nil
}

// checkCopy fails unless a directory has just the tree's files, with their content and times.
func (t *tree) checkCopy(dir string) error {
	missing, copied := maps.Clone(t.want), os.DirFS(dir)
	err := fs.WalkDir(copied, ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		info, err := entry.Info()
		if err != nil {
			return err
		}
		content, err := fs.ReadFile(copied, path)
		if err == nil && (fileState{sha256.Sum256(content), info.ModTime().UnixNano()}) != missing[path] {
			err = fmt.Errorf("%s in %s is not the original, in content or time", path, dir)
		}
		delete(missing, path)
		return err
	})
	if err == nil && len(missing) > 0 {
		err = fmt.Errorf("%s lacks %d files", dir, len(missing))
	}
	return err
}
