package textfile

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
	"golang.org/x/text/unicode/norm"
)

// SaveAsUTF8 is the advice that ends a message about a guessed encoding.
const SaveAsUTF8 = "save the file as UTF-8 (in Notepad: Save As, Encoding; in a spreadsheet: CSV UTF-8; " +
	"in a shell: iconv -f CP1251 -t UTF-8, with your code page)"

// Guesses holds the characters that [Decode] made of bytes that were not UTF-8.
// They are right only if the file was saved as Windows-1252, which no file says.
type Guesses map[rune]bool

// Guessed returns the characters that Decode has to guess in raw.
func Guessed(raw []byte) Guesses {
	if utf8.Valid(raw) || wideEncoding(raw[:min(len(raw), sniffBytes)]) != nil {
		return nil
	}
	guesses := Guesses{}
	for len(raw) > 0 {
		r, size := utf8.DecodeRune(raw)
		if r == utf8.RuneError && size == 1 {
			guesses[charmap.Windows1252.DecodeByte(raw[0])] = true
		}
		raw = raw[size:]
	}
	return guesses
}

// In reports whether text has a guessed character.
func (g Guesses) In(text string) bool {
	return len(g) > 0 && strings.ContainsFunc(text, func(r rune) bool { return g[r] })
}

// commonLetters have the same byte in the Western, Central European, Turkish and Baltic code pages.
const commonLetters = "äéóöüßÄÉÓÖÜ"

// latinWord matches two ASCII letters in a row, which misread text in another script never has.
var latinWord = regexp.MustCompile(`[A-Za-z]{2}`)

// Matters reports whether the meaning of text depends on a guessed character. That of a Latin word such as
// Café does not: it reads the same in every code page for Latin.
func (g Guesses) Matters(text string) bool {
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return r < utf8.RuneSelf && !unicode.IsLetter(r) }) {
		if !g.In(word) {
			continue
		}
		if !latinWord.MatchString(word) || strings.ContainsFunc(word, func(r rune) bool { return g[r] && !strings.ContainsRune(commonLetters, r) }) {
			return true
		}
	}
	return false
}

// Confirm removes the characters of a text that is known to be right from the guesses.
func (g Guesses) Confirm(text string) {
	for _, r := range text {
		delete(g, r)
	}
}

// CouldBeGuessed reports whether text is what a guess can give: Windows-1252, and not just ASCII.
func CouldBeGuessed(text string) bool {
	return !isASCII(text) && !strings.ContainsFunc(text, func(r rune) bool {
		_, known := charmap.Windows1252.EncodeRune(r)
		return !known && r != utf8.RuneError
	})
}

// LooksGarbled reports whether text has lost a character, or has a longer run of
// accented letters and signs than Western words do.
func LooksGarbled(text string) bool {
	const longestRun = 3
	for run := range strings.FieldsFuncSeq(text, func(r rune) bool { return r < utf8.RuneSelf }) {
		if strings.ContainsRune(run, utf8.RuneError) || utf8.RuneCountInString(run) > longestRun && CouldBeGuessed(run) {
			return true
		}
	}
	return false
}

// codePages are those in which people still save text.
var codePages = []encoding.Encoding{
	charmap.Windows1250, charmap.Windows1251, charmap.Windows1253, charmap.Windows1254, charmap.Windows1255,
	charmap.Windows1256, charmap.Windows1257, charmap.Windows1258, charmap.Windows874,
	charmap.ISO8859_2, charmap.ISO8859_5, charmap.ISO8859_7, charmap.ISO8859_15, charmap.KOI8U,
	charmap.CodePage437, charmap.CodePage850, charmap.CodePage852, charmap.CodePage866, charmap.Macintosh,
	japanese.ShiftJIS, japanese.EUCJP, korean.EUCKR, simplifiedchinese.GBK, traditionalchinese.Big5,
}

// Misreadings returns what text may turn into: when it is saved in another code
// page and decoded here, or when an editor takes its UTF-8 for Windows-1252.
func Misreadings(text string) (readings []string) {
	if isASCII(text) {
		return nil
	}
	add := func(reading string, err error) {
		if err == nil && reading != text {
			readings = append(readings, norm.NFC.String(reading))
		}
	}
	add(charmap.Windows1252.NewDecoder().String(text))
	for _, page := range codePages {
		if saved, err := page.NewEncoder().Bytes([]byte(text)); err == nil {
			add(Decode(saved))
		}
	}
	return readings
}

func isASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf })
}
