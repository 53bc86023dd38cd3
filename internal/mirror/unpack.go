package mirror

import (
	"errors"
	"io"
	"io/fs"
	"path"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/ignore"
)

// Portable returns a name that every common file system takes, in place of one part of a path. With
// a number above 1 it is that one's alternative, for when the name is taken.
func Portable(part string, number int) string {
	if part = withSuffix(forWindows(part, true), ""); number > 1 {
		return numbered(part, number)
	}
	return part
}

// IsConcealed reports whether one part of a path is hidden, or is junk that no folder is served with.
func IsConcealed(part string) bool {
	return isHidden(part) || ignore.IsJunk(key(part)) || strings.Contains(key(part), PartialPrefix)
}

// Unpack makes a new folder at a slash-separated path below dir, whole or not at all, and durably. The files have
// portable names within it, and content has their bytes in one run. If the folder is there, an earlier call made it.
func Unpack(dir, at string, files []tacnode.Resource, content io.Reader) (err error) {
	d, err := openDir(dir)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, d.Close()) }()
	if _, err := d.Stat(at); err == nil {
		return d.Sync([]string{parent(at)})
	}
	if err := d.dropUnpacked(at); err != nil {
		return err
	}
	if err = d.fill(unpackedAt(at), files, content); err == nil {
		d.forgetFolders() // Windows moves no folder that is open
		err = d.Rename(unpackedAt(at), at)
	}
	if err != nil {
		return errors.Join(err, d.dropUnpacked(at))
	}
	return d.Sync([]string{parent(at)})
}

// AbandonUnpack deletes what a kill has left of an Unpack.
func AbandonUnpack(dir, at string) error {
	d, err := openDir(dir)
	if err != nil {
		return err
	}
	return errors.Join(d.dropUnpacked(at), d.Close())
}

func unpackedAt(at string) string { return join(parent(at), PartialPrefix+path.Base(at)) }

func (d *realDisk) dropUnpacked(at string) error {
	d.forgetFolders()
	err := d.change(unpackedAt(at), func(f *openFolder, name string) error { return f.root.RemoveAll(name) })
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

func (d *realDisk) fill(top string, files []tacnode.Resource, content io.Reader) error {
	made, written, buffer := map[string]bool{}, []string{"."}, make([]byte, 256<<10)
	for _, file := range files {
		at := join(top, string(file.Name))
		folder := parent(at)
		if file.EmptyFolder {
			folder = at
		}
		for above := range descent(folder) {
			if made[above] {
				continue
			}
			if err := d.Mkdir(above); err != nil && !errors.Is(err, fs.ErrExist) {
				return err
			}
			made[above], written = true, append(written, above)
		}
		if file.EmptyFolder {
			continue
		}
		w, err := d.Create(at, false)
		if err != nil {
			return err
		}
		size, err := io.CopyBuffer(struct{ io.Writer }{w}, io.LimitReader(content, file.Size), buffer)
		if err = errors.Join(err, w.Close()); err != nil {
			return err
		} else if size < file.Size {
			return io.ErrUnexpectedEOF
		}
		if !file.Modified.IsZero() {
			_ = d.SetTime(at, file.Modified) // not every file system takes every time
		}
		written = append(written, at)
	}
	return d.Sync(written)
}
