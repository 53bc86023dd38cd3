package p2p

import (
	"encoding/base32"
	"encoding/binary"
	"hash/crc32"
	"regexp"
	"slices"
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

// A code is "tac", a "d" if it is a device's, its version, and base 32. It has letters and
// digits only, so a double click selects it and a shell leaves it alone.
type codeKind struct {
	prefix, name string
	start        *regexp.Regexp
	// maker is where such a code comes from, and misplaced what to say if it is given as the other kind.
	maker, misplaced string
}

func newCodeKind(prefix, name, maker, misplaced string) codeKind {
	return codeKind{prefix, name, regexp.MustCompile(strings.Join(strings.Split(prefix, ""), `[\s>]*`)), maker, misplaced}
}

var (
	invitationCode = newCodeKind("tac1", "invitation code", "`tacnode invite` on their machine",
		"that is an invitation to become someone's contact, not a device's code: use it with `tacnode join`")
	deviceCode = newCodeKind("tacd1", "invitation for a device", "`tacnode device invite` on your node",
		"that is a device's code, not an invitation: on the new device, use it with `tacnode device join`")
	newerCode = regexp.MustCompile(`\btacd?[2-9]\w`)
)

var codeEncoding = base32.NewEncoding("abcdefghijklmnopqrstuvwxyz234567").WithPadding(base32.NoPadding)

// Encode returns the code as text.
func (c Code) Encode() (string, error) { return c.encode(invitationCode) }

// EncodeForDevice returns the code as the text that pairs a device.
func (c Code) EncodeForDevice() (string, error) { return c.encode(deviceCode) }

func (c Code) encode(kind codeKind) (string, error) {
	wire := &pb.Invitation{Inviter: []byte(c.Inviter.ID), Secret: c.Secret[:]}
	for _, addr := range c.Inviter.Addrs {
		wire.Addrs = append(wire.Addrs, addr.Bytes())
	}
	body, err := proto.Marshal(wire)
	return kind.prefix + codeEncoding.EncodeToString(binary.BigEndian.AppendUint32(body, crc32.ChecksumIEEE(body))), err
}

// ParseCode finds the code in a text, which may be a whole message. It ignores letter case, and the
// line breaks and quote marks that mail adds. Its errors never repeat the text, which may be a secret.
func ParseCode(text string) (Code, error) { return parseCode(text, invitationCode, deviceCode) }

// ParseDeviceCode is ParseCode for the code that pairs a device.
func ParseDeviceCode(text string) (Code, error) { return parseCode(text, deviceCode, invitationCode) }

func parseCode(text string, kind, other codeKind) (Code, error) {
	invalid := func(why string) (Code, error) { return Code{}, tacnode.Errorf(tacnode.ErrInvalid, "%s", why) }
	if len(text) > limits.CodeBytes {
		return invalid("that is too long to be an " + kind.name)
	}
	text = strings.ToLower(text)
	// Base 32 has no 1, so the prefix is never inside a code.
	candidates := kind.start.Split(text, -1)[1:]
	var found []Code
	for _, rest := range candidates {
		if code, ok := leadingCode(rest); ok {
			found = append(found, code)
		}
	}
	switch {
	case slices.ContainsFunc(found, func(other Code) bool { return other.Secret != found[0].Secret }):
		return invalid("that has several invitation codes in it: copy only the one that you mean")
	case len(found) > 0:
		return found[0], nil
	case other.start.MatchString(text) && len(candidates) == 0:
		return invalid(other.misplaced)
	case strings.Contains(text, "tac://"):
		return invalid("that is a link to data, not an invitation code: use it with `tacnode get`")
	case len(candidates) > 0:
		return invalid("the invitation code is cut short or mistyped: copy all of it again")
	case newerCode.MatchString(text):
		return invalid("that invitation comes from a newer tacnode: upgrade this one")
	}
	return invalid("that is not an " + kind.name + ": one starts with " + kind.prefix + ", and " + kind.maker + " prints it")
}

// leadingCode reads what follows a prefix. The code ends with the word that completes its checksum.
func leadingCode(text string) (Code, bool) {
	var encoded string
	for word := range strings.FieldsFuncSeq(text, func(c rune) bool { return (c < 'a' || c > 'z') && (c < '0' || c > '9') }) {
		encoded += word
		raw, err := codeEncoding.DecodeString(encoded)
		if end := len(raw) - crc32.Size; err == nil && end > 0 && crc32.ChecksumIEEE(raw[:end]) == binary.BigEndian.Uint32(raw[end:]) {
			return decodeCode(raw[:end])
		}
	}
	return Code{}, false
}

func decodeCode(body []byte) (code Code, ok bool) {
	var wire pb.Invitation
	if unmarshal(body, &wire) != nil || len(wire.GetSecret()) != len(code.Secret) {
		return Code{}, false
	}
	code.Inviter.ID, code.Secret = peer.ID(wire.GetInviter()), [16]byte(wire.GetSecret())
	if _, err := tacnode.ParsePeerID(code.Inviter.ID.String()); err != nil {
		return Code{}, false
	}
	for _, encoded := range wire.GetAddrs() {
		// A later version may know transports that this one does not.
		if addr, err := multiaddr.NewMultiaddrBytes(encoded); err == nil {
			code.Inviter.Addrs = append(code.Inviter.Addrs, addr)
		}
	}
	return code, true
}
