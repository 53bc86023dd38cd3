package tacnode

import (
	"bytes"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/mr-tron/base58"
	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// PeerID is a node's public key in libp2p's text form, "12D3KooW…".
type PeerID string

// ed25519Prefix opens every libp2p peer id that embeds an Ed25519 key.
var ed25519Prefix = []byte{0x00, 0x24, 0x08, 0x01, 0x12, 0x20}

// ParsePeerID checks that text is the id of an Ed25519 key.
func ParsePeerID(text string) (PeerID, error) {
	const textLength, keyBytes = 52, 32
	if len(text) == textLength {
		raw, err := base58.Decode(text)
		if err == nil && len(raw) == len(ed25519Prefix)+keyBytes && bytes.HasPrefix(raw, ed25519Prefix) {
			return PeerID(text), nil
		}
	}
	return "", invalidf("%.80q is not a peer id: one has 52 characters and starts with 12D3KooW", text)
}

// Short abbreviates the id for display. Somebody can make another id with the same short
// form, so a node takes it in place of the id only while it knows just one.
func (id PeerID) Short() string {
	const head, tail = 4, 6
	if len(id) <= head+tail {
		return string(id)
	}
	return string(id[:head]) + "…" + string(id[len(id)-tail:])
}

// EdgeType is a kind of relationship, such as "friend", in canonical form.
type EdgeType string

// ParseEdgeType ignores case, and treats runs of space, "_" and "-" alike.
func ParseEdgeType(text string) (EdgeType, error) {
	word, err := parseWord("type", text)
	return EdgeType(word), err
}

// Purpose is what data is wanted for, such as "marketing", in canonical form.
type Purpose string

// ParsePurpose ignores case, and treats runs of space, "_" and "-" alike.
func ParsePurpose(text string) (Purpose, error) {
	word, err := parseWord("purpose", text)
	if word == "general-purpose" {
		word = "general"
	}
	return Purpose(word), err
}

func parseWord(kind, text string) (string, error) {
	if len(text) > maxWordBytes {
		return "", invalidf("the %s %.20q… is longer than %d bytes", kind, text, maxWordBytes)
	}
	// Most words are in this form already, and a list of certificates has thousands.
	if text != "" && !strings.ContainsFunc(text, func(r rune) bool { return r < 'a' || r > 'z' }) {
		return text, nil
	}
	if !printable(text) {
		return "", invalidf("the %s %q has a character that cannot be shown", kind, text)
	}
	parts := strings.FieldsFunc(fold(text), func(r rune) bool {
		return unicode.IsSpace(r) || r == '_' || r == '-'
	})
	word := strings.Join(parts, "-")
	switch {
	case word == "":
		return "", invalidf("%s needs a name", withArticle(kind))
	case len(word) > maxWordBytes:
		return "", invalidf("the %s %.20q… is longer than %d bytes", kind, text, maxWordBytes)
	case strings.Contains(word, "*"):
		return "", invalidf("%q is not %s: * is a wildcard in rules, not part of a name", text, withArticle(kind))
	}
	return word, nil
}

func withArticle(noun string) string {
	if strings.ContainsRune("aeiou", rune(noun[0])) {
		return "an " + noun
	}
	return "a " + noun
}

// DataName is a slash-separated path, such as "blog/2026/trip". It keeps the
// letter case that it was written in; compare names with Key or Covers.
type DataName string

// ParseDataName refuses whatever could be read as a way out of a folder. A
// trailing slash is dropped.
func ParseDataName(text string) (DataName, error) {
	if len(text) > maxDataNameBytes {
		return "", invalidf("the data name %.20q… is longer than %d bytes", text, maxDataNameBytes)
	}
	name := norm.NFC.String(strings.TrimSuffix(text, "/"))
	switch {
	case name == "":
		return "", invalidf("the data name is empty")
	case len(name) > maxDataNameBytes:
		return "", invalidf("the data name %.20q… is longer than %d bytes", text, maxDataNameBytes)
	case !printable(name):
		return "", invalidf("the data name %q has a character that cannot be shown", text)
	case strings.Contains(name, `\`):
		return "", invalidf("the data name %q has a backslash: separate its parts with /", text)
	case name[0] == '/':
		return "", invalidf("the data name %q starts with /: write it like photos/2026", text)
	}
	for segment := range strings.SplitSeq(name, "/") {
		switch {
		case segment == "" || segment == "." || segment == "..":
			return "", invalidf("the data name %q has an empty part, or . or ..: write it like photos/2026", text)
		case segment == "*":
			return "", invalidf("the data name %q has a *: a folder's name already covers all that is in it", text)
		case strings.TrimSpace(segment) != segment:
			return "", invalidf("the data name %q has a part that starts or ends with a space", text)
		}
	}
	return DataName(name), nil
}

// Key is the form in which names are compared: NFC, with full case folding.
func (d DataName) Key() string { return fold(string(d)) }

// Covers reports whether other is d or lies below it. The empty name covers all.
func (d DataName) Covers(other DataName) bool {
	if d == "" {
		return true
	}
	rest, ok := strings.CutPrefix(other.Key(), d.Key())
	return ok && (rest == "" || rest[0] == '/')
}

// Moved returns the name that d has once from, which must cover it, is called to.
func (d DataName) Moved(from, to DataName) (DataName, error) {
	rest := strings.Split(string(d), "/")[strings.Count(string(from), "/")+1:]
	return ParseDataName(strings.Join(append([]string{string(to)}, rest...), "/"))
}

// Name is how a person is named: a contact's nickname, or a peer id.
type Name string

// ParseName checks a nickname. It keeps its letter case; compare with Key.
func ParseName(text string) (Name, error) {
	name := Name(norm.NFC.String(strings.TrimSpace(text)))
	switch {
	case name == "":
		return "", invalidf("the name is empty")
	case len(name) > maxWordBytes:
		return "", invalidf("the name %.20q… is longer than %d bytes", text, maxWordBytes)
	case !printable(string(name)):
		return "", invalidf("the name %q has a character that cannot be shown", text)
	}
	return name, nil
}

// Key is the form in which names are compared. Nicknames ignore case, peer ids do not.
func (n Name) Key() string {
	if id, err := ParsePeerID(string(n)); err == nil {
		return string(id)
	}
	return fold(string(n))
}

func fold(text string) string {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			// Unicode's canonical caseless match: folding can undo a normal form.
			return norm.NFC.String(strings.Map(foldCherokee, cases.Fold().String(norm.NFD.String(text))))
		}
	}
	return strings.ToLower(text)
}

// foldCherokee folds to upper case, as Unicode does for this one script. Package
// cases swaps the two cases instead, which would give a name two keys.
func foldCherokee(r rune) rune {
	if unicode.Is(unicode.Cherokee, r) {
		return unicode.ToUpper(r)
	}
	return r
}

// printable keeps out what could steer a terminal or reorder the text around it.
func printable(text string) bool {
	return utf8.ValidString(text) && !strings.ContainsFunc(text, func(r rune) bool {
		return unicode.IsControl(r) || unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
	})
}
