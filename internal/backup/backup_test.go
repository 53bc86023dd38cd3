package backup

import (
	"archive/tar"
	"bytes"
	"errors"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/home"
	"github.com/tacnode/tacnode/internal/resources"
	"github.com/tacnode/tacnode/internal/store"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/internal/testkit"
)

const (
	passphrase  = "caf\u00e9 horse"
	sealedChunk = 64<<10 + 16
)

var (
	check = testkit.Check
	diary = strings.Repeat("dear diary ", 20_000)
)

// within opens a home as a node does.
func within(t *testing.T, dir string, use func(*home.Home, *store.Store, *resources.Library)) {
	h, err := home.Open(dir)
	check(t, err)
	_, err = h.Key("alice")
	check(t, err)
	records, err := store.Open(h.Path(home.StoreFile))
	check(t, err)
	library, err := resources.Open(t.Context(), tables.New(records), resources.Folder(h.Path(sharedPrefix)))
	check(t, err)
	use(h, records, library)
	check(t, errors.Join(records.Close(), h.Close()))
}

// backedUp returns a home with a diary and a retained copy, and its backup.
func backedUp(t *testing.T) (dir string, backup []byte) {
	dir = t.TempDir()
	var out bytes.Buffer
	within(t, dir, func(_ *home.Home, records *store.Store, library *resources.Library) {
		_, err := library.Put(t.Context(), "diary", strings.NewReader(diary), time.Now(), func(*tables.Tx, tacnode.Resource) error { return nil })
		copies := filepath.Join(dir, home.FilesDir, home.CopiesDir)
		check(t, errors.Join(err, os.Mkdir(copies, 0o700), os.WriteFile(filepath.Join(copies, "c"), []byte("retained"), 0o600)))
		check(t, Write(t.Context(), &out, passphrase, dir, records, library))
	})
	return dir, out.Bytes()
}

func tree(t *testing.T, dir string) map[string]string {
	files := make(map[string]string)
	check(t, filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		raw, _ := os.ReadFile(path)
		files[path] = string(raw)
		return err
	}))
	return files
}

func TestRoundTrip(t *testing.T) {
	source, backup := backedUp(t)
	if bytes.Contains(backup, []byte("diary")) {
		t.Error("the backup is not encrypted")
	}
	want, err := home.ReadIdentity(source)
	check(t, err)
	unused, err := home.Open(t.TempDir())
	check(t, err)
	_, err = unused.Key("newcomer")
	check(t, errors.Join(err, unused.Close()))

	for dir, setAside := range map[string]bool{filepath.Join(t.TempDir(), "new"): false, source: true, unused.Dir: true} {
		check(t, Restore(t.Context(), dir, bytes.NewReader(backup), "cafe\u0301 horse"))
		if got, err := home.ReadIdentity(dir); got.ID != want.ID || got.Name != want.Name {
			t.Errorf("the identity is %+v, %v", got, err)
		}
		files := tree(t, dir)
		if _, ok := files[filepath.Join(dir, "replaced-1", home.KeyFile)]; ok != setAside || slices.Contains(slices.Collect(maps.Values(files)), "retained") {
			t.Errorf("the home has %v", slices.Sorted(maps.Keys(files)))
		}
		within(t, dir, func(h *home.Home, _ *store.Store, library *resources.Library) {
			_, content, err := library.Get(t.Context(), "diary")
			check(t, err)
			got, err := io.ReadAll(content)
			check(t, errors.Join(err, content.Close()))
			if string(got) != diary || !h.Restored() || h.ConfirmRestored() != nil || h.Restored() {
				t.Error("the diary changed, or the home was not marked until confirmed")
			}
		})
	}
}

func TestAFailedRestoreChangesNothing(t *testing.T) {
	source, backup := backedUp(t)
	other := t.TempDir()
	within(t, other, func(*home.Home, *store.Store, *resources.Library) {})
	headerSize := bytes.Index(backup, []byte("\n--- ")) + len("\n--- \n") + 43 + 16 // the MAC in base64, and the nonce
	old, err := os.ReadFile(releasedBackup)
	check(t, err)
	flipped := func(at int) []byte { b := bytes.Clone(backup); b[at] ^= 2; return b }
	chunk := func(n int) int { return headerSize + n*sealedChunk }
	for name, test := range map[string]struct {
		dir, passphrase string
		file            []byte
		want            string
	}{
		"a wrong passphrase":         {source, "wrong", backup, "passphrase is wrong"},
		"no passphrase":              {source, "", backup, "empty"},
		"an empty file":              {source, passphrase, nil, "not a tacnode backup"},
		"a newer format":             {source, passphrase, sealed(t, 3), "format 3, and this tacnode reads up to 2: use a newer tacnode"},
		"another age file":           {source, passphrase, sealed(t, 0), "not a tacnode backup"},
		"a costly header":            {source, passphrase, bytes.Replace(backup, []byte(" 18\n"), []byte(" 19\n"), 1), "work factor too large"},
		"format 1, wrong passphrase": {"", passphrase, old, "passphrase is wrong"},
		"format 1, cut header":       {"", releasedPassphrase, old[:20], "cut short"},
		"format 1, a byte short":     {"", releasedPassphrase, old[:len(old)-1], "cut short"},
		"format 1's magic, newer":    {"", releasedPassphrase, []byte(format1Magic + "\x03"), "newer tacnode"},
		"a cut header":               {source, passphrase, backup[:len(ageMagic)+5], "cut short"},
		"cut between chunks":         {source, passphrase, backup[:chunk(2)], "cut short"},
		"a byte short":               {"", passphrase, backup[:len(backup)-1], "cut short"},
		"a byte more":                {source, passphrase, append(bytes.Clone(backup), 0), "altered"},
		"a flipped bit":              {"", passphrase, flipped(chunk(2) + 5), "altered"},
		"swapped chunks":             {source, passphrase, slices.Concat(backup[:chunk(1)], backup[chunk(2):chunk(3)], backup[chunk(1):chunk(2)], backup[chunk(3):]), "altered"},
		"another's home":             {other, passphrase, backup, "another identity"},
	} {
		watched, dir := test.dir, test.dir
		if dir == "" {
			watched = t.TempDir()
			dir = filepath.Join(watched, "new")
		}
		before := tree(t, watched)
		if err := Restore(t.Context(), dir, bytes.NewReader(test.file), test.passphrase); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%s: got %v, want %q", name, err, test.want)
		}
		if !maps.Equal(before, tree(t, watched)) {
			t.Errorf("%s changed the home", name)
		}
	}
	within(t, source, func(*home.Home, *store.Store, *resources.Library) {
		if err := Restore(t.Context(), source, bytes.NewReader(backup), passphrase); !errors.Is(err, home.ErrInUse) {
			t.Errorf("under a running node: %v", err)
		}
	})
}

func FuzzUnpack(f *testing.F) {
	for _, name := range []string{recordsEntry, home.KeyFile, "../outside", "/outside", sharedPrefix + "../../../outside", sharedPrefix + strings.Repeat("0", 32)} {
		var seed bytes.Buffer
		archive := tar.NewWriter(&seed)
		check(f, archive.WriteHeader(&tar.Header{Name: name, Size: 11}))
		_, err := io.WriteString(archive, "\x00\x00\x00\x02/k\x00\x00\x00\x01v")
		check(f, errors.Join(err, archive.Close()))
		f.Add(seed.Bytes())
	}
	f.Fuzz(func(t *testing.T, plain []byte) {
		outer := t.TempDir()
		dir := filepath.Join(outer, "staging")
		check(t, os.Mkdir(dir, 0o700))
		err := unpack(t.Context(), dir, bytes.NewReader(plain))
		files := tree(t, outer)
		for path := range files {
			if path != outer && !strings.HasPrefix(path, dir) {
				t.Errorf("wrote %s", path)
			}
		}
		if _, ok := files[filepath.Join(dir, home.StoreFile)]; err == nil && !ok {
			t.Error("accepted a backup with no store")
		}
	})
}
