package proofs

import (
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"

	"github.com/tacnode/tacnode"
)

// Versions returns a function that gives a file's version: a keyed hash that only this
// signer can work out. The function is not safe for concurrent use.
func (s *Signer) Versions() func(tacnode.Resource) tacnode.Version {
	key, _ := hkdf.Key(sha256.New, s.key.Seed(), nil, "tacnode file version 1", sha256.Size) // fails only for a longer key
	mac := hmac.New(sha256.New, key)
	var buffer []byte
	return func(r tacnode.Resource) tacnode.Version {
		// No name has a zero byte, so those keep the parts apart.
		buffer = append(append(buffer[:0], r.Name...), 0)
		buffer = append(append(buffer, r.Spelled...), 0)
		buffer = append(append(buffer, r.SHA256...), 0)
		buffer = binary.AppendVarint(buffer, r.Modified.Unix())
		buffer = binary.AppendVarint(buffer, int64(r.Modified.Nanosecond()))
		if r.Executable {
			buffer = append(buffer, 1)
		}
		mac.Reset()
		mac.Write(buffer)
		buffer = mac.Sum(buffer[:0])
		return tacnode.Version(binary.BigEndian.Uint64(buffer))
	}
}
