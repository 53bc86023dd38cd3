// Package backup writes a home to one file, encrypted under a passphrase, and reads it back.
package backup

import (
	"archive/tar"
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"

	"github.com/tacnode/tacnode/internal/atomicfile"
	"github.com/tacnode/tacnode/internal/home"
	"github.com/tacnode/tacnode/internal/resources"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/internal/store"
)

// Inside the cipher is a tar archive with the format, the key, the settings, and these.
const (
	// recordsEntry is the store's keys and values in turn, each after its length in four bytes.
	recordsEntry = "records"
	sharedPrefix = home.FilesDir + "/" + home.SharedDir + "/"
	// fedPrefix is followed by a folder and a file, both named in hex.
	fedPrefix = home.FilesDir + "/" + home.FedDir + "/"
)

// Write backs up the home in dir, whose node may go on working. It leaves out copies kept under a retain
// obligation, which a backup would keep for too long.
func Write(ctx context.Context, out io.Writer, passphrase, dir string, records *store.Store, library *resources.Library) error {
	sealed, err := encrypt(out, passphrase)
	if err != nil {
		return err
	}
	folder, release := library.Hold()
	defer release()

	// Spool the records to disk first, so that a slow writer cannot hold up the store.
	spool, err := atomicfile.Create(dir)
	if err != nil {
		return store.WriteError(dir, err)
	}
	defer spool.Discard()
	if err := dump(spool, records); err != nil {
		return store.WriteError(dir, err)
	}
	files, err := folder.Files()
	if err != nil {
		return err
	}

	archive := tar.NewWriter(sealed)
	if err := writeFormat(archive, version); err != nil {
		return err
	}
	if err := add(ctx, archive, home.KeyFile, filepath.Join(dir, home.KeyFile)); err != nil {
		return err
	}
	if err := add(ctx, archive, settings.File, filepath.Join(dir, settings.File)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := add(ctx, archive, recordsEntry, spool.Name()); err != nil {
		return err
	}
	for _, file := range files {
		if !resources.IsFile(file) {
			continue
		}
		if err := add(ctx, archive, sharedPrefix+file, folder.Path(file)); err != nil {
			return err
		}
	}
	if err := addCopies(ctx, archive, dir); err != nil {
		return err
	}
	if err := archive.Close(); err != nil {
		return err
	}
	return sealed.Close()
}

var fedName = regexp.MustCompile("^" + fedPrefix + "([0-9a-f]{32})/([0-9a-f]{64})$")

// addCopies adds the content that devices have fed. What is deleted meanwhile is no longer needed, and what comes is sent again.
func addCopies(ctx context.Context, archive *tar.Writer, dir string) error {
	return fs.WalkDir(os.DirFS(dir), path.Clean(fedPrefix), func(name string, _ fs.DirEntry, err error) error {
		if err == nil && fedName.MatchString(name) {
			err = add(ctx, archive, name, filepath.Join(dir, name))
		}
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		return err
	})
}

func dump(out io.Writer, records *store.Store) error {
	buffered := bufio.NewWriter(out)
	var record []byte
	err := records.Walk(func(key, value []byte) error {
		record = record[:0]
		for _, field := range [][]byte{key, value} {
			if len(field) > maxFieldBytes {
				return fmt.Errorf("the record %.80q is too large for a backup", key)
			}
			record = append(binary.BigEndian.AppendUint32(record, uint32(len(field))), field...)
		}
		_, err := buffered.Write(record)
		return err
	})
	if err != nil {
		return err
	}
	return buffered.Flush()
}

func add(ctx context.Context, archive *tar.Writer, name, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if err := archive.WriteHeader(&tar.Header{Name: name, Size: info.Size(), Mode: 0o600}); err != nil {
		return err
	}
	_, err = io.Copy(archive, resources.Cancellable(ctx, file))
	return err
}
