package backup

import (
	"archive/tar"
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"path"
	"path/filepath"
	"strings"

	"github.com/ipfs/go-datastore"

	"github.com/tacnode/tacnode/internal/home"
	"github.com/tacnode/tacnode/internal/resources"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/internal/store"
)

const (
	maxFieldBytes = 64 << 20
	// batchBytes is how much of the store is held in memory between commits.
	batchBytes = 1 << 20
)

// Restore reads a backup into the home in dir, as [home.Restore] allows. The
// home changes only after the backup's last byte has been checked.
func Restore(ctx context.Context, dir string, in io.Reader, passphrase string) error {
	plain, err := decrypt(resources.Cancellable(ctx, in), passphrase)
	if err != nil {
		return err
	}
	return home.Restore(dir, func(staging string) error {
		err := unpack(ctx, staging, plain)
		if isEnd(err) || errors.Is(err, tar.ErrHeader) {
			return errDamaged
		}
		return err
	})
}

func unpack(ctx context.Context, dir string, plain io.Reader) error {
	archive := tar.NewReader(plain)
	for hasRecords := false; ; {
		entry, err := archive.Next()
		if errors.Is(err, io.EOF) && hasRecords {
			_, err = io.Copy(io.Discard, plain) // Only the last chunk shows that nothing was cut off.
			return err
		} else if err != nil {
			return err
		}
		switch file, shared := strings.CutPrefix(entry.Name, sharedPrefix); {
		case entry.Typeflag != tar.TypeReg:
			err = errDamaged
		case entry.Name == recordsEntry:
			hasRecords, err = true, load(ctx, filepath.Join(dir, home.StoreFile), bufio.NewReader(archive))
		case entry.Name == home.KeyFile || entry.Name == settings.File:
			err = extract(resources.Folder(dir), entry.Name, archive)
		case shared && resources.IsFile(file):
			err = extract(resources.Folder(filepath.Join(dir, home.FilesDir, home.SharedDir)), file, archive)
		case fedName.MatchString(entry.Name):
			err = extract(resources.Folder(filepath.Join(dir, path.Dir(entry.Name))), path.Base(entry.Name), archive)
		default:
			err = errDamaged
		}
		if err != nil {
			return err
		}
	}
}

func extract(folder resources.Folder, file string, content io.Reader) error {
	draft, err := folder.Draft()
	if err != nil {
		return err
	}
	defer draft.Discard()
	if _, err := io.Copy(draft, content); err != nil {
		return err
	}
	return draft.Commit(file)
}

func load(ctx context.Context, path string, in *bufio.Reader) (err error) {
	records, err := store.Open(path)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, records.Close()) }()
	for {
		if _, err := in.Peek(1); errors.Is(err, io.EOF) {
			return nil
		}
		if err := loadBatch(ctx, records, in); err != nil {
			return err
		}
	}
}

func loadBatch(ctx context.Context, records *store.Store, in *bufio.Reader) error {
	batch, err := records.Batch(ctx)
	if err != nil {
		return err
	}
	for size := 0; size < batchBytes; {
		if _, err := in.Peek(1); errors.Is(err, io.EOF) {
			break
		}
		key, err := readField(in)
		if err != nil {
			return err
		}
		value, err := readField(in)
		if err != nil {
			return err
		}
		if err := batch.Put(ctx, datastore.NewKey(string(key)), value); err != nil {
			return err
		}
		size += 1 + len(key) + len(value)
	}
	return batch.Commit(ctx)
}

func readField(in io.Reader) ([]byte, error) {
	var length uint32
	if err := binary.Read(in, binary.BigEndian, &length); err != nil {
		return nil, err
	}
	if length > maxFieldBytes {
		return nil, errDamaged
	}
	field := make([]byte, length)
	_, err := io.ReadFull(in, field)
	return field, err
}
