package client

import (
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/atomicfile"
)

// Folder is what became of the items of a folder.
type Folder struct {
	Saved   []Saved
	Skipped []Skipped
	// Complete is false if the owner's listing may have left items out.
	Complete bool
}

// Saved is an item that is now in a file.
type Saved struct {
	Path    string
	Receipt tacnode.Receipt
}

// Skipped is an item that the owner listed, and that was not saved.
type Skipped struct {
	Data tacnode.DataName
	Err  error
}

// Folder gets all that the owner offers below request.Data into dir, which it makes if need be. An
// offer of nothing is [tacnode.ErrRefused]. If the connection breaks, Folder returns what it has saved
// with the error, and the next call moves only what is missing.
//
// The owner chooses the names, so nothing is written outside dir. Unless
// Overwrite is set, no file is replaced, and a dir that already has files gets
// no new hidden name, such as .ssh.
func (s Saver) Folder(ctx context.Context, request tacnode.Request, dir string) (Folder, error) {
	under, err := tacnode.ParseDataName(string(request.Data))
	if err != nil {
		return Folder{}, err
	}
	listing, err := s.Source.List(ctx, request.Owner, under, request.Purposes...)
	if err != nil {
		return Folder{}, err
	}
	var items []tacnode.DataName
	folder := Folder{Complete: listing.Complete}
	for _, offer := range listing.Items {
		itself := offer.Name.Key() == under.Key()
		if offer.AwaitsConsent {
			folder.Skipped = append(folder.Skipped, Skipped{offer.Name, s.askConsent(ctx, request, offer.Name, itself)})
		} else if !itself {
			items = append(items, offer.Name)
		}
	}
	switch {
	case len(items) == 0 && len(folder.Skipped) > 0:
		return Folder{}, folder.Skipped[0].Err
	case len(items) == 0 && listing.Complete:
		return Folder{}, tacnode.Errorf(tacnode.ErrRefused, "refused: %s has nothing in %s that you may get for that purpose", request.Owner, under)
	case len(items) == 0:
		return Folder{}, tacnode.Errorf(tacnode.ErrTryLater, "%s cannot tell now what you may get in %s: try later", request.Owner, under)
	}
	target, err := openTarget(dir)
	if err != nil {
		return Folder{}, unwritable(dir, err)
	}
	defer target.root.Close()

	for _, item := range items {
		request.Data = item
		saved, err := s.saveItem(ctx, request, under, target)
		switch {
		case err == nil:
			folder.Saved = append(folder.Saved, saved)
		case concernsOneItem(err):
			folder.Skipped = append(folder.Skipped, Skipped{Data: item, Err: err})
		default:
			return folder, err
		}
	}
	return folder, nil
}

// askConsent lists a name that waits for consent, which asks for it, and returns why its data is not got.
func (s Saver) askConsent(ctx context.Context, request tacnode.Request, name tacnode.DataName, listed bool) error {
	if !listed {
		if _, err := s.Source.List(ctx, request.Owner, name, request.Purposes...); err != nil {
			return err
		}
	}
	return tacnode.Errorf(tacnode.ErrAwaitingConsent, "%s has been asked to consent to your getting %s: try again once they have", request.Owner, name)
}

func concernsOneItem(err error) bool {
	for _, kind := range []error{
		tacnode.ErrRefused, tacnode.ErrObligations, tacnode.ErrAwaitingConsent, tacnode.ErrTryLater, tacnode.ErrCorrupt, tacnode.ErrInvalid,
	} {
		if errors.Is(err, kind) {
			return true
		}
	}
	return false
}

// target is the folder that items go into.
type target struct {
	root *os.Root
	// occupied is set if it had files before.
	occupied bool
}

func openTarget(dir string) (target, error) {
	if err := atomicfile.MkdirAll(dir); err != nil {
		return target{}, err
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return target{}, err
	}
	root, err := os.OpenRoot(dir)
	return target{root: root, occupied: len(entries) > 0}, err
}

func (s Saver) saveItem(ctx context.Context, request tacnode.Request, under tacnode.DataName, into target) (Saved, error) {
	name, err := localName(under, request.Data)
	if err != nil {
		return Saved{}, err
	}
	saved := Saved{Path: filepath.Join(into.root.Name(), name)}
	info, err := into.root.Lstat(name)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		if into.occupied && !s.Overwrite && isHidden(name) {
			return Saved{}, tacnode.Errorf(tacnode.ErrInvalid, "%s would be hidden among your own files: use an empty folder, or allow overwriting (--overwrite)", saved.Path)
		}
	case err != nil:
		return Saved{}, unwritable(saved.Path, err)
	case !info.Mode().IsRegular():
		return Saved{}, tacnode.Errorf(tacnode.ErrInvalid, "%s is in the way, and is not a plain file: move it", saved.Path)
	case !s.Overwrite:
		saved.Receipt, err = s.confirm(ctx, request, into.root, name)
		return saved, err
	}
	if err := into.root.MkdirAll(filepath.Dir(name), 0o700); err != nil {
		return Saved{}, unwritable(saved.Path, err)
	}
	saved.Receipt, err = s.save(ctx, request, into.root, name)
	return saved, err
}

// confirm checks that a file is the data already, by asking for what comes after its end.
func (s Saver) confirm(ctx context.Context, request tacnode.Request, root *os.Root, name string) (tacnode.Receipt, error) {
	file, err := root.Open(name)
	if err != nil {
		return tacnode.Receipt{}, unwritable(filepath.Join(root.Name(), name), err)
	}
	defer file.Close()
	sum := sha256.New()
	size, err := io.Copy(sum, file)
	if err != nil {
		return tacnode.Receipt{}, err
	}
	request.Resume = tacnode.Resume{SHA256: hashOf(sum), Offset: size}
	download, err := s.Source.Get(ctx, request)
	if err != nil {
		return tacnode.Receipt{}, err
	}
	defer download.Close()
	if download.Receipt.SHA256 != request.Resume.SHA256 {
		return tacnode.Receipt{}, tacnode.Errorf(tacnode.ErrInvalid, "%s exists with other content: move it, or allow overwriting (--overwrite)", file.Name())
	}
	return download.Receipt, nil
}

// localName is the path of an item below the folder that was asked for.
func localName(under, item tacnode.DataName) (string, error) {
	// By parts and not by bytes: the owner's spelling of the folder may be longer or shorter.
	depth := strings.Count(string(under), "/") + 1
	parts := strings.SplitN(string(item), "/", depth+1)
	if _, err := tacnode.ParseDataName(string(item)); err == nil && under.Covers(item) && len(parts) > depth {
		if name, err := filepath.Localize(parts[depth]); err == nil && !strings.Contains(item.Key(), partialPrefix) {
			return name, nil
		}
	}
	return "", tacnode.Errorf(tacnode.ErrInvalid, "the owner listed %.200q, which is not a safe name for a file in %s", item, under)
}

func isHidden(name string) bool { return strings.Contains("/"+filepath.ToSlash(name), "/.") }
