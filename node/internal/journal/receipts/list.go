package receipts

import (
	"bytes"
	"compress/flate"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"io"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/proofs"
)

// lists holds, by receipt, the secret and the files that it takes to prove a folder.
const lists tables.Blobs = tables.History + "receipt-files"

// Folder is a folder's receipt with its files, ready to be stored.
type Folder struct {
	receipt tacnode.Receipt
	list    []byte
}

// PackFolder does the slow part of storing a folder's receipt, outside of any transaction.
//
// A list is the number of files and each one's hash, then a DEFLATE stream of the secret
// and, for each file, how many bytes its name shares with the one before, the rest of the
// name, and its size plus one, or 0 for an empty folder.
func PackFolder(receipt tacnode.Receipt, secret []byte, files []tacnode.Resource) (Folder, error) {
	list := binary.AppendUvarint(make([]byte, 0, 48*len(files)), uint64(len(files)))
	rest := appendText(nil, string(secret))
	var before tacnode.DataName
	for _, file := range files {
		hash, size := [sha256.Size]byte{}, uint64(0)
		if !file.EmptyFolder {
			raw, err := hex.AppendDecode(hash[:0], []byte(file.SHA256))
			if size = uint64(file.Size) + 1; err != nil || len(raw) != len(hash) {
				return Folder{}, tacnode.Errorf(tacnode.ErrInvalid, "%q has no SHA-256", file.Name)
			}
		}
		shared := 0
		for shared < min(len(before), len(file.Name)) && before[shared] == file.Name[shared] {
			shared++
		}
		list, before = append(list, hash[:]...), file.Name
		rest = appendText(binary.AppendUvarint(rest, uint64(shared)), string(file.Name[shared:]))
		rest = binary.AppendUvarint(rest, size)
	}
	packed := bytes.NewBuffer(list)
	w, err := flate.NewWriter(packed, flate.BestSpeed)
	if err != nil {
		return Folder{}, err
	}
	_, err = w.Write(rest)
	err = errors.Join(err, w.Close())
	return Folder{receipt, packed.Bytes()}, err
}

func appendText(to []byte, text string) []byte {
	return append(binary.AppendUvarint(to, uint64(len(text))), text...)
}

// Keep stores the receipt of a folder that this node gave.
func (f Folder) Keep(tx *tables.Tx) error {
	lists.Put(tx, string(f.receipt.ID), f.list)
	return Keep(tx, f.receipt)
}

// unpacker reads a list. Past its end it returns zeros, and notes that.
type unpacker struct {
	rest []byte
	cut  bool
}

func (u *unpacker) number() uint64 {
	n, length := binary.Uvarint(u.rest)
	u.rest, u.cut = u.rest[max(length, 0):], u.cut || length <= 0
	return n
}

func (u *unpacker) take(length uint64) (taken []byte) {
	if u.cut = u.cut || length > uint64(len(u.rest)); !u.cut {
		taken, u.rest = u.rest[:length], u.rest[length:]
	}
	return taken
}

func unpack(list []byte) (secret []byte, files []tacnode.Resource, ok bool) {
	u := &unpacker{rest: list}
	hashes := u.take(min(u.number(), uint64(len(list))) * sha256.Size)
	var err error
	if u.rest, err = io.ReadAll(flate.NewReader(bytes.NewReader(u.rest))); err != nil {
		return nil, nil, false
	}
	secret, files = u.take(u.number()), make([]tacnode.Resource, len(hashes)/sha256.Size)
	var name tacnode.DataName
	for i := range files {
		name = name[:min(u.number(), uint64(len(name)))]
		name += tacnode.DataName(u.take(u.number()))
		files[i] = tacnode.Resource{Name: name, EmptyFolder: true}
		if size := u.number(); size > 0 {
			files[i] = tacnode.Resource{Name: name, Size: int64(size - 1), SHA256: tacnode.Hash(hex.EncodeToString(hashes[i*sha256.Size:][:sha256.Size]))}
		}
	}
	return secret, files, !u.cut
}

// Prove returns the proof of a folder's receipt: for the named file alone, or with no name for all.
func Prove(tx *tables.Tx, id tacnode.ReceiptID, name tacnode.DataName) (tacnode.Proof, error) {
	receipt, err := Find(tx, id)
	if err != nil {
		return tacnode.Proof{}, err
	}
	whole, err := proveFolder(tx, receipt)
	if err != nil || name == "" {
		return whole, err
	}
	file, err := findFile(whole, name)
	if err != nil {
		return tacnode.Proof{}, err
	}
	return proofs.ProveFile(whole, file.Name)
}

func proveFolder(tx *tables.Tx, receipt tacnode.Receipt) (tacnode.Proof, error) {
	if receipt.Look {
		return tacnode.Proof{}, tacnode.Errorf(tacnode.ErrInvalid, "receipt %s is for a look, and names no file: save it with tacnode receipt show %[1]s --json", receipt.ID)
	} else if receipt.Folder == nil {
		return tacnode.Proof{}, tacnode.Errorf(tacnode.ErrInvalid, "receipt %s is for the one file %q, and is its own proof: save it with tacnode receipt show %[1]s --json", receipt.ID, receipt.Data)
	}
	secret, files, err := readList(tx, receipt.ID)
	if err != nil {
		return tacnode.Proof{}, err
	}
	return proofs.ProveFolder(receipt, secret, files)
}

func readList(tx *tables.Tx, id tacnode.ReceiptID) (secret []byte, files []tacnode.Resource, _ error) {
	list, err := lists.Get(tx, string(id))
	if err != nil {
		return nil, nil, err
	}
	secret, files, ok := unpack(list)
	if !ok {
		return nil, nil, tacnode.Errorf(tacnode.ErrCorrupt, "the list of files of receipt %s is damaged: restore a backup", id)
	}
	return secret, files, nil
}

// Files returns all that a folder's receipt covers.
func Files(tx *tables.Tx, id tacnode.ReceiptID) ([]tacnode.Resource, error) {
	_, files, err := readList(tx, id)
	return files, err
}

// findFile takes a file's whole name, or else its name within the folder.
func findFile(whole tacnode.Proof, name tacnode.DataName) (tacnode.ProvenFile, error) {
	name, err := tacnode.ParseDataName(string(name))
	if err != nil {
		return tacnode.ProvenFile{}, err
	}
	for _, key := range []string{name.Key(), (whole.Receipt.Data + "/" + name).Key()} {
		for _, file := range whole.Files {
			if file.Name.Key() == key {
				return file, nil
			}
		}
	}
	return tacnode.ProvenFile{}, tacnode.Errorf(tacnode.ErrNotFound, "receipt %s covers no file %q, only those that its request brought: tacnode receipt files %[1]s lists them", whole.Receipt.ID, name)
}
