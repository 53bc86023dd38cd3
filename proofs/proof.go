package proofs

import (
	"encoding/hex"
	"slices"

	"github.com/transparency-dev/merkle/compact"
	"github.com/transparency-dev/merkle/proof"
	"github.com/transparency-dev/merkle/rfc6962"

	"github.com/tacnode/tacnode"
)

// ProveFolder returns the proof of all the files of a folder's receipt, given as they were signed for.
func ProveFolder(receipt tacnode.Receipt, secret []byte, files []tacnode.Resource) (tacnode.Proof, error) {
	seed, proven, err := openSecret(secret, files)
	return tacnode.Proof{Version: formatVersion, Receipt: receipt, Files: proven, Seed: seed}, err
}

// ProveFile cuts the proof of a whole folder down to one file. The result confirms no guess at another.
func ProveFile(whole tacnode.Proof, name tacnode.DataName) (tacnode.Proof, error) {
	if len(whole.Seed) != seedBytes {
		return tacnode.Proof{}, tacnode.Errorf(tacnode.ErrInvalid, "the proof of one file is made from that of the whole folder")
	}
	key := name.Key()
	index := slices.IndexFunc(whole.Files, func(file tacnode.ProvenFile) bool { return file.Name.Key() == key })
	if index < 0 {
		return tacnode.Proof{}, tacnode.Errorf(tacnode.ErrNotFound, "receipt %s covers no file %q: a receipt covers only what that request brought", whole.Receipt.ID, name)
	}
	nodes, err := proof.Inclusion(uint64(index), uint64(len(whole.Files)))
	if err != nil {
		return tacnode.Proof{}, err
	}
	path := make([][]byte, len(nodes.IDs))
	if _, err = buildTree(whole.Receipt.Data, whole.Seed, whole.Files, func(id compact.NodeID, hash []byte) {
		if at := slices.Index(nodes.IDs, id); at >= 0 {
			path[at] = hash
		}
	}); err != nil {
		return tacnode.Proof{}, err
	}
	path, err = nodes.Rehash(path, rfc6962.DefaultHasher.HashChildren)
	return tacnode.Proof{
		Version: formatVersion, Receipt: whole.Receipt, Files: []tacnode.ProvenFile{whole.Files[index]},
		Inclusion: &tacnode.Inclusion{Index: index, Salt: salt(whole.Seed, index), Path: path},
	}, err
}

// VerifyProof checks both signatures of a proof's receipt, and that it covers the proof's
// files. It returns the receipt as it was signed, whatever the proof's copy repeats of it.
func VerifyProof(p tacnode.Proof) (tacnode.Receipt, error) {
	switch {
	case p.Version > formatVersion:
		return tacnode.Receipt{}, tacnode.Errorf(tacnode.ErrInvalid, "the proof has version %d, and this tacnode reads up to %d: upgrade it", p.Version, formatVersion)
	case p.Version < 1:
		return tacnode.Receipt{}, tacnode.Errorf(tacnode.ErrCorrupt, "the proof has no version")
	}
	signed, err := decodeReceipt(p.Receipt.Signed)
	if err != nil {
		return tacnode.Receipt{}, err
	}
	receipt, err := verifyFolderReceipt(signed)
	switch {
	case err != nil:
	case p.Inclusion == nil && len(p.Seed) == seedBytes:
		err = receipt.covers(p.Seed, p.Files)
	case p.Inclusion != nil && len(p.Seed) == 0 && len(p.Files) == 1:
		err = receipt.includes(p.Files[0], p.Inclusion)
	default:
		err = tacnode.Errorf(tacnode.ErrCorrupt, "the proof is neither of a whole folder nor of one file")
	}
	if err != nil {
		return tacnode.Receipt{}, err
	}
	return receipt.Export()
}

func (r *FolderReceipt) includes(file tacnode.ProvenFile, in *tacnode.Inclusion) error {
	leaf, err := leafHash(r.Request.Data.Key()+"/", in.Salt, file)
	if err != nil {
		return err
	}
	if in.Index < 0 || file.Group >= len(r.Groups) || file.Size > r.Size || slices.ContainsFunc(in.Path, func(hash []byte) bool { return len(hash) != len(leaf) }) {
		return errOtherFiles
	}
	root, err := proof.RootFromInclusionProof(rfc6962.DefaultHasher, uint64(in.Index), uint64(r.Files+r.EmptyFolders), leaf, in.Path)
	if err != nil || tacnode.Hash(hex.EncodeToString(root)) != r.Root {
		return errOtherFiles
	}
	return nil
}
