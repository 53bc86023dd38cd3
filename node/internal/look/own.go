package look

import (
	"context"
	"io"
	"iter"
	"slices"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/browse"
)

// Files is data on this node. See [resources.Library].
type Files interface {
	Get(context.Context, tacnode.DataName) (tacnode.Resource, io.ReadSeekCloser, error)
	Walk(ctx context.Context, under, after tacnode.DataName) iter.Seq2[tacnode.Resource, error]
	Unavailable(under tacnode.DataName) []tacnode.DataName
	InPlace(tacnode.DataName) bool
}

// own is a look at data on this node. It needs no rule, and leaves no entry in the log.
type own struct {
	*Looks
	files Files
}

func (ls *Looks) openOwn(ctx context.Context, l *look, data tacnode.DataName, files Files) error {
	l.source, l.Look = own{ls, files}, tacnode.Look{Owner: ls.Self, Data: data, Own: true, Complete: true}
	for file, err := range files.Walk(ctx, data, "") {
		if err != nil {
			return err
		} else if file.EmptyFolder {
			continue
		}
		if l.Files, l.Size = l.Files+1, l.Size+file.Size; file.Modified.After(l.Modified) {
			l.Modified = file.Modified
		}
	}
	for _, name := range files.Unavailable(data) {
		l.LeftOut = append(l.LeftOut, tacnode.LeftOut{Data: name, Cause: tacnode.LeftOutTryLater})
	}
	return nil
}

func (o own) browse(ctx context.Context, r tacnode.BrowseRequest) (tacnode.BrowsePage, error) {
	changes, _ := o.Changes.Next()
	page, err := o.Pages.Page(ctx, r, changes, func(under tacnode.DataName) iter.Seq2[browse.File, error] {
		return func(yield func(browse.File, error) bool) {
			versionOf := o.Signer.Versions()
			for file, err := range o.files.Walk(ctx, under, "") {
				if !yield(browse.File{Resource: file, Version: versionOf(file)}, err) {
					return
				}
			}
		}
	})
	page.Served = o.files.InPlace(r.Folder)
	for i, e := range page.Entries {
		page.Entries[i].Served = o.files.InPlace(e.Name)
	}
	return page, err
}

func (o own) read(ctx context.Context, r tacnode.ReadRequest) (*tacnode.Content, error) {
	file, opened, err := o.files.Get(ctx, r.Name)
	if err != nil {
		return nil, err
	}
	return browse.Read(ctx, o.Previews, browse.File{Resource: file, Version: o.Signer.Versions()(file)}, opened, r)
}

func (o own) zip(ctx context.Context, a *archive) error {
	for file, err := range o.files.Walk(ctx, a.folder, "") {
		if err == nil && a.wants(file.Name) {
			err = o.add(ctx, a, file)
		}
		if err != nil {
			return err
		}
	}
	return a.checkAway(o.files.Unavailable(a.folder)...)
}

func (o own) add(ctx context.Context, a *archive, file tacnode.Resource) error {
	if file.EmptyFolder {
		return a.add(file, nil)
	}
	file, opened, err := o.files.Get(ctx, file.Name)
	if err != nil {
		return err
	}
	defer func() { _ = opened.Close() }()
	return a.add(file, opened)
}

// sweep spares all previews while a folder's disk is unplugged, since they are slow to make again.
func (ls *Looks) sweep(ctx context.Context) {
	_ = ls.Previews.Sweep(func(keep func(tacnode.Hash)) error { // After a failure the next change brings another.
		for file, err := range ls.Library.Walk(ctx, "", "") {
			if err != nil {
				return err
			}
			keep(file.SHA256)
		}
		if slices.ContainsFunc(ls.Library.Unavailable(""), ls.Library.IsMount) {
			return tacnode.ErrTryLater
		}
		return nil
	})
}
