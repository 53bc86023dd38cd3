package mirror

import (
	"errors"
	"fmt"
	"math"
	"syscall"

	"github.com/dustin/go-humanize"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
)

// ErrNoRoom is the kind of error that a full disk causes, or would.
var ErrNoRoom = fmt.Errorf("no room on the disk: %w", tacnode.ErrInvalid)

// blockBytes is the least that a file or a folder takes up on most disks.
const blockBytes = 4096

// Need adds up the room that files take.
type Need struct{ bytes int64 }

// Add counts a file. The sum cannot overflow, whatever sizes an owner claims.
func (n *Need) Add(size int64) {
	blocks := (min(max(size, 0), math.MaxInt64-blockBytes) + blockBytes - 1) / blockBytes
	n.bytes += min(blocks*blockBytes, math.MaxInt64-n.bytes)
}

// Check returns [ErrNoRoom] unless the files fit into dir, with a little to spare.
func (n Need) Check(dir string, volume Volume) error {
	if usable := volume.Free - min(volume.Free/20, limits.SpareDiskBytes); n.bytes > usable {
		return tacnode.Errorf(ErrNoRoom, "this needs %s, and the disk of %s has room for %s: make room, or save it somewhere else",
			humanize.Bytes(uint64(n.bytes)), dir, humanize.Bytes(uint64(usable)))
	}
	return nil
}

// needOf is the most room that the steps take at any moment. A file that is replaced
// gives its room back, but only once the new one is whole.
func needOf(steps []step) Need {
	var need, both Need
	var largest int64
	for i := range steps {
		switch s := &steps[i]; s.action {
		case makeFolder:
			need.Add(1)
		case fetch:
			size := s.Size - s.Offset
			if s.found.Kind == PlainFile {
				returned := min(size, s.found.Size)
				both.Add(returned)
				size, largest = size-returned, max(largest, returned)
			}
			need.Add(size)
		}
	}
	need.Add(min(both.bytes, max(largest, unsyncedBytes)))
	return need
}

func freeBytes(blocks, size uint64) int64 {
	return int64(min(blocks, math.MaxInt64/max(size, 1)) * size)
}

func isFull(err error) bool { return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) }

// Unwritable explains a failure to write path. It leaves out the hidden name that the system's error would show.
func Unwritable(path string, err error) error {
	if cause := errors.Unwrap(err); cause != nil {
		err = cause
	}
	if isFull(err) {
		return tacnode.Errorf(errors.Join(ErrNoRoom, err), "cannot write %s: the disk is full. Make room, and the same command goes on where it stopped", path)
	}
	return tacnode.Errorf(errors.Join(tacnode.ErrInvalid, err), "cannot write %s: %v", path, err)
}
