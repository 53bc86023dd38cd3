package p2p

import (
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"

	"github.com/tacnode/tacnode"
)

func someCode(t testing.TB) (Code, string) {
	code := Code{Secret: [16]byte{1, 2, 3}, Inviter: peer.AddrInfo{
		ID:    peer.ID("\x00\x24\x08\x01\x12\x20" + strings.Repeat("k", 32)),
		Addrs: []multiaddr.Multiaddr{multiaddr.StringCast("/ip4/127.0.0.1/tcp/4001")},
	}}
	text, err := code.Encode()
	if err != nil {
		t.Fatal(err)
	}
	return code, text
}

func TestACodeAsPeoplePasteIt(t *testing.T) {
	want, text := someCode(t)
	for _, pasted := range []string{text, strings.ToUpper(text), " " + text[:40] + "\r\n" + text[40:] + "\n",
		"Hi Bob, run `tacnode join " + text + "` and we are in touch", "Codes start with tac1. Mine is “" + text + "”. Love, A",
		"> On 1 May, Alice wrote:\n> " + text[:2] + "\n> " + text[2:50] + "\n> " + text[50:] + "\nthanks " + text,
	} {
		if got, err := ParseCode(pasted); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q gave %+v, %v", pasted, got, err)
		}
	}
	other := want
	other.Secret[0]++
	second, _ := other.Encode()
	for pasted, why := range map[string]string{
		text[:len(text)-8]:          "cut short",
		text[:30] + "7" + text[31:]: "mistyped",
		text + " or " + second:      "several",
		"Hi Bob":                    "not an invitation",
		"tac2" + text[4:]:           "newer tacnode",
		"tac://somebody/photos":     "a link",
		strings.Repeat(text, 1000):  "too long",
	} {
		if _, err := ParseCode(pasted); !errors.Is(err, tacnode.ErrInvalid) || !strings.Contains(err.Error(), why) {
			t.Errorf("%.60q gave %v, want %q", pasted, err, why)
		}
	}
}

func FuzzParseCode(f *testing.F) {
	_, text := someCode(f)
	for _, seed := range []string{text, text[:20], "tac1", "tac", ""} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		code, err := ParseCode(text)
		if err != nil {
			return
		}
		written, _ := code.Encode()
		if again, err := ParseCode(written); err != nil || !reflect.DeepEqual(again, code) {
			t.Errorf("%+v came back as %+v, %v", code, again, err)
		}
	})
}
