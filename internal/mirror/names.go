package mirror

import (
	"crypto/sha256"
	"fmt"
	"iter"
	"path"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/tacnode/tacnode"
)

// PartialPrefix starts the name of a folder with files that are still on their way.
const PartialPrefix = ".tacnode-partial-"

const (
	// maxNameBytes is the longest name that common file systems take.
	maxNameBytes = 255
	// maxExtensionBytes is the longest ending that is kept when a name has to change.
	maxExtensionBytes = 16
)

var (
	deviceName = regexp.MustCompile(`(?i)^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\.|$)`)
	// shortName is Windows' second name for a long one: SSH~1 opens .ssh.
	shortName = regexp.MustCompile(`^[^.]{0,6}~[0-9]{1,6}(\.[^.]{0,3})?$`)
)

// localPath is where a file goes that lies below under, unless another is there first.
func localPath(under tacnode.DataName, file tacnode.Resource, windowsNames bool) (string, error) {
	name, err := tacnode.ParseDataName(string(file.Name))
	spelled := string(name)
	if file.Spelled != "" && norm.NFC.String(file.Spelled) == spelled {
		spelled = file.Spelled
	}
	// By parts and not by bytes: the owner's spelling of the folder may be longer or shorter.
	depth := strings.Count(string(under), "/") + 1
	parts := strings.Split(spelled, "/")
	if err != nil || name != file.Name || !under.Covers(name) || len(parts) <= depth || strings.Contains(name.Key(), PartialPrefix) {
		return "", tacnode.Errorf(tacnode.ErrInvalid, "the owner listed %.200q, which is not a safe name for a file in %s", file.Name, under)
	}
	parts = parts[depth:]
	for i, part := range parts {
		if windowsNames {
			part = forWindows(part, file.EmptyFolder || i < len(parts)-1)
		}
		parts[i] = withSuffix(part, "")
	}
	return strings.Join(parts, "/"), nil
}

func forWindows(name string, isFolder bool) string {
	name = strings.Map(func(r rune) rune {
		if strings.ContainsRune(`<>:"|?*`, r) {
			return '_'
		}
		return r
	}, name)
	if stem, ok := strings.CutSuffix(name, "."); ok {
		name = stem + "_"
	}
	if isFolder && shortName.MatchString(name) {
		name = strings.ReplaceAll(name, "~", "_")
	}
	if deviceName.MatchString(name) {
		name = "_" + name
	}
	return name
}

// withSuffix puts suffix before a name's extension. If the result is too long, a hash
// stands for the end of the name.
func withSuffix(name, suffix string) string {
	if suffix == "" && len(name) <= maxNameBytes {
		return name
	}
	extension := path.Ext(name)
	if len(extension) > maxExtensionBytes || extension == name {
		extension = ""
	}
	stem := strings.TrimSuffix(name, extension)
	if len(name)+len(suffix) > maxNameBytes {
		sum := sha256.Sum256([]byte(key(name)))
		suffix = fmt.Sprintf("-%x%s", sum[:4], suffix)
		end := min(len(stem)-1, maxNameBytes-len(suffix)-len(extension))
		for !utf8.RuneStart(stem[end]) {
			end--
		}
		stem = stem[:end]
	}
	return stem + suffix + extension
}

// numbered turns a/b.txt into "a/b (2).txt".
func numbered(at string, n int) string {
	return join(parent(at), withSuffix(path.Base(at), fmt.Sprintf(" (%d)", n)))
}

// key is the same for all the paths that some file system takes for one.
func key(at string) string { return tacnode.DataName(at).Key() }

// isHidden passes over the invisible characters that macOS ignores in a name.
func isHidden(name string) bool {
	return strings.HasPrefix(strings.TrimLeftFunc(name, func(r rune) bool { return unicode.Is(unicode.Cf, r) }), ".")
}

func isPartial(at string) bool { return strings.HasPrefix(at, PartialPrefix) }

func parent(at string) string {
	if i := strings.LastIndexByte(at, '/'); i >= 0 {
		return at[:i]
	}
	return "."
}

func join(folder, name string) string {
	if folder == "." {
		return name
	}
	return folder + "/" + name
}

// descent yields a, a/b and a/b/c for a/b/c, and nothing for ".".
func descent(at string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for i := range len(at) {
			if at[i] == '/' && !yield(at[:i]) {
				return
			}
		}
		if at != "." {
			yield(at)
		}
	}
}
