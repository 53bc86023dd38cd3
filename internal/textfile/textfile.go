// Package textfile reads text as editors and spreadsheets save it: UTF-8 with
// or without a byte-order mark, UTF-16, UTF-32 or Windows-1252, with any line ends.
package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"

	"github.com/tacnode/tacnode"
)

// sniffBytes is how much of a file is looked at to tell its encoding.
const sniffBytes = 512

// Decode returns raw as UTF-8 with LF line ends and no byte-order mark.
func Decode(raw []byte) (string, error) {
	var text strings.Builder
	text.Grow(len(raw))
	if _, err := io.Copy(&text, NewReader(bytes.NewReader(raw))); err != nil {
		return "", err
	}
	return text.String(), nil
}

// NewReader is Decode for a stream. It reads nothing until it is read from.
func NewReader(r io.Reader) io.Reader { return &reader{source: r} }

type reader struct {
	source, decoded io.Reader
}

func (r *reader) Read(p []byte) (int, error) {
	if r.decoded == nil {
		buffered := bufio.NewReader(r.source)
		head, err := buffered.Peek(sniffBytes)
		if err != nil && !errors.Is(err, io.EOF) {
			return 0, err
		}
		var source io.Reader = buffered
		if wide := wideEncoding(head); wide != nil {
			source = transform.NewReader(source, wide.NewDecoder())
		}
		r.decoded = transform.NewReader(source, &cleaner{})
	}
	return r.decoded.Read(p)
}

// wideEncoding recognises UTF-16 and UTF-32, and returns nil for all else.
func wideEncoding(head []byte) encoding.Encoding {
	// Without a mark, UTF-16 shows by the zero halves of its ASCII characters.
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	mostly := func(half int) bool { return zeros[half] > len(head)/8 && zeros[half] > 8*zeros[1-half] }
	switch text := string(head); {
	case strings.HasPrefix(text, "\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case strings.HasPrefix(text, "\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case strings.HasPrefix(text, "\xff\xfe"):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case strings.HasPrefix(text, "\xfe\xff"), mostly(0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case mostly(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	return nil
}

// cleaner reads what is not UTF-8 as Windows-1252, unifies line ends, and drops
// byte-order marks at the start of a line, where joining two files leaves them.
type cleaner struct {
	lines            int
	afterCR, midLine bool
}

func (c *cleaner) Reset() { *c = cleaner{} }

func (c *cleaner) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		if len(dst)-written < utf8.UTFMax {
			return written, read, transform.ErrShortDst
		}
		r, size := rune(src[read]), 1
		if r >= utf8.RuneSelf {
			if !atEOF && !utf8.FullRune(src[read:]) {
				return written, read, transform.ErrShortSrc
			}
			if r, size = utf8.DecodeRune(src[read:]); size == 1 {
				r = charmap.Windows1252.DecodeByte(src[read])
			}
		}
		switch {
		case r == 0:
			return written, read, tacnode.Errorf(tacnode.ErrInvalid,
				"this is not a text file (line %d has a zero byte): save it as plain text in UTF-8", c.lines+1)
		case r == '\n' && c.afterCR, r == '\ufeff' && !c.midLine:
		case r == '\n' || r == '\r':
			dst[written] = '\n'
			written++
			c.lines++
			c.midLine = false
		default:
			written += utf8.EncodeRune(dst[written:], r)
			c.midLine = true
		}
		c.afterCR = r == '\r'
		read += size
	}
	return written, read, nil
}
