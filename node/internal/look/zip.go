package look

import (
	"archive/zip"
	"bufio"
	"cmp"
	"context"
	"io"
	"io/fs"
	"path"
	"slices"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/browse"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/mirror"
	"github.com/tacnode/tacnode/node/internal/text"
)

// archive is a zip on its way. It holds no content, only the list of names that ends it.
type archive struct {
	zip    *zip.Writer
	buffer []byte
	folder tacnode.DataName
	// names is the selection, and found says by key which of them have been met. Both are empty for all.
	names []tacnode.DataName
	found map[string]bool
	added int
	// namer keeps each name inside the archive and apart from the others, wherever that is unpacked.
	namer mirror.Namer
}

// Zip writes a folder of a look, or a selection in it, as one archive. After a failure
// that lacks the list at its end, so that no program takes it for whole.
func (ls *Looks) Zip(ctx context.Context, r tacnode.ZipRequest, w io.Writer) error {
	l, err := ls.use(r.Look)
	if err != nil {
		return err
	}
	a := &archive{zip: zip.NewWriter(bufio.NewWriterSize(w, limits.ChunkBytes)), buffer: make([]byte, limits.ChunkBytes), found: map[string]bool{}, namer: mirror.NewNamer()}
	if a.folder, err = browse.Within(l.Data, r.Folder); err != nil {
		return err
	}
	for _, name := range r.Names {
		if name, err = browse.Within(a.folder, name); err != nil {
			return err
		}
		a.names, a.found[name.Key()] = append(a.names, name), false
	}
	if err := l.zip(ctx, a); err != nil {
		return err
	}
	if at := slices.IndexFunc(a.names, func(name tacnode.DataName) bool { return !a.found[name.Key()] }); at >= 0 {
		return tacnode.Errorf(tacnode.ErrNotFound, "%q is no longer there: select again", a.names[at])
	} else if a.added == 0 {
		return tacnode.Errorf(tacnode.ErrNotFound, "there is nothing in %q to put in an archive", a.folder)
	}
	return a.zip.Close()
}

// selecting returns the keys of the selected names that a name is, or lies below.
func (a *archive) selecting(name tacnode.DataName) (keys []string) {
	for key := tacnode.DataName(name.Key()); len(a.names) > 0; key = text.Folder(key) {
		if _, selected := a.found[string(key)]; selected {
			keys = append(keys, string(key))
		}
		if key == "" {
			break
		}
	}
	return keys
}

func (a *archive) wants(name tacnode.DataName) bool {
	return len(a.names) == 0 || len(a.selecting(name)) > 0
}

// checkAway fails if the archive would lack something that cannot be had now.
func (a *archive) checkAway(names ...tacnode.DataName) error {
	for _, name := range names {
		if a.wants(name) || slices.ContainsFunc(a.names, name.Covers) {
			return tacnode.Errorf(tacnode.ErrTryLater, "%q cannot be read now, so the archive would lack it: try again later", name)
		}
	}
	return nil
}

// add stores a file as it is: pictures, sound and video are compressed already.
func (a *archive) add(file tacnode.Resource, content io.Reader) error {
	header := &zip.FileHeader{Name: a.namer.Give(cmp.Or(browse.Below(a.folder, file.Name), path.Base(string(file.Name)))), Modified: file.Modified}
	mode := fs.FileMode(0o644)
	if file.EmptyFolder {
		header.Name, mode = header.Name+"/", fs.ModeDir|0o755
	} else if file.Executable {
		mode = 0o755
	}
	header.SetMode(mode)
	for _, key := range a.selecting(file.Name) {
		a.found[key] = true
	}
	a.added++
	w, err := a.zip.CreateHeader(header)
	if err != nil || file.EmptyFolder {
		return err
	}
	// Without its other methods, a file is copied through this one buffer.
	copied, err := io.CopyBuffer(w, struct{ io.Reader }{content}, a.buffer)
	if err == nil && copied != file.Size {
		err = tacnode.Errorf(tacnode.ErrTryLater, "%q changed while it was read: try again", file.Name)
	}
	return err
}
