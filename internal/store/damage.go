package store

import (
	"encoding/binary"
	"errors"
	"fmt"
	"runtime/debug"
	"syscall"

	"github.com/cespare/xxhash/v2"

	"github.com/tacnode/tacnode"
)

const checksumBytes = 8

func checksum(key, value []byte) uint64 {
	var digest xxhash.Digest
	digest.ResetWithSeed(xxhash.Sum64(key))
	_, _ = digest.Write(value)
	return digest.Sum64()
}

func seal(key, value []byte) (sealed []byte, sum uint64) {
	sum = checksum(key, value)
	sealed = append(make([]byte, 0, len(value)+checksumBytes), value...)
	return binary.BigEndian.AppendUint64(sealed, sum), sum
}

func unseal(key, sealed []byte) (value []byte, sum uint64, err error) {
	if end := len(sealed) - checksumBytes; end >= 0 {
		if sum = binary.BigEndian.Uint64(sealed[end:]); sum == checksum(key, sealed[:end]) {
			return sealed[:end], sum, nil
		}
	}
	return nil, 0, damage("a record does not match its checksum")
}

// damage says what is wrong in the file; guard adds where, and what to do.
type damage string

func (d damage) Error() string { return string(d) }

// guard runs work on the store at path. bbolt meets a damaged page with a panic
// or a memory fault; guard makes an error of both.
func guard(path string, work func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = damage(fmt.Sprintf("%.100v", cause))
		}
		if what, ok := errors.AsType[damage](err); ok {
			err = tacnode.Errorf(tacnode.ErrCorrupt, "the store %s is damaged (%s). It may have lost a revocation, so it is not used: check the disk, then run tacnode restore with your latest backup", path, what)
		}
	}()
	return work()
}

// WriteError says in plain words why a write to path failed.
func WriteError(path string, err error) error {
	switch {
	case errors.Is(err, tacnode.ErrCorrupt):
		return err
	case errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT):
		return fmt.Errorf("the disk that holds %s is full, and nothing was changed: free some space and try again (%w)", path, err)
	}
	return fmt.Errorf("cannot write to %s: check that its disk works and is not full (%w)", path, err)
}
