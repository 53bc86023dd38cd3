package client

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"os"
	"path/filepath"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/atomicfile"
	"github.com/tacnode/tacnode/internal/mirror"
)

// Source is what a Saver asks through: a [Client], or an embedded node.
type Source interface {
	Get(ctx context.Context, request tacnode.Request) (*tacnode.Download, error)
	List(ctx context.Context, owner tacnode.Name, under tacnode.DataName, purposes ...tacnode.Purpose) (tacnode.Listing, error)
}

// Saver gets data into files, which only the user can read. A file gets its
// name only once it is whole and matches the hash that the owner signed.
type Saver struct {
	Source Source
	// Overwrite lets Folder replace files. See there.
	Overwrite bool
	// Home is the node's home, where Folder remembers what it has saved. A [Client] as
	// Source brings its own. With none, Folder reads the files in dir to compare them,
	// and takes any that differs for the user's.
	Home string
}

// File gets one piece of data into path, in place of any file there. If the
// transfer breaks off, the part that came stays hidden beside path, and the next
// call goes on from there after a new decision.
func (s Saver) File(ctx context.Context, request tacnode.Request, path string) (tacnode.Receipt, error) {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return tacnode.Receipt{}, tacnode.Errorf(tacnode.ErrInvalid, "%s is not a plain file: name another", path)
	}
	root, err := os.OpenRoot(filepath.Dir(path))
	if err != nil {
		return tacnode.Receipt{}, mirror.Unwritable(path, err)
	}
	defer root.Close()
	return s.save(ctx, request, root, filepath.Base(path))
}

func (s Saver) save(ctx context.Context, request tacnode.Request, root *os.Root, name string) (tacnode.Receipt, error) {
	// The place is made first: nobody should sign for data that cannot be kept.
	part, err := openPartial(root, name)
	if err != nil {
		return tacnode.Receipt{}, mirror.Unwritable(filepath.Join(root.Name(), name), err)
	}
	defer part.tidy()

	request.Resume = part.held()
	receipt, err := s.transfer(ctx, request, part)
	if errors.Is(err, tacnode.ErrCorrupt) && request.Resume.Offset > 0 {
		// The part kept from last time may be at fault, and not the owner.
		part.drop()
		request.Resume = tacnode.Resume{}
		receipt, err = s.transfer(ctx, request, part)
	}
	if errors.Is(err, tacnode.ErrCorrupt) || errors.Is(err, tacnode.ErrRefused) {
		part.drop()
	}
	if err != nil {
		return tacnode.Receipt{}, err
	}
	if err := root.Rename(part.path(receipt.SHA256), name); err != nil {
		return tacnode.Receipt{}, mirror.Unwritable(filepath.Join(root.Name(), name), err)
	}
	return receipt, atomicfile.SyncDir(filepath.Dir(filepath.Join(root.Name(), name)))
}

// transfer returns nil once the part is the whole, and durable.
func (s Saver) transfer(ctx context.Context, request tacnode.Request, part partial) (tacnode.Receipt, error) {
	download, err := s.Source.Get(ctx, request)
	if err != nil {
		return tacnode.Receipt{}, err
	}
	defer download.Close()
	receipt := download.Receipt
	mismatch := tacnode.Errorf(tacnode.ErrCorrupt, "what came for %s is not what the owner signed for: nothing was saved", request.Data)
	if !mirror.IsHash(receipt.SHA256) {
		return receipt, mismatch
	}
	if download.Offset == 0 {
		part.drop()
	}
	var need mirror.Need
	need.Add(receipt.Size - download.Offset)
	if err := need.Check(part.root.Name(), mirror.VolumeOf(part.root.Name())); err != nil {
		return receipt, err
	}
	file, err := part.root.OpenFile(part.path(receipt.SHA256), os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return receipt, err
	}
	defer file.Close()

	sum := sha256.New()
	held, err := io.Copy(sum, io.LimitReader(file, download.Offset))
	if err != nil {
		return receipt, err
	}
	// One byte more than is due, so that too much shows as a wrong hash and cannot fill the disk.
	rest := io.LimitReader(download, receipt.Size-held+1)
	if _, err := io.CopyBuffer(io.MultiWriter(file, sum), rest, make([]byte, copyBufferBytes)); err != nil {
		return receipt, err
	}
	if hashOf(sum) != receipt.SHA256 {
		return receipt, mismatch
	}
	// A part from last time may have been longer than the data.
	return receipt, errors.Join(file.Truncate(receipt.Size), file.Sync(), file.Close())
}

const copyBufferBytes = 256 << 10

func hashOf(sum hash.Hash) tacnode.Hash { return tacnode.Hash(hex.EncodeToString(sum.Sum(nil))) }
