package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/dustin/go-humanize"
	"golang.org/x/term"

	"github.com/tacnode/tacnode"
)

// isUnsafe reports whether r could move a terminal's cursor, change its state or reorder the text around it.
func isUnsafe(r rune) bool {
	return r != '\n' && r != '\t' && (unicode.IsControl(r) || unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp))
}

func replaceUnsafe(r rune) rune {
	if isUnsafe(r) {
		return unicode.ReplacementChar
	}
	return r
}

// plain makes text safe to show. It keeps line breaks and tabs.
func plain(text string) string {
	return strings.Map(replaceUnsafe, strings.ReplaceAll(text, "\r\n", "\n"))
}

// oneLine is plain without line breaks and tabs, so that text cannot pose as another row or column.
func oneLine(text string) string {
	return strings.NewReplacer("\n", " ", "\t", " ").Replace(plain(text))
}

// printf writes a line of the result.
func (a *app) printf(format string, args ...any) {
	fmt.Fprintln(a.stdout, plain(fmt.Sprintf(format, args...)))
}

// notef writes a line that is not part of the result.
func (a *app) notef(format string, args ...any) {
	fmt.Fprintln(a.stderr, plain(fmt.Sprintf(format, args...)))
}

// printJSON writes value as one line.
func (a *app) printJSON(value any) error {
	line, err := jsonLine(value)
	if err == nil {
		_, err = a.stdout.Write(line)
	}
	return err
}

func jsonLine(value any) ([]byte, error) {
	var encoded, safe bytes.Buffer
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		return nil, err
	}
	// JSON lets some control characters stand unescaped.
	if !bytes.ContainsFunc(encoded.Bytes(), func(r rune) bool { return r > '~' && isUnsafe(r) }) {
		return encoded.Bytes(), nil
	}
	for _, r := range encoded.String() {
		if isUnsafe(r) {
			fmt.Fprintf(&safe, `\u%04x`, r)
		} else {
			safe.WriteRune(r)
		}
	}
	return safe.Bytes(), nil
}

// result writes value with --json, and otherwise the sentence.
func (a *app) result(value any, format string, args ...any) error {
	if a.json {
		return a.printJSON(value)
	}
	a.printf(format, args...)
	return nil
}

// table says how a list is shown to a person.
type table[T any] struct {
	// header has the columns' titles, with tabs between them.
	header string
	row    func(T) []string
	// empty is said instead, on standard error, when there are no rows.
	empty string
}

func (t table[T]) print(a *app, items []T) error {
	if a.json {
		return a.printJSON(append([]T{}, items...)) // [] and not null
	}
	if len(items) == 0 {
		a.notef("%s", t.empty)
		return nil
	}
	columns := tabwriter.NewWriter(a.stdout, 0, 0, 2, ' ', 0)
	if t.header != "" {
		fmt.Fprintln(columns, t.header)
	}
	for _, item := range items {
		cells := t.row(item)
		for i, cell := range cells {
			if cells[i] = oneLine(cell); cell == "" {
				cells[i] = "-"
			}
		}
		fmt.Fprintln(columns, strings.Join(cells, "\t"))
	}
	return columns.Flush()
}

func isTerminal(stream io.Writer) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// person is a nickname, or else the whole peer id, which other commands accept.
func person(name tacnode.Name, id tacnode.PeerID) string {
	return cmp.Or(string(name), string(id))
}

// withID is a claim with the short id, by which other commands take that person.
func withID(claim *tacnode.Claim, id tacnode.PeerID) string {
	if claim == nil || claim.Name == "" {
		return claim.Describe(id)
	}
	return id.Short() + " " + claim.Describe(id)
}

func joined[T ~string](words []T) string {
	texts := make([]string, len(words))
	for i, word := range words {
		texts[i] = string(word)
	}
	return strings.Join(texts, ", ")
}

func counted(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func byteSize(n int64) string { return humanize.Bytes(uint64(max(n, 0))) }

func moment(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.Local().Format(time.DateTime)
}

func yesNo(yes bool) string {
	if yes {
		return "yes"
	}
	return "no"
}
