package resources

import (
	"errors"
	"io"
	"iter"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
)

// names is a source whose files are all being rewritten when they are asked for.
type names []tacnode.DataName

func (names) Get(tacnode.DataName) (tacnode.Resource, io.ReadSeekCloser, error) {
	return tacnode.Resource{}, nil, tacnode.ErrTryLater
}

func (n names) Unavailable(tacnode.DataName) []tacnode.DataName { return n }

func (n names) Walk(under, after tacnode.DataName) iter.Seq[tacnode.Resource] {
	return func(yield func(tacnode.Resource) bool) {
		for _, name := range n {
			if under.Covers(name) && name.Key() > after.Key() && !yield(tacnode.Resource{Name: name}) {
				return
			}
		}
	}
}

func walked(t *testing.T, lib *Library, under, after tacnode.DataName) (all names) {
	for r, err := range lib.Walk(t.Context(), under, after) {
		check(t, err)
		all = append(all, r.Name)
	}
	return all
}

func TestWalkGoesInKeyOrderFromAnyPlace(t *testing.T) {
	lib := library(t, "b0", "a/x", "a", "B.txt", "a b", "c/d")
	check(t, errors.Join(lib.Mount("b", names{"b/1", "b/2"}), lib.Mount("b c", names{"b c/1"})))
	all := names{"a", "a b", "a/x", "b c/1", "B.txt", "b/1", "b/2", "b0", "c/d"}
	for i, after := range append(names{""}, all...) {
		if got := walked(t, lib, "", after); !slices.Equal(got, all[i:]) {
			t.Errorf("after %q: %q", after, got)
		}
	}
	for under, want := range map[tacnode.DataName]names{"A": {"a", "a/x"}, "B": {"b/1", "b/2"}, "b/2": {"b/2"}, "d": nil} {
		if got := walked(t, lib, under, ""); !slices.Equal(got, want) {
			t.Errorf("under %q: %q", under, got)
		}
	}
	if got := lib.Unavailable("b c/1"); len(got) != 1 || lib.Unavailable("a") != nil {
		t.Errorf("unavailable: %q", got)
	}
}

func TestStoredAndMountedNamesNeverOverlap(t *testing.T) {
	lib := library(t, "a/b")
	check(t, lib.Mount("m/n", names{}))
	for _, name := range (names{"A", "a/B", "a/b/c", "M", "m/N", "m/n/o"}) {
		if err := lib.Mount(name, names{}); !errors.Is(err, tacnode.ErrInvalid) {
			t.Errorf("a mount at %q: %v", name, err)
		}
	}
	for _, name := range (names{"M", "m/N", "m/n/o"}) {
		_, putErr := lib.Put(t.Context(), name, strings.NewReader("x"), time.Now(), admitAll)
		if _, err := lib.Remove(t.Context(), name); !errors.Is(err, tacnode.ErrInvalid) || !errors.Is(putErr, tacnode.ErrInvalid) {
			t.Errorf("%q: put %v, removed %v", name, putErr, err)
		}
	}
	wantFiles(t, lib, 1)
	lib.Unmount("M/N")
	put(t, lib, "m/n/o", "x")
}
