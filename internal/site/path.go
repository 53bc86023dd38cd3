package site

import (
	"net/url"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/tacnode/tacnode"
)

const (
	maxPathBytes = 4 << 10
	indexFile    = "index.html"
)

// Entry is every data name that a web server may serve for one URL path.
type Entry struct {
	// Names must all be granted. The first is what the path says.
	Names []tacnode.DataName
	// StandIns are files that some servers send for that name. Each must be
	// granted too, if it has rules of its own.
	StandIns []tacnode.DataName
}

var (
	encodedSlash = regexp.MustCompile(`(?i)%2f`)
	encodedAgain = regexp.MustCompile(`(?i)%(u[0-9a-f]{2})?[0-9a-f]{2}`)
)

// ReadPath reads a URL's path as it was sent. It refuses one on which a proxy and
// the program behind it could disagree.
func ReadPath(raw string) (Entry, error) {
	decoded, err := url.PathUnescape(raw)
	switch {
	case len(raw) > maxPathBytes:
		return Entry{}, ambiguous(raw, "is too long")
	case err != nil || !strings.HasPrefix(raw, "/") || strings.ContainsAny(raw, "?#"):
		return Entry{}, ambiguous(raw, "is malformed")
	case encodedSlash.MatchString(raw) || encodedAgain.MatchString(decoded):
		return Entry{}, ambiguous(raw, "has an encoded slash, or is encoded twice")
	case strings.Contains(decoded, ";") || strings.Contains(decoded, ":$"):
		// Java servers drop what follows a semicolon, and Windows a stream's name.
		return Entry{}, ambiguous(raw, "has a ; or a :$")
	}
	literal, err := beforeDotSegment(raw, decoded)
	if err != nil {
		return Entry{}, err
	}

	var names []string
	folder := strings.TrimPrefix(path.Clean(decoded), "/")
	if folder != "" {
		names = append(names, folder)
	}
	if _, last := path.Split(decoded); last == "" || last == "." || last == ".." {
		names = append(names, path.Join(folder, indexFile))
	}
	if literal != "" && !slices.Contains(names, literal) {
		names = append(names, literal)
	}
	var entry Entry
	for _, text := range names {
		name, err := tacnode.ParseDataName(text)
		if err != nil {
			return Entry{}, err
		}
		entry.Names = append(entry.Names, name)
	}
	for _, index := range []string{indexFile, "index.htm", "index.php", "index.txt"} {
		entry.StandIns = append(entry.StandIns, tacnode.DataName(path.Join(folder, index)))
	}
	if folder != "" {
		entry.StandIns = append(entry.StandIns, tacnode.DataName(folder+".html"), tacnode.DataName(folder+".php"))
	}
	return entry, nil
}

// beforeDotSegment returns the part of a path before its ".", ".." or doubled slash, if it has one. That
// part must be granted too: a proxy passes the path on unresolved, and the program behind it may route by
// its start. Two such segments are refused, since the order of resolving them would matter.
func beforeDotSegment(raw, decoded string) (literal string, err error) {
	sent, parts := strings.Split(raw, "/")[1:], strings.Split(decoded, "/")[1:]
	for i, part := range parts {
		switch dotSegment := part == "." || part == ".." || part == "" && i < len(parts)-1; {
		case dotSegment && (i == 0 || literal != "" || sent[i] != part):
			return "", ambiguous(raw, "has a ., .. or // that is encoded, at its start, or not the only one")
		case dotSegment:
			literal = strings.Join(parts[:i], "/")
		case strings.HasSuffix(part, "."): // Windows drops it
			return "", ambiguous(raw, "has a part that ends in a dot")
		}
	}
	return literal, nil
}

func ambiguous(raw, why string) error {
	return tacnode.Errorf(tacnode.ErrInvalid, "the path %.80q %s, so it is not clear which entry is meant", raw, why)
}
