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
	"github.com/tacnode/tacnode/internal/mirror"
)

// This file saves a folder with one request for each file, for owners who know no other way.

func (s Saver) fileByFile(ctx context.Context, request tacnode.Request, dir string) (Folder, error) {
	under := request.Data
	listing, err := s.Source.List(ctx, request.Owner, under, request.Purposes...)
	if err != nil {
		return Folder{}, err
	}
	var items []tacnode.Offer
	folder := Folder{Complete: listing.Complete}
	for _, offer := range listing.Items {
		itself := offer.Name.Key() == under.Key()
		if offer.AwaitsConsent {
			folder.Skipped = append(folder.Skipped, Skipped{offer.Name, s.askConsent(ctx, request, offer.Name, itself)})
		} else if !itself {
			items = append(items, offer)
		}
	}
	if len(items) == 0 {
		return folder, nil
	}
	if err := atomicfile.MkdirAll(dir); err != nil {
		return Folder{}, mirror.Unwritable(dir, err)
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return Folder{}, mirror.Unwritable(dir, err)
	}
	defer root.Close()
	into := target{root: root, under: under}

	// New hidden names come last, when it is known whether all else in the folder is the owner's.
	var first, hidden []tacnode.DataName
	var need mirror.Need
	for _, item := range items {
		name, err := localName(under, item.Name)
		_, statErr := root.Lstat(name)
		isNew := err == nil && errors.Is(statErr, fs.ErrNotExist)
		if isNew {
			need.Add(item.Size - partialOf(root, name).held().Offset)
		}
		if isNew && isHidden(name) && !s.Overwrite {
			hidden = append(hidden, item.Name)
		} else {
			first = append(first, item.Name)
		}
	}
	if err := need.Check(dir, mirror.VolumeOf(dir)); err != nil {
		return Folder{}, err
	}
	if err := s.saveItems(ctx, request, first, into, &folder); err != nil || len(hidden) == 0 {
		return folder, err
	}
	into.occupied = into.holdsMoreThan(folder.Saved)
	err = s.saveItems(ctx, request, hidden, into, &folder)
	return folder, err
}

func (s Saver) saveItems(ctx context.Context, request tacnode.Request, items []tacnode.DataName, into target, folder *Folder) error {
	for _, request.Data = range items {
		saved, err := s.saveItem(ctx, request, into)
		switch {
		case err == nil:
			folder.Saved, folder.Receipts = append(folder.Saved, saved), append(folder.Receipts, saved.Receipt)
		case concernsOneItem(err) && !errors.Is(err, mirror.ErrNoRoom):
			folder.Skipped = append(folder.Skipped, Skipped{Data: request.Data, Err: err})
		default:
			return err
		}
	}
	return nil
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
	root  *os.Root
	under tacnode.DataName
	// occupied is set if it has something of the user's.
	occupied bool
}

// holdsMoreThan reports whether the folder has anything but these files, the folders
// above them, and partial downloads.
func (t target) holdsMoreThan(saved []Saved) bool {
	known := map[string]bool{}
	for _, file := range saved {
		for at := file.Path; !known[at]; at = filepath.Dir(at) {
			known[at] = true
		}
	}
	return nil != fs.WalkDir(t.root.FS(), ".", func(at string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || at == "." || known[filepath.Join(t.root.Name(), at)]:
			return err
		case entry.IsDir() && strings.HasPrefix(entry.Name(), mirror.PartialPrefix):
			return fs.SkipDir
		}
		return fs.ErrExist
	})
}

func (s Saver) saveItem(ctx context.Context, request tacnode.Request, into target) (Saved, error) {
	name, err := localName(into.under, request.Data)
	if err != nil {
		return Saved{}, err
	}
	saved := Saved{Path: filepath.Join(into.root.Name(), name), Change: FileUnchanged}
	info, err := into.root.Lstat(name)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		if saved.Change = FileNew; into.occupied {
			return Saved{}, tacnode.Errorf(tacnode.ErrInvalid, "%s would be hidden among your own files: use an empty folder, or allow overwriting (--overwrite)", saved.Path)
		}
	case err != nil:
		return Saved{}, mirror.Unwritable(saved.Path, err)
	case !info.Mode().IsRegular():
		return Saved{}, tacnode.Errorf(tacnode.ErrInvalid, "%s is in the way, and is not a plain file: move it", saved.Path)
	case !s.Overwrite:
		saved.Receipt, err = s.confirm(ctx, request, into.root, name)
		return saved, err
	default:
		saved.Change = FileChanged
	}
	if err := into.root.MkdirAll(filepath.Dir(name), 0o700); err != nil {
		return Saved{}, mirror.Unwritable(saved.Path, err)
	}
	saved.Receipt, err = s.save(ctx, request, into.root, name)
	return saved, err
}

// confirm checks that a file is the data already, by asking for what comes after its end.
func (s Saver) confirm(ctx context.Context, request tacnode.Request, root *os.Root, name string) (tacnode.Receipt, error) {
	file, err := root.Open(name)
	if err != nil {
		return tacnode.Receipt{}, mirror.Unwritable(filepath.Join(root.Name(), name), err)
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
		if name, err := filepath.Localize(parts[depth]); err == nil && !strings.Contains(item.Key(), mirror.PartialPrefix) {
			return name, nil
		}
	}
	return "", tacnode.Errorf(tacnode.ErrInvalid, "the owner listed %.200q, which is not a safe name for a file in %s", item, under)
}

func isHidden(name string) bool { return strings.Contains("/"+filepath.ToSlash(name), "/.") }
