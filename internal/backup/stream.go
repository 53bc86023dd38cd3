package backup

import (
	"bufio"
	"bytes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"io"
	"os"

	"golang.org/x/crypto/argon2"
	"golang.org/x/crypto/chacha20poly1305"
	"golang.org/x/text/unicode/norm"

	"github.com/tacnode/tacnode"
)

// A backup is a header, then chunks in the STREAM construction: each nonce holds
// the chunk's number and whether it is the last, so none can be moved or cut off.
const (
	magic      = "tacnode backup\n"
	version    = 1
	saltBytes  = 32
	headerSize = len(magic) + 1 + saltBytes
	chunkBytes = 64 << 10

	// RFC 9106's second recommended cost. The version fixes it, so that a file
	// cannot ask for more.
	argonPasses  = 3
	argonKiB     = 64 << 10
	argonThreads = 4
)

// chunks is the cipher of one backup. The salt makes its key unique, so the nonces need not be random.
type chunks struct {
	aead   cipher.AEAD
	header []byte
	number uint64
}

func newChunks(header []byte, passphrase string) (chunks, error) {
	if passphrase == "" {
		return chunks{}, tacnode.Errorf(tacnode.ErrInvalid, "the passphrase is empty: a backup holds your key, and needs one")
	}
	// NFC, because systems differ in how they spell a typed accent.
	key := argon2.IDKey([]byte(norm.NFC.String(passphrase)), header[headerSize-saltBytes:], argonPasses, argonKiB, argonThreads, chacha20poly1305.KeySize)
	aead, err := chacha20poly1305.NewX(key)
	return chunks{aead: aead, header: header}, err
}

func (c *chunks) nextNonce(last bool) []byte {
	nonce := make([]byte, chacha20poly1305.NonceSizeX)
	binary.BigEndian.PutUint64(nonce, c.number)
	if last {
		nonce[len(nonce)-1] = 1
	}
	c.number++
	return nonce
}

type sealer struct {
	chunks
	out   io.Writer
	chunk []byte
}

func newSealer(out io.Writer, passphrase string) (*sealer, error) {
	header := append(append([]byte(magic), version), make([]byte, saltBytes)...)
	_, _ = rand.Read(header[headerSize-saltBytes:]) // It never fails.
	c, err := newChunks(header, passphrase)
	if err != nil {
		return nil, err
	}
	_, err = out.Write(header)
	return &sealer{chunks: c, out: out}, err
}

func (s *sealer) Write(p []byte) (written int, err error) {
	for written < len(p) {
		// A full chunk waits for more, since it may yet be the last.
		if len(s.chunk) == chunkBytes {
			if err := s.flush(false); err != nil {
				return written, err
			}
		}
		n := min(len(p)-written, chunkBytes-len(s.chunk))
		s.chunk = append(s.chunk, p[written:written+n]...)
		written += n
	}
	return written, nil
}

func (s *sealer) flush(last bool) error {
	sealed := s.aead.Seal(s.chunk[:0], s.nextNonce(last), s.chunk, s.header)
	s.chunk = sealed[:0]
	_, err := s.out.Write(sealed)
	return err
}

func (s *sealer) Close() error { return s.flush(true) }

type opener struct {
	chunks
	in            *bufio.Reader
	buffer, plain []byte
	err           error // what follows plain
}

// newOpener returns once the first chunk has shown the passphrase to be right.
func newOpener(in io.Reader, passphrase string) (*opener, error) {
	header := make([]byte, headerSize)
	n, err := io.ReadFull(in, header)
	switch {
	case err != nil && !isEnd(err):
		return nil, err
	case !bytes.HasPrefix(header, []byte(magic)):
		return nil, tacnode.Errorf(tacnode.ErrInvalid, "this is not a tacnode backup: name a file that tacnode backup wrote")
	case header[len(magic)] > version:
		return nil, tacnode.Errorf(tacnode.ErrInvalid, "the backup has format %d, and this tacnode reads up to %d: use a newer tacnode", header[len(magic)], version)
	case n < headerSize:
		return nil, errDamaged
	}
	c, err := newChunks(header, passphrase)
	if err != nil {
		return nil, err
	}
	o := openChunks(c, in)
	if o.advance(); errors.Is(o.err, errDamaged) {
		return nil, tacnode.Errorf(tacnode.ErrCorrupt, "the passphrase is wrong, or the backup is cut short or altered. Nothing was changed")
	}
	return o, nil
}

var errDamaged = tacnode.Errorf(tacnode.ErrCorrupt, "the backup is cut short or altered, and nothing was changed: try another copy of it")

func isEnd(err error) bool { return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) }

func openChunks(c chunks, in io.Reader) *opener {
	return &opener{chunks: c, in: bufio.NewReader(in), buffer: make([]byte, chunkBytes+c.aead.Overhead())}
}

func (o *opener) advance() {
	n, err := io.ReadFull(o.in, o.buffer)
	if err == nil {
		_, err = o.in.Peek(1)
	}
	last := isEnd(err)
	if err != nil && !last {
		o.err = err
	} else if o.plain, err = o.aead.Open(o.buffer[:0], o.nextNonce(last), o.buffer[:n], o.header); err != nil {
		o.err = errDamaged
	} else if last {
		o.err = io.EOF
	}
}

func (o *opener) Read(p []byte) (int, error) {
	for len(o.plain) == 0 {
		if o.err != nil {
			return 0, o.err
		}
		o.advance()
	}
	n := copy(p, o.plain)
	o.plain = o.plain[n:]
	return n, nil
}

// IsOtherFile reports whether a plain file at path holds something that is no backup.
func IsOtherFile(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return true
	}
	defer file.Close()
	start := make([]byte, len(magic))
	_, err = io.ReadFull(file, start)
	return err != nil || string(start) != magic
}
