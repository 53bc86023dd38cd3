package client_test

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
)

// owner stands in for the far end of a transfer.
type owner struct {
	data map[tacnode.DataName]string
	// refused is listed, but not given.
	refused tacnode.DataName
	// cutAfter, if set, is how many bytes pass before the connection breaks.
	cutAfter int64
	// instead, if set, is sent in place of what was signed for.
	instead string
	// claimed is added to each size.
	claimed int64
	offsets []int64
}

func (o *owner) List(context.Context, tacnode.Name, tacnode.DataName, ...tacnode.Purpose) (tacnode.Listing, error) {
	listing := tacnode.Listing{Complete: true}
	for _, name := range slices.Sorted(maps.Keys(o.data)) {
		listing.Items = append(listing.Items, tacnode.Offer{Name: name, Size: o.claimed})
	}
	return listing, nil
}

func (o *owner) Get(_ context.Context, request tacnode.Request) (*tacnode.Download, error) {
	content, ok := o.data[request.Data]
	if !ok || request.Data == o.refused {
		return nil, tacnode.ErrRefused
	}
	download := &tacnode.Download{Receipt: tacnode.Receipt{
		Data: request.Data, Size: o.claimed + int64(len(content)), SHA256: tacnode.Hash(fmt.Sprintf("%x", sha256.Sum256([]byte(content)))),
	}}
	if request.Resume.SHA256 == download.Receipt.SHA256 {
		download.Offset = request.Resume.Offset
	}
	o.offsets = append(o.offsets, download.Offset)
	if o.instead != "" {
		content = o.instead
	}
	var body io.Reader = strings.NewReader(content[download.Offset:])
	if o.cutAfter > 0 {
		body = io.MultiReader(io.LimitReader(body, o.cutAfter), iotest.ErrReader(tacnode.ErrUnreachable))
	}
	download.ReadCloser = io.NopCloser(body)
	return download, nil
}

// files returns the content of every plain file below dir.
func files(t *testing.T, dir string) map[string]string {
	t.Helper()
	found := map[string]string{}
	must(t, fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		content, err := os.ReadFile(filepath.Join(dir, path))
		found[path] = string(content)
		return err
	}))
	return found
}

func wantFiles(t *testing.T, dir string, want map[string]string) {
	t.Helper()
	if got := files(t, dir); !maps.Equal(got, want) {
		t.Errorf("files are %q, want %q", got, want)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestFileResumes(t *testing.T) {
	for name, test := range map[string]struct {
		meanwhile func(o *owner, part string) error
		offsets   []int64
	}{
		"where it stopped":    {func(*owner, string) error { return nil }, []int64{0, 4}},
		"if the data changed": {func(o *owner, _ string) error { o.data["x"] = "another version"; return nil }, []int64{0, 0}},
		"if the part is bad":  {func(_ *owner, part string) error { return os.WriteFile(part, []byte("01?3"), 0o600) }, []int64{0, 4, 0}},
		"if others could have written the part": {
			func(_ *owner, part string) error { return os.Chmod(filepath.Dir(part), 0o777) }, []int64{0, 0},
		},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			path := filepath.Join(dir, "out")
			must(t, os.WriteFile(path, []byte("old"), 0o600))
			o := &owner{data: map[tacnode.DataName]string{"x": "0123456789"}, cutAfter: 4}
			saver := client.Saver{Source: o}
			if _, err := saver.File(t.Context(), tacnode.Request{Data: "x"}, path); !errors.Is(err, tacnode.ErrUnreachable) {
				t.Fatal(err)
			}
			left := files(t, dir)
			if left["out"] != "old" || len(left) != 2 {
				t.Fatalf("after the cut: %q", left)
			}
			delete(left, "out")
			must(t, test.meanwhile(o, filepath.Join(dir, slices.Collect(maps.Keys(left))[0])))

			o.cutAfter = 0
			_, err := saver.File(t.Context(), tacnode.Request{Data: "x"}, path)
			must(t, err)
			wantFiles(t, dir, map[string]string{"out": o.data["x"]})
			if !slices.Equal(o.offsets, test.offsets) {
				t.Errorf("transfers began at %v, want %v", o.offsets, test.offsets)
			}
		})
	}
}

func TestFileLeavesNothingAfterAFailure(t *testing.T) {
	data := map[tacnode.DataName]string{"x": "signed"}
	for name, test := range map[string]struct {
		owner owner
		want  error
	}{
		"other bytes": {owner{data: data, instead: "forged"}, tacnode.ErrCorrupt},
		"too few":     {owner{data: data, instead: "sig"}, tacnode.ErrCorrupt},
		"too many":    {owner{data: data, instead: "signed and more"}, tacnode.ErrCorrupt},
		"refused":     {owner{data: data, refused: "x"}, tacnode.ErrRefused},
	} {
		dir := t.TempDir()
		_, err := client.Saver{Source: &test.owner}.File(t.Context(), tacnode.Request{Data: "x"}, filepath.Join(dir, "out"))
		if left, _ := os.ReadDir(dir); !errors.Is(err, test.want) || len(left) > 0 {
			t.Errorf("%s: %v, and left %v", name, err, left)
		}
	}
}

func TestFileAsksOnlyIfItCanSave(t *testing.T) {
	dir := t.TempDir()
	o := &owner{data: map[tacnode.DataName]string{"x": "data"}}
	for _, path := range []string{dir, filepath.Join(dir, "no", "such")} {
		if _, err := (client.Saver{Source: o}).File(t.Context(), tacnode.Request{Data: "x"}, path); !errors.Is(err, tacnode.ErrInvalid) || len(o.offsets) > 0 {
			t.Errorf("%s: %v, after %d requests", path, err, len(o.offsets))
		}
	}
}

func TestFolderComesWholeMinusWhatIsRefused(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	o := &owner{refused: "Straße/secret", data: map[tacnode.DataName]string{
		"Straße/a": "one", "Straße/sub/.b": "two", "Straße/empty": "", "Straße/secret": "no",
	}}
	for _, offsets := range [][]int64{{0, 0, 0}, {3, 0, 3}} { // the second time, nothing moves
		o.offsets = nil
		folder, err := client.Saver{Source: o}.Folder(t.Context(), tacnode.Request{Data: "STRASSE"}, dir)
		must(t, err)
		wantFiles(t, dir, map[string]string{"a": "one", "sub/.b": "two", "empty": ""})
		if len(folder.Saved) != 3 || len(folder.Skipped) != 1 || !errors.Is(folder.Skipped[0].Err, tacnode.ErrRefused) || !slices.Equal(o.offsets, offsets) {
			t.Errorf("got %+v, from offsets %v", folder, o.offsets)
		}
	}
}

func TestFolderDistrustsTheOwnersNames(t *testing.T) {
	top := t.TempDir()
	dir := filepath.Join(top, "in")
	must(t, os.Mkdir(dir, 0o700))
	must(t, os.WriteFile(filepath.Join(dir, "mine"), []byte("mine"), 0o600))
	must(t, os.WriteFile(filepath.Join(top, "outside"), []byte("outside"), 0o600))
	must(t, os.Symlink(top, filepath.Join(dir, "up")))
	must(t, os.Symlink(filepath.Join(top, "outside"), filepath.Join(dir, "link")))
	o := &owner{data: map[tacnode.DataName]string{"f/good": "good"}}
	for _, name := range []tacnode.DataName{
		"f/../escaped", tacnode.DataName(top + "/absolute"), "f//empty", `f/..\escaped`, "other/x", "fx/y", "f/\x1b[2J",
		"f/up/escaped", "f/link", "f/good/below-a-file", "f/.tacnode-partial-00/x", tacnode.DataName("f/" + strings.Repeat("n", 300)),
		"f/mine", "f/.profile",
	} {
		o.data[name] = "theirs"
	}

	folder, err := client.Saver{Source: o}.Folder(t.Context(), tacnode.Request{Data: "f"}, dir)
	must(t, err)
	wantFiles(t, top, map[string]string{"outside": "outside", "in/mine": "mine", "in/good": "good"})
	if len(folder.Skipped) != len(o.data)-1 {
		t.Errorf("skipped only %q", folder.Skipped)
	}

	_, err = client.Saver{Source: o, Overwrite: true}.Folder(t.Context(), tacnode.Request{Data: "f"}, dir)
	must(t, err)
	wantFiles(t, top, map[string]string{"outside": "outside", "in/mine": "theirs", "in/good": "good", "in/.profile": "theirs"})
}

func TestAnEmptyOfferIsARefusal(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	_, err := client.Saver{Source: &owner{}}.Folder(t.Context(), tacnode.Request{Data: "f"}, dir)
	if _, made := os.Stat(dir); !errors.Is(err, tacnode.ErrRefused) || made == nil {
		t.Errorf("%v; the folder: %v", err, made)
	}
}

// releasedOwner is behind a node that asks for folders, and does not know that request.
type releasedOwner struct{ *owner }

func (releasedOwner) GetFolder(context.Context, tacnode.FolderRequest) (*tacnode.FolderDownload, error) {
	return nil, errors.ErrUnsupported
}

func TestAReleasedOwnersHiddenFileComesLater(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	o := &owner{data: map[tacnode.DataName]string{"f/sub/a": "one"}}
	saver := client.Saver{Source: releasedOwner{o}, Home: t.TempDir()}
	_, err := saver.Folder(t.Context(), tacnode.Request{Data: "f"}, dir)
	must(t, err)
	o.data["f/.later"] = "two"
	folder, err := saver.Folder(t.Context(), tacnode.Request{Data: "f"}, dir)
	must(t, err)
	wantFiles(t, dir, map[string]string{"sub/a": "one", ".later": "two"})
	if folder.Saved[0].Change != client.FileUnchanged || folder.Saved[1].Change != client.FileNew || len(folder.Receipts) != 2 {
		t.Errorf("got %+v", folder)
	}
}

func TestSavingNothingIsAnError(t *testing.T) {
	o := &owner{refused: "f/a", data: map[tacnode.DataName]string{"f/a": "one"}}
	folder, err := client.Saver{Source: o}.Folder(t.Context(), tacnode.Request{Data: "f"}, t.TempDir())
	if !errors.Is(err, tacnode.ErrRefused) || len(folder.Skipped) != 1 {
		t.Errorf("got %+v, %v", folder, err)
	}
}

func TestWhatCannotFitIsNotBegun(t *testing.T) {
	dir := t.TempDir()
	o := &owner{data: map[tacnode.DataName]string{"f/a": "one"}, claimed: 1 << 62}
	_, fileErr := client.Saver{Source: o}.File(t.Context(), tacnode.Request{Data: "f/a"}, filepath.Join(dir, "a"))
	_, folderErr := client.Saver{Source: o}.Folder(t.Context(), tacnode.Request{Data: "f"}, dir)
	for _, err := range []error{fileErr, folderErr} {
		if !errors.Is(err, tacnode.ErrInvalid) || !strings.Contains(err.Error(), "make room") || len(o.offsets) != 1 {
			t.Errorf("%v, after %d requests", err, len(o.offsets))
		}
	}
	wantFiles(t, dir, map[string]string{})
}
