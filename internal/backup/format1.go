package backup

import (
	"bufio"
	"crypto/cipher"
	"encoding/binary"
	"io"

	"golang.org/x/crypto/argon2"
	"golang.org/x/crypto/chacha20poly1305"
)

// Format 1 is only read. It is the magic, a version byte and a salt, then sealed chunks.
const (
	format1Magic      = "tacnode backup\n"
	format1SaltBytes  = 32
	format1ChunkBytes = 64<<10 + chacha20poly1305.Overhead
)

type format1Reader struct {
	in                    *bufio.Reader
	aead                  cipher.AEAD
	header, buffer, plain []byte
	number                uint64
	err                   error // what follows plain
}

func openFormat1(in *bufio.Reader, passphrase string) (io.Reader, error) {
	header := make([]byte, len(format1Magic)+1+format1SaltBytes)
	_, err := io.ReadFull(in, header)
	if format := int(header[len(format1Magic)]); format > version {
		return nil, errNewer(format)
	} else if err != nil {
		return nil, errDamaged
	}
	const passes, kibibytes, lanes = 3, 64 << 10, 4
	salt := header[len(header)-format1SaltBytes:]
	aead, err := chacha20poly1305.NewX(argon2.IDKey([]byte(passphrase), salt, passes, kibibytes, lanes, chacha20poly1305.KeySize))
	if err != nil {
		return nil, err
	}
	r := &format1Reader{in: in, aead: aead, header: header, buffer: make([]byte, format1ChunkBytes)}
	if r.err = r.next(); len(r.plain) == 0 {
		return nil, errPassphrase
	}
	return r, nil
}

// next opens a chunk. Its nonce holds its number and whether it is the last, so none can be moved or cut off.
func (r *format1Reader) next() (end error) {
	nonce := make([]byte, chacha20poly1305.NonceSizeX)
	binary.BigEndian.PutUint64(nonce, r.number)
	r.number++
	n, err := io.ReadFull(r.in, r.buffer)
	if err == nil {
		_, err = r.in.Peek(1)
	}
	if isEnd(err) {
		nonce[len(nonce)-1], end = 1, io.EOF
	} else if err != nil {
		return err
	}
	if r.plain, err = r.aead.Open(r.buffer[:0], nonce, r.buffer[:n], r.header); err != nil {
		return err
	}
	return end
}

func (r *format1Reader) Read(p []byte) (int, error) {
	for len(r.plain) == 0 {
		if r.err != nil {
			return 0, r.err
		}
		r.err = r.next()
	}
	n := copy(p, r.plain)
	r.plain = r.plain[n:]
	return n, nil
}
