package client_test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"testing/fstest"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
)

func TestMatchFiles(t *testing.T) {
	signed := []tacnode.ProvenFile{{Name: "album/empty", EmptyFolder: true}, {Name: "album/now a file", EmptyFolder: true}}
	for _, name := range []string{"Café", "what?", "swapped 1", "swapped 2", "gone", "link"} {
		signed = append(signed, tacnode.ProvenFile{Name: tacnode.DataName("Album/" + name), SHA256: tacnode.Hash(fmt.Sprintf("%x", sha256.Sum256([]byte(name))))})
	}
	disk, dir := fstest.MapFS{"empty": {Mode: os.ModeDir}}, t.TempDir()
	for path, content := range map[string]string{
		"cafe\u0301": "Café", "what_": "what?", "swapped 1": "swapped 2", "swapped 2": "swapped 1", "now a file": "", "more/target": "link",
	} {
		disk[path] = &fstest.MapFile{Data: []byte(content)}
	}
	disk["link"] = &fstest.MapFile{Mode: os.ModeSymlink, Data: []byte("more/target")}
	if err := os.CopyFS(dir, disk); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]string{
		".":          "{[album/empty Album/Café] map[Album/what?:what_] [album/now a file Album/swapped 1 Album/swapped 2 Album/link] [Album/gone] [more/target]} false",
		"what_":      "{[Album/what?] map[] [] [] []} true",
		"now a file": "{[] map[] [album/empty album/now a file Album/Café Album/what? Album/swapped 1 Album/swapped 2 Album/gone Album/link] [] []} false",
	} {
		match, err := client.MatchFiles(t.Context(), filepath.Join(dir, path), "album", signed)
		if got := fmt.Sprint(match, match.Whole()); err != nil || got != want {
			t.Errorf("%s: %s, %v", path, got, err)
		}
	}
}
