package textfile

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/tacnode/tacnode"
)

func TestEveryEncodingAndLineEndReadsAlike(t *testing.T) {
	clean := strings.Repeat("“Zoë” pays 5 €\n\nto Strauß\n", 400)
	for _, saved := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		unicode.UTF16(unicode.BigEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		for _, end := range []string{"\n", "\r\n", "\r"} {
			raw, err := saved.NewEncoder().Bytes([]byte(strings.ReplaceAll(clean, "\n", end)))
			if err != nil {
				t.Fatal(err)
			}
			if got, err := Decode(raw); err != nil || got != clean {
				t.Errorf("%v with %q: got %.40q, %v", saved, end, got, err)
			}
		}
	}
}

func TestJoinedFiles(t *testing.T) {
	if got, err := Decode([]byte("\ufeffcafé\r\n\ufeffcaf\xe9")); err != nil || got != "café\ncafé" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestBinaryIsRefused(t *testing.T) {
	if _, err := Decode([]byte("text\nand then some\x00\x00")); !errors.Is(err, tacnode.ErrInvalid) || !strings.Contains(err.Error(), "line 2") {
		t.Errorf("got %v", err)
	}
}

func TestAReadErrorComesThrough(t *testing.T) {
	if _, err := io.ReadAll(NewReader(iotest.ErrReader(io.ErrClosedPipe))); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"", "a\r\nb\r", "\xff\xfea\x00", "\x00a\x00b", "caf\xe9 \xe2\x82", strings.Repeat("é\r\n", 300)} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		text, err := Decode(raw)
		if err != nil {
			return
		}
		streamed, err := io.ReadAll(NewReader(iotest.OneByteReader(bytes.NewReader(raw))))
		if err != nil || string(streamed) != text || !utf8.ValidString(text) || strings.ContainsAny(text, "\r\x00") {
			t.Errorf("got %q whole, and %q, %v byte by byte", text, streamed, err)
		}
	})
}
