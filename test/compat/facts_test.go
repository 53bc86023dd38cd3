//go:build compat

package compat

import (
	"fmt"
	"maps"
	"slices"
	"testing"
)

// facts are statements about a binary, such as `get has --agree`. A later binary may add some, and must lose none.
type facts map[string]bool

func (f facts) add(format string, args ...any) { f[fmt.Sprintf(format, args...)] = true }

// addJSON adds a fact for each leaf of a decoded value. describe says what matters of a leaf or of a list's index.
func (f facts) addJSON(path string, value any, describe func(any) string) {
	switch value := value.(type) {
	case map[string]any:
		for name, field := range value {
			f.addJSON(path+"."+name, field, describe)
		}
	case []any:
		for i, item := range value {
			f.addJSON(path+"["+describe(i)+"]", item, describe)
		}
	default:
		f.add("%s is %s", path, describe(value))
	}
}

func kindOf(value any) string  { return fmt.Sprintf("%T", value) }
func valueOf(value any) string { return fmt.Sprintf("%#v", value) }

func wantKept(t *testing.T, before, after facts) {
	t.Helper()
	if len(before) == 0 {
		t.Fatal("nothing was learnt about the release")
	}
	for _, fact := range slices.Sorted(maps.Keys(before)) {
		if !after[fact] {
			t.Errorf("no longer true: %s", fact)
		}
	}
	t.Logf("%d facts of the release, %d today", len(before), len(after))
}
