package client

import (
	"context"
	"path/filepath"
	"slices"
	"unicode/utf8"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/api"
)

// AddFolder has the daemon serve a folder where it lies, and keep up with it. It returns after the
// first scan, and adds nothing if ctx ends before. The policy decides who gets the files: see [Client.Readers].
// Adding a folder again, under the same name, replaces its patterns.
func (c *Client) AddFolder(ctx context.Context, folder tacnode.NewFolder) (_ tacnode.ServedFolder, err error) {
	if folder.Dir, err = forDaemon(folder.Dir, folder.Exclude...); err != nil {
		return tacnode.ServedFolder{}, err
	}
	return api.AddFolder.Do(ctx, c.local, folder)
}

// Folders returns the folders that are served in place, as their last scans found them.
func (c *Client) Folders(ctx context.Context) ([]tacnode.ServedFolder, error) {
	return api.Folders.Do(ctx, c.local)
}

// ScanFolders reads the changes in the folder that is served under a name, or in all for the empty name.
func (c *Client) ScanFolders(ctx context.Context, data tacnode.DataName) ([]tacnode.ServedFolder, error) {
	return api.ScanFolders.Do(ctx, c.local, api.Data{Data: data})
}

// RemoveFolder stops serving a folder, and returns it as it was. It touches no file and no rule.
func (c *Client) RemoveFolder(ctx context.Context, data tacnode.DataName) (tacnode.ServedFolder, error) {
	return api.RemoveFolder.Do(ctx, c.local, api.Data{Data: data})
}

// Readers tells who the rules let get data at or below a name, whether or not there is any.
// It searches only briefly; [Client.Who] looks further.
func (c *Client) Readers(ctx context.Context, data tacnode.DataName) (tacnode.Readers, error) {
	return api.Readers.Do(ctx, c.conn, api.Data{Data: data})
}

// forDaemon returns a folder's absolute path. It refuses that, and other texts, if JSON would change them.
func forDaemon(dir string, others ...string) (_ string, err error) {
	if dir != "" {
		if dir, err = filepath.Abs(dir); err != nil {
			return "", err
		}
	}
	for _, text := range slices.Concat(others, []string{dir}) {
		if !utf8.ValidString(text) {
			return "", tacnode.Errorf(tacnode.ErrInvalid, "%q is not UTF-8 text: rename what it names", text)
		}
	}
	return dir, nil
}
