// Package hashed checks data against its receipt as it is read.
package hashed

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"hash"
	"io"

	"github.com/tacnode/tacnode"
)

type reader struct {
	io.ReadCloser
	receipt tacnode.Receipt
	digest  hash.Hash
}

// Reader returns the data, ending in [tacnode.ErrCorrupt] instead of io.EOF if
// its hash is not the receipt's.
func Reader(data io.ReadCloser, receipt tacnode.Receipt) io.ReadCloser {
	return &reader{data, receipt, sha256.New()}
}

func (r *reader) Read(p []byte) (int, error) {
	n, err := r.ReadCloser.Read(p)
	r.digest.Write(p[:n])
	if errors.Is(err, io.EOF) && tacnode.Hash(hex.EncodeToString(r.digest.Sum(nil))) != r.receipt.SHA256 {
		return n, tacnode.Errorf(tacnode.ErrCorrupt, "the bytes of %q are not those that its owner signed for: ask for it again", r.receipt.Data)
	}
	return n, err
}
