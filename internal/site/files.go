package site

import (
	"io/fs"
	"net/http"
	"path"
)

// FileServer serves files, and lists no folder: a listing would name what the rules bar.
func FileServer(files fs.FS) http.Handler { return http.FileServerFS(unlisted{files}) }

// unlisted hides the folders that have no index file, and lets no folder be listed.
type unlisted struct{ files fs.FS }

func (u unlisted) Open(name string) (fs.File, error) {
	file, err := u.files.Open(name)
	if err != nil {
		return nil, err
	}
	if info, err := file.Stat(); err == nil && !info.IsDir() {
		return file, nil
	}
	if index, err := fs.Stat(u.files, path.Join(name, indexFile)); err != nil || index.IsDir() {
		file.Close()
		return nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrNotExist}
	}
	// The file has no ReadDir, so the folder is not listed even if its index is removed meanwhile.
	return struct{ fs.File }{file}, nil
}
