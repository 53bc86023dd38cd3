package mirror

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/tacnode/tacnode"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// wantOnDisk passes over links.
func wantOnDisk(t *testing.T, dir string, want tree) {
	t.Helper()
	got := tree{}
	must(t, fs.WalkDir(os.DirFS(dir), ".", func(at string, entry fs.DirEntry, err error) error {
		if content, err := os.ReadFile(filepath.Join(dir, at)); err == nil && entry.Type().IsRegular() {
			got[at] = string(content)
		} else if inside, _ := os.ReadDir(filepath.Join(dir, at)); entry.IsDir() && len(inside) == 0 && at != "." {
			got[at+"/"] = ""
		}
		return err
	}))
	if !maps.Equal(got, want) {
		t.Errorf("the disk has %q, want %q", got, want)
	}
}

func TestOnARealDisk(t *testing.T) {
	for name, trees := range reshapings {
		t.Run(name, func(t *testing.T) {
			home, dir := t.TempDir(), filepath.Join(t.TempDir(), "new", "dir")
			for _, files := range trees[:2] {
				_, err := Mirror{Source: &owner{files: files}, Dir: dir}.Save(t.Context(), request, home)
				must(t, err)
			}
			wantOnDisk(t, dir, outcome(trees))
		})
	}
}

func TestARealFileResumesWithItsTimeAndRunBit(t *testing.T) {
	home, dir := t.TempDir(), t.TempDir()
	o := &owner{files: tree{"run": "#!/bin/sh"}, cutAfter: 4}
	m := Mirror{Source: o, Dir: dir}
	if _, err := m.Save(t.Context(), request, home); !errors.Is(err, tacnode.ErrUnreachable) {
		t.Fatal(err)
	}
	o.cutAfter = 0
	_, err := m.Save(t.Context(), request, home)
	must(t, err)
	wantOnDisk(t, dir, o.files)
	info, err := os.Stat(filepath.Join(dir, "run"))
	must(t, err)
	if o.sent != len(o.files["run"]) || !sameTime(info.ModTime(), ownersTime) || (info.Mode() != 0o700 && runtime.GOOS != "windows") {
		t.Errorf("%v from %v, after %d bytes", info.Mode(), info.ModTime(), o.sent)
	}
}

func TestAHostileOwnerWritesNothingOutside(t *testing.T) {
	top := t.TempDir()
	dir := filepath.Join(top, "in")
	must(t, os.MkdirAll(filepath.Join(dir, ".ssh"), 0o700))
	must(t, os.WriteFile(filepath.Join(top, "outside"), []byte("mine"), 0o600))
	for link, target := range map[string]string{"up": top, "link": filepath.Join(top, "outside"), "inward": ".ssh"} {
		must(t, os.Symlink(target, filepath.Join(dir, link)))
	}
	o := &owner{files: tree{"1": "", "2": "", "3": "", "4": "", "5": "", "6": "", "7": "good", "8": "twice"}}
	for _, at := range []string{"../escaped", "/empty", `..\escaped`, "\x1b[2J", "up/escaped", "up/made/", "link", "inward/key", PartialPrefix + "0/x"} {
		o.files[at] = "theirs"
	}
	o.tamper = func(grant *tacnode.FolderGrant) {
		for i := range grant.Files {
			switch file := &grant.Files[i]; file.Name {
			case "f/1":
				file.Name = tacnode.DataName(top + "/absolute")
			case "f/2":
				file.Name = "other/x"
			case "f/3":
				file.Name = "f"
			case "f/4":
				file.SHA256 = tacnode.Hash("../../" + strings.Repeat("a", 58))
			case "f/5":
				file.Size = -1
			case "f/6":
				file.Size, file.Offset = 1, 1
			case "f/7":
				file.Spelled = "f/../spelled"
			case "f/8":
				file.Name = "f/7"
			}
		}
	}
	result, err := Mirror{Source: o, Dir: dir, Overwrite: true}.Save(t.Context(), request, "")
	must(t, err)
	wantOnDisk(t, top, tree{"outside": "mine", "in/7": "good", "in/.ssh/": ""})
	if len(result.Skipped) != len(o.files)-1 {
		t.Errorf("skipped only %q", result.Skipped)
	}
}

func TestOneProcessSavesAFolderAtATime(t *testing.T) {
	home, dir := t.TempDir(), t.TempDir()
	var second error
	o := &owner{files: tree{"a": "1"}, midway: func() {
		_, second = Mirror{Source: &owner{}, Dir: dir}.Save(t.Context(), request, home)
	}}
	_, err := Mirror{Source: o, Dir: dir}.Save(t.Context(), request, home)
	if err != nil || !errors.Is(second, tacnode.ErrTryLater) || !WasSaved(t.Context(), nil, home, request, dir) {
		t.Errorf("the first: %v; the second: %v", err, second)
	}
}

func TestNothingStaysIfNothingCame(t *testing.T) {
	home, top := t.TempDir(), t.TempDir()
	_, err := Mirror{Source: &owner{}, Dir: filepath.Join(top, "a", "b")}.Save(t.Context(), request, home)
	must(t, err)
	wantOnDisk(t, top, tree{})
	wantOnDisk(t, home, tree{"saved/": ""})
}

func BenchmarkSmallFiles(b *testing.B) {
	o := &owner{files: tree{}}
	for i := range 10_000 {
		o.files[fmt.Sprintf("%d/%d", i/100, i)] = fmt.Sprintf("%1000d", i)
	}
	for b.Loop() {
		_, err := Mirror{Source: o, Dir: b.TempDir()}.Save(b.Context(), request, b.TempDir())
		must(b, err)
	}
}
