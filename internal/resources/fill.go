package resources

import (
	"cmp"
	"errors"
	"io"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/tacnode/tacnode/internal/store"
)

const (
	pieceBytes = 1 << 20
	// syncBytes is how much is written before the disk is set to work, so that the last sync has little left to do.
	syncBytes = 32 << 20
)

var pieces = sync.Pool{New: func() any { return new([pieceBytes]byte) }}

// ReadFrom adds all of the content. Of a large file it reads one piece while it writes and hashes the one before.
func (d *Draft) ReadFrom(content io.Reader) (int64, error) {
	next, last := pieces.Get().(*[pieceBytes]byte), pieces.Get().(*[pieceBytes]byte)
	defer pieces.Put(next)
	defer pieces.Put(last)
	var writing, syncing errgroup.Group
	syncing.SetLimit(1)
	for total := int64(0); ; next, last = last, next {
		piece, readErr := fill(content, next[:])
		err := writing.Wait()
		if total += int64(len(piece)); err == nil && errors.Is(readErr, errFilled) {
			_, err = d.Write(piece)
			readErr = nil
		} else if err == nil && readErr == nil {
			writing.Go(func() error { _, err := d.Write(piece); return err })
			if total%syncBytes == 0 {
				syncing.TryGo(d.sync)
			}
			continue
		}
		return total, cmp.Or(err, readErr, syncing.Wait())
	}
}

// sync's error must reach the caller, since the system tells of a failed write only once.
func (d *Draft) sync() error {
	if err := d.file.Sync(); err != nil {
		return store.WriteError(string(d.folder), err)
	}
	return nil
}

var errFilled = errors.New("the content has ended")

// fill is io.ReadFull, but tells the content's end from a reader's own io.ErrUnexpectedEOF.
func fill(content io.Reader, piece []byte) ([]byte, error) {
	for size := 0; size < len(piece); {
		count, err := content.Read(piece[size:])
		if size += count; err == io.EOF { // one that wraps it is a failure, as for io.Copy
			return piece[:size], errFilled
		} else if err != nil {
			return nil, err
		}
	}
	return piece, nil
}
