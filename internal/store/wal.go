package store

import (
	"bytes"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/cespare/xxhash/v2"

	"github.com/tacnode/tacnode/internal/atomicfile"
)

// The log is a sealed salt, and from firstFrame on one frame for each commit: its number and the length of
// its changes in eight bytes each, the changes, and a checksum. A change is a key and a sealed value, each
// after its length as a varint.
const (
	saltBytes   = 8
	firstFrame  = 4096
	frameHeader = 16
	// walBytes is the length at which the log is emptied. It bounds the memory of the recent changes.
	walBytes = 1 << 20
	// walGrowth is how many zeros are written ahead, so that most syncs change no metadata.
	walGrowth = 128 << 10
)

var saltKey = []byte("salt")

// wal is the write-ahead log. After a checkpoint it is written over from the start, so what follows its last
// frame is old data, some of it chosen by peers. The checksums have a secret salt so that none of that passes for a frame.
type wal struct {
	file *os.File
	salt uint64
	// end is where the next frame goes, and size the length of the file.
	end, size int64
}

func createWAL(path string) error {
	salt := make([]byte, saltBytes)
	_, _ = rand.Read(salt) // it never fails
	sealed, _ := seal(saltKey, salt)
	if err := atomicfile.Write(path, append(sealed, make([]byte, firstFrame-len(sealed))...)); err != nil {
		return WriteError(path, err)
	}
	return nil
}

// openWAL returns the changes that follow the commit held, and the number of the last commit. It stops at
// the first frame that is not whole: the count of commits tells whether that was torn or is damaged.
func openWAL(path string, held uint64) (w *wal, changes []change, last uint64, _ error) {
	content, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, nil, 0, err
	}
	salt, _, err := unseal(saltKey, content[:min(len(content), saltBytes+checksumBytes)])
	if err != nil || len(content) < firstFrame {
		return nil, nil, 0, damage("its write-ahead log, " + filepath.Base(path) + ", is gone or unreadable")
	}
	w = &wal{salt: binary.BigEndian.Uint64(salt), end: firstFrame, size: int64(len(content))}
	last = held
	for at := firstFrame; ; {
		number, body, whole := w.frame(content[at:])
		if !whole && w.holds(content[at:], last+2) { // after a power cut, the count may not tell
			return nil, nil, 0, rolledBack(last, last+2)
		} else if !whole {
			break
		}
		if at += frameHeader + len(body) + checksumBytes; number > last+1 {
			return nil, nil, 0, rolledBack(last, number)
		} else if number == last+1 {
			changes, last, w.end = decodeChanges(changes, body), number, int64(at)
		}
	}
	if w.file, err = os.OpenFile(path, os.O_WRONLY, 0o600); err == nil && !w.empty() {
		err = syncData(w.file) // a process that was killed may not have come to it
	}
	if err != nil {
		return w, nil, 0, WriteError(path, err)
	}
	return w, changes, last, nil
}

func (w *wal) checksum(frame []byte) uint64 {
	var digest xxhash.Digest
	digest.ResetWithSeed(w.salt)
	_, _ = digest.Write(frame)
	return digest.Sum64()
}

func (w *wal) frame(rest []byte) (number uint64, body []byte, whole bool) {
	room := len(rest) - frameHeader - checksumBytes
	if room < 0 || binary.BigEndian.Uint64(rest[8:]) > uint64(room) {
		return 0, nil, false
	}
	end := frameHeader + binary.BigEndian.Uint64(rest[8:])
	return binary.BigEndian.Uint64(rest), rest[frameHeader:end], binary.BigEndian.Uint64(rest[end:]) == w.checksum(rest[:end])
}

// holds reports whether the frame of a commit lies anywhere in rest.
func (w *wal) holds(rest []byte, number uint64) bool {
	start := binary.BigEndian.AppendUint64(nil, number)
	for at := bytes.Index(rest, start); at >= 0; at = bytes.Index(rest, start) {
		if _, _, whole := w.frame(rest[at:]); whole {
			return true
		}
		rest = rest[at+1:]
	}
	return false
}

func decodeChanges(changes []change, body []byte) []change {
	next := func() (field []byte) {
		length, n := binary.Uvarint(body)
		if field, body = body[n:][:length], body[n:][length:]; length == 0 {
			return nil
		}
		return field
	}
	for len(body) > 0 {
		changes = append(changes, change{string(next()), next()})
	}
	return changes
}

// append durably adds a commit.
func (w *wal) append(number uint64, changes []change) error {
	size := frameHeader + checksumBytes
	for _, c := range changes {
		size += len(c.key) + len(c.sealed) + 2*binary.MaxVarintLen32
	}
	frame := make([]byte, frameHeader, size)
	for _, c := range changes {
		frame = append(binary.AppendUvarint(frame, uint64(len(c.key))), c.key...)
		frame = append(binary.AppendUvarint(frame, uint64(len(c.sealed))), c.sealed...)
	}
	binary.BigEndian.PutUint64(frame, number)
	binary.BigEndian.PutUint64(frame[8:], uint64(len(frame)-frameHeader))
	frame = binary.BigEndian.AppendUint64(frame, w.checksum(frame))

	end := w.end + int64(len(frame))
	if end > w.size {
		if _, err := w.file.WriteAt(make([]byte, walGrowth), end); err != nil {
			_ = w.file.Truncate(w.size)
			return err
		}
		w.size = end + walGrowth
	}
	_, err := w.file.WriteAt(frame, w.end)
	if err == nil {
		err = syncData(w.file)
	}
	if err != nil { // What is reported as failed must not turn up at the next start.
		_, _ = w.file.WriteAt(make([]byte, frameHeader), w.end)
		return err
	}
	w.end = end
	return nil
}

func (w *wal) empty() bool { return w.end == firstFrame }
func (w *wal) full() bool  { return w.end >= walBytes }

// restart is for when the files hold all that the log does.
func (w *wal) restart() {
	if w.end = firstFrame; w.size > 2*walBytes && w.file.Truncate(walBytes) == nil {
		w.size = walBytes
	}
}
