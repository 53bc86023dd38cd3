package tacnode

// ReceiptFolder is what a receipt says about a folder. It names no file: a [Proof] does.
type ReceiptFolder struct {
	Files        int `json:"files"`
	EmptyFolders int `json:"empty_folders"`
	// Root is that of a Merkle tree over each file's name, size, hash and group.
	Root   Hash           `json:"root"`
	Groups []ReceiptGroup `json:"groups"`
}

// ReceiptGroup is the files of a folder that the same obligations bind.
type ReceiptGroup struct {
	Files       int          `json:"files"`
	Obligations []Obligation `json:"obligations"`
	Terms       Hash         `json:"terms_sha256,omitempty"`
}

// Proof shows that a folder's receipt covers some files: all of them, or one without
// showing the others. proofs.VerifyProof checks it, with no node and no network.
type Proof struct {
	Version int          `json:"version"`
	Receipt Receipt      `json:"receipt"`
	Files   []ProvenFile `json:"files"`
	// Seed is set if Files is all that the receipt covers, and Inclusion if it is one file.
	Seed      []byte     `json:"seed,omitempty"`
	Inclusion *Inclusion `json:"inclusion,omitempty"`
}

// ProvenFile is a file or an empty folder, as a receipt covers it.
type ProvenFile struct {
	Name        DataName `json:"name"`
	Size        int64    `json:"size"`
	SHA256      Hash     `json:"sha256,omitempty"`
	EmptyFolder bool     `json:"empty_folder,omitempty"`
	// Group is a place in [ReceiptFolder.Groups], from 0.
	Group int `json:"group"`
}

// Inclusion leads from one file to the root of the Merkle tree, as in RFC 6962.
type Inclusion struct {
	Index int      `json:"index"`
	Salt  []byte   `json:"salt"`
	Path  [][]byte `json:"path"`
}
