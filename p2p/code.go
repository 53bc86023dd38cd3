package p2p

import (
	"encoding/base32"
	"encoding/binary"
	"hash/crc32"
	"strings"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
)

// Code is the content of an invitation code.
type Code struct {
	Inviter peer.AddrInfo
	Secret  [16]byte
}

// A code is "tac", its version, and base 32. It has letters and digits only, so
// a double click selects it and a shell leaves it alone.
const codePrefix = "tac1"

var codeEncoding = base32.NewEncoding("abcdefghijklmnopqrstuvwxyz234567").WithPadding(base32.NoPadding)

// Encode returns the code as text.
func (c Code) Encode() (string, error) {
	wire := &pb.Invitation{Inviter: []byte(c.Inviter.ID), Secret: c.Secret[:]}
	for _, addr := range c.Inviter.Addrs {
		wire.Addrs = append(wire.Addrs, addr.Bytes())
	}
	body, err := proto.Marshal(wire)
	return codePrefix + codeEncoding.EncodeToString(binary.BigEndian.AppendUint32(body, crc32.ChecksumIEEE(body))), err
}

// ParseCode ignores letter case, and the line breaks that mail adds. Its errors
// never repeat the text, which may be a secret.
func ParseCode(text string) (code Code, err error) {
	invalid := func(why string) (Code, error) { return Code{}, tacnode.Errorf(tacnode.ErrInvalid, "%s", why) }
	if len(text) > limits.CodeBytes {
		return invalid("that is too long to be an invitation code")
	}
	text = strings.ToLower(strings.Join(strings.Fields(text), ""))
	encoded, current := strings.CutPrefix(text, codePrefix)
	switch {
	case tacnode.IsLink(text):
		return invalid("that is a link to data, not an invitation code: use it with `tacnode get`")
	case !current && len(text) > len(codePrefix) && strings.HasPrefix(text, "tac") && text[3] > '1' && text[3] <= '9':
		return invalid("that invitation comes from a newer tacnode: upgrade this one")
	case !current:
		return invalid("that is not an invitation code: one starts with " + codePrefix + ", and `tacnode invite` on their machine prints it")
	}
	const damaged = "the invitation code is cut short or mistyped: copy all of it again"
	raw, err := codeEncoding.DecodeString(encoded)
	end := len(raw) - crc32.Size
	var wire pb.Invitation
	if err != nil || end < 0 || crc32.ChecksumIEEE(raw[:end]) != binary.BigEndian.Uint32(raw[end:]) ||
		unmarshal(raw[:end], &wire) != nil || len(wire.GetSecret()) != len(code.Secret) {
		return invalid(damaged)
	}
	code.Inviter.ID, code.Secret = peer.ID(wire.GetInviter()), [16]byte(wire.GetSecret())
	if _, err := tacnode.ParsePeerID(code.Inviter.ID.String()); err != nil {
		return invalid(damaged)
	}
	for _, encoded := range wire.GetAddrs() {
		// A later version may know transports that this one does not.
		if addr, err := multiaddr.NewMultiaddrBytes(encoded); err == nil {
			code.Inviter.Addrs = append(code.Inviter.Addrs, addr)
		}
	}
	return code, nil
}
