package browse

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/testkit"
)

// tree has a file for each name, each larger and older than the one before. A name that ends in a slash is an empty folder.
func tree(walks *int, names ...string) Files {
	var files []File
	for i, name := range names {
		name, empty := strings.CutSuffix(name, "/")
		files = append(files, File{Resource: tacnode.Resource{Name: tacnode.DataName(name), EmptyFolder: empty, Size: int64(i + 1), Modified: time.Unix(int64(1000-i), 0)}})
	}
	slices.SortFunc(files, func(a, b File) int { return strings.Compare(a.Name.Key(), b.Name.Key()) })
	return func(under tacnode.DataName) iter.Seq2[File, error] {
		*walks++
		return func(yield func(File, error) bool) {
			for _, file := range files {
				if under.Covers(file.Name) && !yield(file, nil) {
					return
				}
			}
		}
	}
}

func pageOf(t testing.TB, p *Pages, r tacnode.BrowseRequest, stamp uint64, files Files) tacnode.BrowsePage {
	t.Helper()
	r, err := Check("", r)
	testkit.Check(t, err)
	page, err := p.Page(t.Context(), r, stamp, files)
	testkit.Check(t, err)
	return page
}

func TestPages(t *testing.T) {
	files := tree(new(int), "b10.txt", "b9.txt", "Straße/a.txt", "STRASSE/in/sea.jpg", "Straße/in.txt", "Straße/none/", "a/x", "a.txt", "Straße/in/z/sea.png")
	for want, r := range map[string]tacnode.BrowseRequest{
		"a:1 Straße:4 a.txt b9.txt b10.txt":                     {},
		"Straße:4 a:1 a.txt b9.txt b10.txt":                     {Sort: tacnode.BySize, Descending: true},
		"a.txt b9.txt":                                          {Sort: tacnode.ByModified, Offset: 2, Limit: 2},
		"STRASSE/in:2 Straße/none:0 Straße/a.txt Straße/in.txt": {Folder: "strasse"},
		"Straße/in/z:1 Straße/in/z/sea.png":                     {Folder: "Straße", Search: " Z  IN "},
		"STRASSE/in/sea.jpg Straße/in/z/sea.png":                {Search: "sea"},
		"a/x": {Folder: "a/x"},
		"":    {Folder: "Straße/none"},
	} {
		var got []string
		for _, e := range pageOf(t, NewPages(), r, 0, files).Entries {
			if got = append(got, string(e.Name)); e.Kind == tacnode.KindFolder {
				got[len(got)-1] += fmt.Sprint(":", e.Files)
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%+v: got %q, want %q", r, got, want)
		}
	}
	if page := pageOf(t, NewPages(), tacnode.BrowseRequest{Offset: 1, Limit: 1}, 0, files); page.Total != 5 || page.Files != 8 || page.Entries[0].Cover != "STRASSE/in/sea.jpg" {
		t.Errorf("got %+v", page)
	}
}

func TestFurtherPagesCostNoWalk(t *testing.T) {
	var walks int
	p, files := NewPages(), tree(&walks, "a", "b", "c")
	first := pageOf(t, p, tacnode.BrowseRequest{Limit: 1}, 0, files)
	if far := pageOf(t, p, tacnode.BrowseRequest{Offset: 9}, 0, files); walks != 1 || len(far.Entries) != 0 || far.View != first.View {
		t.Errorf("%d walks for %+v", walks, far)
	}
	if changed := pageOf(t, p, tacnode.BrowseRequest{}, 1, tree(&walks, "a")); changed.Total != 1 || changed.View == first.View {
		t.Errorf("after a change: %+v", changed)
	}
}

func TestBadRequests(t *testing.T) {
	for _, r := range []tacnode.BrowseRequest{{Folder: "albums"}, {Folder: "album/../x"}, {Sort: "colour"}, {Offset: -1}, {Limit: 1001}, {Prefetch: 101}, {Search: strings.Repeat("x", 300)}} {
		if _, err := Check("album", r); !errors.Is(err, tacnode.ErrInvalid) {
			t.Errorf("%+v: %v", r, err)
		}
	}
}

func TestNoTypeCanRunAScript(t *testing.T) {
	const text = "text/plain; charset=utf-8"
	for head, want := range map[string]string{
		"<!DOCTYPE html><script>": text, `<?xml version="1.0"?><svg/>`: text, "<svg onload=1>": text, "%PDF-1.7": Opaque, "\x00\x01": Opaque,
		"GIF89a<script>": "image/gif", "\x00\x00\x00\x14ftypqt  ": "video/mp4", "\xff\xfb\x90\x00": "audio/mpeg", "fLaC\x00": "audio/flac",
	} {
		if got := TypeOf([]byte(head)); got != want {
			t.Errorf("%q is %s, want %s", head, got, want)
		}
	}
	if got := Safe("image/svg+xml"); got != Opaque {
		t.Errorf("an owner's word makes it %s", got)
	}
}
