// Package ignore says which files of a folder are left out: junk, and what the user excludes.
package ignore

import (
	"strings"
	"unicode/utf8"

	"github.com/git-pkgs/gitignore"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
)

// IsJunk reports whether a name, in lower case, is one that programs leave in folders for their own use.
func IsJunk(name string) bool {
	between := func(prefix, suffix string) bool {
		return strings.HasPrefix(name, prefix) && strings.HasSuffix(name[len(prefix):], suffix)
	}
	switch name {
	case ".ds_store", "thumbs.db", "desktop.ini", "icon\r":
		return true
	}
	return name != "" && (name[0] == '.' || name[0] == '~') && (between("._", "") ||
		between(".tacnode-partial-", "") || between(".syncthing.", ".tmp") || between("~syncthing~", ".tmp") ||
		// The lock files of Microsoft Office, LibreOffice, Emacs, Vim and Kate.
		between("~$", "") || between(".~lock.", "#") || between(".#", "") ||
		between(".", ".swp") || between(".", ".swo") || between(".", ".kate-swp"))
}

// Patterns are gitignore patterns that ignore case, as data names do. The zero value has none.
type Patterns struct {
	texts   []string
	matcher *gitignore.Matcher
}

// Parse refuses a pattern that would leave nothing out without a word.
func Parse(texts []string) (Patterns, error) {
	if len(texts) == 0 {
		return Patterns{}, nil
	} else if len(texts) > limits.Excludes {
		return Patterns{}, tacnode.Errorf(tacnode.ErrInvalid, "there are %d patterns to exclude, and the limit is %d: use wildcards", len(texts), limits.Excludes)
	}
	var source strings.Builder
	for _, text := range texts {
		if strings.Trim(text, " !/") == "" || strings.Contains(text, "\n") || !utf8.ValidString(text) {
			return Patterns{}, tacnode.Errorf(tacnode.ErrInvalid, "%.80q is no pattern to exclude: write one line of UTF-8, such as *.raw or /private", text)
		}
		line := tacnode.DataName(text).Key()
		if strings.HasPrefix(line, "./") {
			line = line[1:]
		} else if line[0] == '#' { // in a file, it would be a comment
			line = `\` + line
		}
		source.WriteString(line + "\n")
	}
	matcher := gitignore.New("")
	matcher.AddPatterns([]byte(source.String()), "")
	if problems := matcher.Errors(); len(problems) > 0 {
		return Patterns{}, tacnode.Errorf(tacnode.ErrInvalid, "the pattern %.80q cannot be read: %s", problems[0].Pattern, problems[0].Message)
	}
	return Patterns{texts, matcher}, nil
}

// Match returns the pattern that leaves out a path, if one does. The path is in the form of [tacnode.DataName.Key].
func (p Patterns) Match(key string, isFolder bool) (pattern string, excluded bool) {
	if p.matcher == nil || !p.matcher.MatchPath(key, isFolder) {
		return "", false
	}
	if isFolder {
		key += "/"
	}
	return p.texts[p.matcher.MatchDetail(key).Line-1], true
}

// Unused returns the patterns that exclude, and are not among the used ones.
func (p Patterns) Unused(used map[string]bool) (unused []string) {
	for _, text := range p.texts {
		if !used[text] && text[0] != '!' {
			unused = append(unused, text)
		}
	}
	return unused
}
