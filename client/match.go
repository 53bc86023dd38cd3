package client

import (
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/tacnode/tacnode"
)

// Match is how files on disk compare with those that were signed for.
type Match struct {
	// Same holds the files that are there as they were signed for.
	Same []tacnode.DataName `json:"same"`
	// Renamed gives the path of each file whose content is there only under another name,
	// as when its own is not allowed on this file system.
	Renamed   map[tacnode.DataName]string `json:"renamed"`
	Different []tacnode.DataName          `json:"different"`
	Missing   []tacnode.DataName          `json:"missing"`
	// Others holds the paths of the files on disk that were not signed for.
	Others []string `json:"others"`
}

// Whole reports whether all that was signed for is there.
func (m Match) Whole() bool { return len(m.Different)+len(m.Missing) == 0 }

// MatchFiles compares what is at a path with files below the given folder. Take those from a proof
// that proofs.VerifyProof has checked. A directory stands for the folder, and symlinks in it are not
// followed. A single file is to be any one of the files, whatever its name.
func MatchFiles(ctx context.Context, path string, folder tacnode.DataName, files []tacnode.ProvenFile) (Match, error) {
	match := Match{
		Same: []tacnode.DataName{}, Renamed: map[tacnode.DataName]string{},
		Different: []tacnode.DataName{}, Missing: []tacnode.DataName{}, Others: []string{},
	}
	file, err := os.Open(path)
	if err != nil {
		return match, err
	}
	defer file.Close()
	if info, err := file.Stat(); err != nil {
		return match, err
	} else if info.IsDir() {
		return match, match.directory(ctx, os.DirFS(path), folder, files)
	}
	hash, err := hashAll(file)
	if err != nil {
		return match, err
	}
	for _, file := range files {
		if file.SHA256 == hash {
			match.Same = append(match.Same, file.Name)
		}
	}
	if len(match.Same) == 0 {
		for _, file := range files {
			match.Different = append(match.Different, file.Name)
		}
	}
	return match, nil
}

func hashAll(r io.Reader) (tacnode.Hash, error) {
	sum := sha256.New()
	_, err := io.Copy(sum, r)
	return hashOf(sum), err
}

// onDisk is an entry of a directory. Only plain files have a hash.
type onDisk struct {
	path          string
	hash          tacnode.Hash
	folder, taken bool
}

func (m *Match) directory(ctx context.Context, dir fs.FS, folder tacnode.DataName, files []tacnode.ProvenFile) error {
	entries, err := hashTree(ctx, dir)
	if err != nil {
		return err
	}
	byName := map[string][]*onDisk{}
	for _, entry := range entries {
		key := tacnode.DataName(entry.path).Key()
		byName[key] = append(byName[key], entry)
	}
	var absent []tacnode.ProvenFile
	for _, file := range files {
		there := byName[strings.TrimPrefix(file.Name.Key(), folder.Key()+"/")]
		switch i := slices.IndexFunc(there, func(e *onDisk) bool { return e.hash == file.SHA256 && e.folder == file.EmptyFolder }); {
		case i >= 0:
			there[i].taken, m.Same = true, append(m.Same, file.Name)
		case len(there) > 0:
			there[0].taken, m.Different = true, append(m.Different, file.Name)
		default:
			absent = append(absent, file)
		}
	}
	byHash := map[tacnode.Hash][]*onDisk{}
	for _, entry := range entries {
		if !entry.taken && entry.hash != "" {
			byHash[entry.hash] = append(byHash[entry.hash], entry)
		}
	}
	for _, file := range absent {
		if same := byHash[file.SHA256]; len(same) > 0 {
			same[0].taken, m.Renamed[file.Name], byHash[file.SHA256] = true, same[0].path, same[1:]
		} else {
			m.Missing = append(m.Missing, file.Name)
		}
	}
	for _, entry := range entries {
		if !entry.taken && !entry.folder {
			m.Others = append(m.Others, entry.path)
		}
	}
	return nil
}

func hashTree(ctx context.Context, dir fs.FS) (entries []*onDisk, _ error) {
	err := fs.WalkDir(dir, ".", func(path string, entry fs.DirEntry, err error) error {
		if err = errors.Join(err, ctx.Err()); err != nil {
			return err
		}
		found := &onDisk{path: path, folder: entry.IsDir()}
		if entries = append(entries, found); !entry.Type().IsRegular() {
			return nil
		}
		file, err := dir.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
		found.hash, err = hashAll(file)
		return err
	})
	return entries, err
}
