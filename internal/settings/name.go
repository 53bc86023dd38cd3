package settings

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/atomicfile"
)

// nameLine finds the name's value, without the comment after it.
var nameLine = regexp.MustCompile(`(?m)^\x{feff}?name:([ \t]*(?:"(?:[^"\\\n]|\\.)*"|'[^\n]*'|[^\r\n]*?))(?:[ \t]+#[^\n]*)?\r?$`)

// SetName changes the name in a home's settings, and leaves the rest of the file as it is.
func SetName(dir string, name tacnode.Name) error {
	path := filepath.Join(dir, File)
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	raw, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return atomicfile.Write(path, Template(name))
	} else if err != nil {
		return fmt.Errorf("cannot read the settings: %w", err)
	}
	want, err := parse(path, raw)
	if err != nil {
		return err
	}
	want.Name = name
	edited := fmt.Appendf(slices.Clone(raw), "\nname: %q\n", name)
	if at := nameLine.FindSubmatchIndex(raw); at != nil {
		edited = slices.Concat(raw[:at[2]], fmt.Appendf(nil, " %q", name), raw[at[3]:])
	}
	if got, err := parse(path, edited); err != nil || !reflect.DeepEqual(got, want) {
		return tacnode.Errorf(tacnode.ErrInvalid, "the name in %s is not on a line of its own, in UTF-8: change it there, and restart the daemon", path)
	}
	return atomicfile.Write(path, edited)
}
