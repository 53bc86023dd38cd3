package proofs

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"strings"

	"github.com/transparency-dev/merkle/compact"
	"github.com/transparency-dev/merkle/rfc6962"

	"github.com/tacnode/tacnode"
)

const seedBytes = 32

// openSecret returns the seed, and the files with their groups. A secret is a version, the
// seed, and a byte for each file's group unless all are in the first.
func openSecret(secret []byte, files []tacnode.Resource) (seed []byte, _ []tacnode.ProvenFile, _ error) {
	switch {
	case len(secret) > 0 && secret[0] > formatVersion:
		return nil, nil, tacnode.Errorf(tacnode.ErrInvalid, "a folder receipt's secret has version %d, and this tacnode reads up to %d: upgrade it", secret[0], formatVersion)
	case len(secret) != 1+seedBytes && len(secret) != 1+seedBytes+len(files), secret[0] == 0:
		return nil, nil, malformed(folderDomain, "its secret does not fit its files")
	}
	seed, places := secret[1:1+seedBytes], secret[1+seedBytes:]
	proven := make([]tacnode.ProvenFile, len(files))
	for i, file := range files {
		proven[i] = tacnode.ProvenFile{Name: file.Name, Size: file.Size, SHA256: file.SHA256, EmptyFolder: file.EmptyFolder}
		if len(places) > 0 {
			proven[i].Group = int(places[i])
		}
	}
	return seed, proven, nil
}

// salt keeps whoever is shown one leaf, and so its neighbour's hash, from confirming a guess at that neighbour.
func salt(seed []byte, index int) []byte {
	hash := sha256.Sum256(binary.BigEndian.AppendUint64(append(make([]byte, 0, seedBytes+8), seed...), uint64(index)))
	return hash[:]
}

// leafHash refuses what could not be a file below the folder, whose name's key ends in a slash in below.
func leafHash(below string, salt []byte, file tacnode.ProvenFile) ([]byte, error) {
	if name, err := tacnode.ParseDataName(string(file.Name)); err != nil || name != file.Name || !strings.HasPrefix(name.Key(), below) {
		return nil, malformed(folderDomain, fmt.Sprintf("%.80q is no name in its folder", file.Name))
	}
	kind, content, wellFormed := byte(1), make([]byte, sha256.Size), file.Size == 0 && file.SHA256 == ""
	if !file.EmptyFolder {
		var err error
		content, err = hex.AppendDecode(content[:0], []byte(file.SHA256))
		kind, wellFormed = 0, err == nil && len(content) == sha256.Size && strings.ToLower(string(file.SHA256)) == string(file.SHA256)
	}
	if !wellFormed || file.Size < 0 || file.Group < 0 || file.Group >= MaxGroups || len(salt) != sha256.Size {
		return nil, malformed(folderDomain, fmt.Sprintf("the size, hash, group or salt of %.80q is out of range", file.Name))
	}
	leaf := append(append(make([]byte, 0, 256), salt...), kind, byte(file.Group))
	leaf = binary.BigEndian.AppendUint64(leaf, uint64(file.Size))
	return rfc6962.DefaultHasher.HashLeaf(append(append(leaf, content...), file.Name...)), nil
}

// tree is the root of a Merkle tree, and the sums of its leaves.
type tree struct {
	root         []byte
	size         int64
	files        [MaxGroups]int
	emptyFolders int
}

var ranges = compact.RangeFactory{Hash: rfc6962.DefaultHasher.HashChildren}

// buildTree shows each node to visit, which may be nil.
func buildTree(folder tacnode.DataName, seed []byte, files []tacnode.ProvenFile, visit compact.VisitFn) (t tree, err error) {
	below, leaves := folder.Key()+"/", ranges.NewEmptyRange(0)
	for i, file := range files {
		hash, err := leafHash(below, salt(seed, i), file)
		if err != nil {
			return t, err
		}
		if file.Size > math.MaxInt64-t.size {
			return t, malformed(folderDomain, "its size is out of range")
		}
		if t.size += file.Size; file.EmptyFolder {
			t.emptyFolders++
		} else {
			t.files[file.Group]++
		}
		if err := leaves.Append(hash, visit); err != nil {
			return t, err
		}
	}
	t.root, err = leaves.GetRootHash(nil)
	return t, err
}
