package api

import (
	"context"
	"path/filepath"

	"github.com/tacnode/tacnode"
)

// served is the part of a Service that serves folders in place.
type served interface {
	AddFolder(ctx context.Context, folder tacnode.NewFolder) (tacnode.ServedFolder, error)
	Folders(ctx context.Context) ([]tacnode.ServedFolder, error)
	ScanFolders(ctx context.Context, data tacnode.DataName) ([]tacnode.ServedFolder, error)
	RemoveFolder(ctx context.Context, data tacnode.DataName) (tacnode.ServedFolder, error)
	Readers(ctx context.Context, data tacnode.DataName) (tacnode.Readers, error)
}

// The routes for folders that are served in place.
var (
	AddFolder = call("/v1/folders/add", "Serve a folder of the daemon's machine where it lies",
		func(s Service, ctx context.Context, in tacnode.NewFolder) (tacnode.ServedFolder, error) {
			if err := checkAbsolute(in.Dir); err != nil {
				return tacnode.ServedFolder{}, err
			}
			return s.AddFolder(ctx, in)
		})
	Folders     = query("/v1/folders", "The folders that are served in place", Service.Folders)
	ScanFolders = call("/v1/folders/scan", "Read the changes in a folder, or in all if no name is given",
		func(s Service, ctx context.Context, in Data) ([]tacnode.ServedFolder, error) {
			return s.ScanFolders(ctx, in.Data)
		})
	RemoveFolder = call("/v1/folders/remove", "Stop serving a folder, and touch none of its files",
		func(s Service, ctx context.Context, in Data) (tacnode.ServedFolder, error) {
			return s.RemoveFolder(ctx, in.Data)
		})
	Readers = call("/v1/readers", "Who may get data at or below a name, for any purpose",
		func(s Service, ctx context.Context, in Data) (tacnode.Readers, error) { return s.Readers(ctx, in.Data) })
)

// checkAbsolute refuses a path that would be taken from wherever the daemon was started.
func checkAbsolute(dir string) error {
	if !filepath.IsAbs(dir) {
		return tacnode.Errorf(tacnode.ErrInvalid, "%.200q is not an absolute path: give the whole path of the folder", dir)
	}
	return nil
}
