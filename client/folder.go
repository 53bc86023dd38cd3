package client

import (
	"context"
	"errors"
	"path/filepath"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/mirror"
)

// Folder is what became of the items of a folder.
type Folder struct {
	// Saved has all the owner's files that the folder now holds, the unchanged too.
	Saved   []Saved
	Skipped []Skipped
	// Complete is false if the owner's listing may have left items out.
	Complete     bool
	EmptyFolders int
	// Receipts cover Saved. Those of unchanged files may be from earlier calls.
	Receipts []tacnode.Receipt
}

// Saved is an item that is now in a file.
type Saved struct {
	Path string
	// Receipt has the file's Data, Size and SHA256. If it came in a folder's grant, the
	// rest is that of the receipt with the same ID in [Folder.Receipts].
	Receipt tacnode.Receipt
	Change  Change
}

// Change says what saving a folder did to one file.
type Change string

// The changes.
const (
	FileNew       Change = "new"
	FileChanged   Change = "changed"
	FileUnchanged Change = "unchanged"
)

var changes = [...]Change{mirror.New: FileNew, mirror.Changed: FileChanged, mirror.Unchanged: FileUnchanged}

// Skipped is an item, or a part of the folder, that the owner listed and that was not saved.
type Skipped struct {
	Data tacnode.DataName
	Err  error
}

// Folder gets all that the owner offers below request.Data into dir, which it
// makes if need be. That is one request if Source has [Client.GetFolder] and the
// owner's node knows it, and otherwise one for each file.
//
// An offer of nothing is [tacnode.ErrRefused], and if all was skipped, the error is
// that of the first of Skipped. If the connection breaks, Folder returns what it has saved
// with the error, and the next call moves only what is missing.
//
// The owner chooses the names, so nothing is written outside dir. Unless
// Overwrite is set, a file is replaced only if Folder saved it and it has not been
// edited, and no new hidden name, such as .ssh, comes among the user's own files.
func (s Saver) Folder(ctx context.Context, request tacnode.Request, dir string) (folder Folder, err error) {
	if request.Data, err = tacnode.ParseDataName(string(request.Data)); err != nil {
		return Folder{}, err
	}
	source, ok := s.Source.(mirror.Source)
	if ok {
		folder, err = s.inOneRequest(ctx, source, request, dir)
	}
	if !ok || errors.Is(err, errors.ErrUnsupported) {
		folder, err = s.fileByFile(ctx, request, dir)
	}
	switch {
	case err != nil || len(folder.Saved)+folder.EmptyFolders > 0:
		return folder, err
	case len(folder.Skipped) > 0:
		return folder, folder.Skipped[0].Err
	case !folder.Complete:
		return folder, tacnode.Errorf(tacnode.ErrTryLater, "%s cannot tell now what you may get in %s: try later", request.Owner, request.Data)
	}
	return folder, tacnode.Errorf(tacnode.ErrRefused, "refused: %s has nothing in %s that you may get for that purpose", request.Owner, request.Data)
}

func (s Saver) inOneRequest(ctx context.Context, source mirror.Source, request tacnode.Request, dir string) (Folder, error) {
	if c, ok := source.(*Client); ok && s.Home == "" {
		s.Home = c.home
	}
	result, err := mirror.Mirror{Source: source, Dir: dir, Overwrite: s.Overwrite}.Save(ctx, request, s.Home)
	folder := Folder{Complete: result.Complete, EmptyFolders: result.EmptyFolders, Receipts: result.Receipts, Saved: make([]Saved, len(result.Files))}
	byID := map[tacnode.ReceiptID]tacnode.Receipt{}
	for _, receipt := range result.Receipts {
		byID[receipt.ID] = receipt
	}
	for i, file := range result.Files {
		receipt := byID[file.Receipt]
		receipt.Data, receipt.Size, receipt.SHA256, receipt.Folder = file.Name, file.Size, file.SHA256, nil
		folder.Saved[i] = Saved{filepath.Join(dir, filepath.FromSlash(file.Path)), receipt, changes[file.Change]}
	}
	for _, skipped := range result.Skipped {
		folder.Skipped = append(folder.Skipped, Skipped(skipped))
	}
	return folder, err
}
