// Package yamlfile reads YAML that people write, strictly: a slip is a problem
// with a line and a hint, never a value that is quietly left out.
//
// A [File] collects problems as its nodes are read, so that one run reports all
// of them. Its readers take a nil node, which is a key that was left out, and
// return the zero value without a problem. An empty value is always a problem.
package yamlfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/textfile"
)

// maxProblems is the most that one file reports.
const maxProblems = 50

// Limits bounds a file. A field left at zero takes its default.
type Limits struct {
	// Bytes is the size of the file, also with its aliases spelled out. Default 4 MiB.
	Bytes int
	// Values counts keys, values and comments, with aliases spelled out. Default 300,000.
	Values int
	// Depth is how deep lists and maps nest. Default 40.
	Depth int
}

// File is one YAML document and what is wrong with it so far.
type File struct {
	// Name is the file's name in messages.
	Name string
	// Text is the decoded source.
	Text string
	// Guesses is the characters of Text that rest on a guess at the encoding.
	Guesses textfile.Guesses
	// Document holds Root and the comments around it. Both are nil if the file is
	// empty or cannot be read.
	Document, Root *yaml.Node

	problems []tacnode.Problem
}

// Read decodes and parses raw. Check [File.Err] after reading its nodes.
func Read(name string, raw []byte, limits Limits) *File {
	limits = Limits{cmp.Or(limits.Bytes, 4<<20), cmp.Or(limits.Values, 300_000), cmp.Or(limits.Depth, 40)}
	f := &File{Name: name}
	if len(raw) > limits.Bytes {
		f.ErrorAt(0, "the file is too large: the limit is %d bytes", limits.Bytes)
		return f
	}
	var err error
	if f.Text, err = textfile.Decode(raw); err != nil {
		f.ErrorAt(0, "%v", err)
		return f
	}
	f.Guesses = textfile.Guessed(raw)
	if countMarks(f.Text) > limits.Values {
		f.ErrorAt(0, "the file is too large: the limit is %d keys, values and comments", limits.Values)
		return f
	}
	document := f.parse()
	if document == nil {
		return f
	}
	if left := limits; f.measure(document.Content[0], 0, &left, limits) {
		f.Document, f.Root = document, document.Content[0]
	}
	return f
}

// countMarks estimates the size of the tree before the parser spends memory on
// it: no punctuation mark brings more than two nodes.
func countMarks(text string) (marks int) {
	for i := range len(text) {
		switch text[i] {
		case ',', ':', '[', '{', '?', '#':
			marks++
		case '-':
			if i+1 == len(text) || text[i+1] <= ' ' || text[i+1] > '~' {
				marks++
			}
		}
	}
	return marks
}

// parse returns the only document that has content, if there is one.
func (f *File) parse() (document *yaml.Node) {
	decoder := yaml.NewDecoder(strings.NewReader(f.Text))
	for {
		next := new(yaml.Node)
		switch err := decoder.Decode(next); {
		case errors.Is(err, io.EOF):
			return document
		case err != nil:
			f.syntaxError(err)
			return nil
		case len(next.Content) == 0 || IsEmpty(next.Content[0]):
		case document != nil:
			f.Errorf(next, "a second YAML document starts here: remove the --- and join the two")
			return nil
		default:
			document = next
		}
	}
}

var (
	syntaxMessage = regexp.MustCompile(`(?s)^yaml: (?:line (\d+): )?(.*)$`)
	bareStar      = regexp.MustCompile(`[:\[,-] *\* *([,\]}]|$)`)
)

func (f *File) syntaxError(err error) {
	line, message := 1, err.Error()
	if match := syntaxMessage.FindStringSubmatch(message); match != nil {
		message = match[2]
		if number, err := strconv.Atoi(match[1]); err == nil {
			line = number
		}
	}
	var text string
	number := 0
	for text = range strings.Lines(f.Text) {
		if number++; number == line {
			break
		}
	}
	hint := "check the indentation, brackets and quotes from here on"
	switch before, _, noBreak := strings.Cut(f.Text, "\u00a0"); {
	case strings.Contains(message, "max depth"):
		hint = "lists and maps are nested past the limit"
	case strings.Contains(message, "alphabetic or numeric") || bareStar.MatchString(strings.TrimSpace(text)):
		hint = `a * needs quotes, as in "*"; inside [ ] or { }, quote the whole text that holds it`
	case strings.Contains(text, "\t") || strings.Contains(message, "tab character"):
		hint = "indent with spaces, not tabs"
	case strings.HasPrefix(text, "```"):
		hint = "remove the lines with ```, which belong to the page that it was copied from"
	case noBreak:
		hint = fmt.Sprintf("line %d has a no-break space, as text copied from a page may; retype it as a plain one", 1+strings.Count(before, "\n"))
	}
	f.ErrorAt(line, "this is not valid YAML (%.200s): %s", message, hint)
}

// measure walks the tree as a reader would, through aliases, until a limit is spent.
func (f *File) measure(node *yaml.Node, depth int, left *Limits, limits Limits) bool {
	target := Resolve(node)
	left.Values--
	left.Bytes -= len(target.Value)
	switch {
	case depth > limits.Depth:
		f.Errorf(node, "lists and maps are nested too deeply: the limit is %d levels", limits.Depth)
	case left.Values < 0 || left.Bytes < 0:
		f.Errorf(node, "the file is too large with its aliases spelled out: the limit is %d values and %d bytes",
			limits.Values, limits.Bytes)
	case target.Style&yaml.TaggedStyle != 0 && !slices.Contains(plainTags, target.Tag):
		f.Errorf(node, "YAML reads %.40q as a tag, which means nothing here: remove it, or put the text in quotes", target.Tag)
	default:
		for _, child := range target.Content {
			if !f.measure(child, depth+1, left, limits) {
				return false
			}
		}
		return true
	}
	return false
}

var plainTags = []string{"!!str", "!!int", "!!float", "!!bool", "!!null", "!!map", "!!seq"}

// Errorf records a problem at a node's line. The node may be nil.
func (f *File) Errorf(node *yaml.Node, format string, args ...any) {
	line := 0
	if node != nil {
		line = node.Line
	}
	f.ErrorAt(line, format, args...)
}

// ErrorAt records a problem at a line.
func (f *File) ErrorAt(line int, format string, args ...any) {
	if !f.Full() {
		f.problems = append(f.problems, tacnode.Problem{File: f.Name, Line: line, Message: fmt.Sprintf(format, args...)})
	}
}

// Full reports whether further problems are dropped, so that reading may stop.
func (f *File) Full() bool { return len(f.problems) >= maxProblems }

// Count returns the number of problems so far.
func (f *File) Count() int { return len(f.problems) }

// Problems returns the problems so far, by line.
func (f *File) Problems() []tacnode.Problem {
	problems := slices.Clone(f.problems)
	slices.SortStableFunc(problems, func(a, b tacnode.Problem) int { return a.Line - b.Line })
	return slices.Compact(problems)
}

// Err returns the problems as a [*tacnode.ProblemsError], or nil if there are none.
func (f *File) Err() error {
	if len(f.problems) == 0 {
		return nil
	}
	return &tacnode.ProblemsError{Problems: f.Problems()}
}
