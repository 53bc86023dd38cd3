package receipts

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/atomicfile"
	"github.com/tacnode/tacnode/internal/store"
)

// ErrStartAgain refuses a resumed transfer under retain whose first part this node lacks,
// so that it could keep no copy. Asking again from the first byte gets one.
var ErrStartAgain = errors.New("the node lacks the start of the file, of which it must keep a copy")

// A copy that is not whole yet is named "part.HASH.KEY.ANY", and goes at the deadline of KEY.
const partPrefix = "part."

func parsePart(name string) (content tacnode.Hash, key string, ok bool) {
	fields := strings.Split(name, ".")
	if len(fields) != 4 || !strings.HasPrefix(name, partPrefix) {
		return "", "", false
	}
	return tacnode.Hash(fields[1]), fields[2], true
}

// findStart returns a part or a whole copy that has the first bytes of some content.
func (c *Copies) findStart(content tacnode.Hash, length int64) (path string, _ error) {
	names, _ := c.folder.Files() // what cannot be read is no start
	for _, name := range names {
		path := c.folder.Path(name)
		if part, _, _ := parsePart(name); part != content && name != string(content) {
			if !strings.Contains(name, groupMark) {
				continue
			}
			path = filepath.Join(path, string(content))
		}
		if info, err := os.Stat(path); err == nil && info.Size() >= length {
			return path, nil
		}
	}
	return "", ErrStartAgain
}

// copier keeps the copy of one file as it arrives. It is not safe for concurrent use.
type copier struct {
	copies *Copies
	ctx    context.Context
	file   tacnode.FolderFile
	// key is that of its deadline, and path where the whole copy goes.
	key, path string
	// syncLater, if set, takes on making the whole copy durable.
	syncLater func(path string)
	lost      func(error)

	part   *os.File // nil before the first byte, and when done
	digest hash.Hash
	size   int64
	done   bool
}

// take is given the result of each read of the file.
func (k *copier) take(read []byte, readErr error) {
	if k.done || len(read) == 0 && !errors.Is(readErr, io.EOF) {
		return
	}
	if err := k.write(read); err != nil {
		k.lost(store.WriteError(string(k.copies.folder), err))
		k.discard()
	}
}

func (k *copier) write(read []byte) error {
	if k.part == nil {
		if err := k.begin(); err != nil {
			return err
		}
	}
	k.digest.Write(read)
	if _, err := k.part.Write(read); err != nil {
		return err
	}
	if k.size += int64(len(read)); k.size < k.file.Size {
		return nil
	}
	defer k.discard()
	if tacnode.Hash(hex.EncodeToString(k.digest.Sum(nil))) != k.file.SHA256 {
		return nil // the reader finds that out too
	}
	return k.commit()
}

func (k *copier) partName(ending string) string {
	return partPrefix + string(k.file.SHA256) + "." + k.key + "." + ending
}

// begin starts a part. That of a resumed transfer begins with what came before.
func (k *copier) begin() (err error) {
	dir := string(k.copies.folder)
	if err := atomicfile.MkdirAll(dir); err != nil {
		return err
	}
	if k.part, err = os.CreateTemp(dir, k.partName("*")); err != nil {
		return err
	}
	if k.digest = sha256.New(); k.file.Offset == 0 {
		return nil
	}
	path, err := k.copies.findStart(k.file.SHA256, k.file.Offset)
	if err != nil {
		return err
	}
	start, err := os.Open(path)
	if err != nil {
		return err
	}
	k.size, err = io.CopyN(io.MultiWriter(k.part, k.digest), start, k.file.Offset)
	if err = errors.Join(err, start.Close()); err == nil && strings.HasPrefix(filepath.Base(path), partPrefix) {
		_ = os.Remove(path) // else it goes at its deadline
	}
	return err
}

func (k *copier) commit() (err error) {
	if k.syncLater == nil {
		err = k.part.Sync()
	}
	if err != nil {
		return err
	}
	switch kept, err := k.rename(k.path); {
	case !kept:
		return err
	case k.syncLater != nil:
		k.syncLater(k.path)
		return nil
	}
	_ = os.Remove(k.copies.folder.Path(k.partName(cutEnding))) // if an earlier attempt left one
	return atomicfile.SyncDir(filepath.Dir(k.path))
}

// cutEnding gives the parts of cut transfers one name, so that each replaces the last.
const cutEnding = "cut"

// stop keeps what has come of a file that is not whole, for the transfer that resumes it.
func (k *copier) stop() {
	if k.part != nil {
		_, _ = k.rename(k.copies.folder.Path(k.partName(cutEnding))) // without it, that one starts again
	}
	k.discard()
}

// rename closes the part and moves it, unless its time is up.
func (k *copier) rename(path string) (kept bool, _ error) {
	if err := k.part.Close(); err != nil {
		return false, err
	}
	c := k.copies
	c.mu.Lock()
	defer c.mu.Unlock()
	until, _, err := deadlines.Get(c.db.View(k.ctx), k.key)
	if err != nil || !c.now().Before(until) {
		return false, err
	}
	if err = atomicfile.MkdirAll(filepath.Dir(path)); err == nil {
		err = os.Rename(k.part.Name(), path)
	}
	if err == nil {
		k.part = nil
	}
	return err == nil, err
}

func (k *copier) discard() {
	if k.part != nil {
		_, _ = k.part.Close(), os.Remove(k.part.Name())
	}
	k.part, k.done = nil, true
}

// parts returns the names of the parts that go at any of these deadlines, whose keys are sorted.
func (c *Copies) parts(keys []string) ([]string, error) {
	names, err := c.folder.Files()
	return slices.DeleteFunc(names, func(name string) bool {
		_, key, _ := parsePart(name)
		_, found := slices.BinarySearch(keys, key)
		return !found
	}), err
}
