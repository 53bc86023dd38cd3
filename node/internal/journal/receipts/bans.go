package receipts

import (
	"encoding/hex"
	"slices"
	"sync"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
)

const (
	// barred names, by the content's hash, the receipt of a file that forbids sharing it.
	barred tables.Table[tacnode.ReceiptID] = "/no-reshare"
	// barredFolders has the receipts of folders that forbid sharing any of their files.
	barredFolders tables.Table[struct{}] = "/no-reshare-folders"
)

func forbidsSharing(obligations []tacnode.Obligation) bool {
	return slices.Contains(obligations, tacnode.Obligation(tacnode.NoReshare))
}

// Forbid bars content from being shared, under a receipt that does not name it.
func Forbid(tx *tables.Tx, content tacnode.Hash, receipt tacnode.ReceiptID) error {
	return barred.Put(tx, string(content), receipt)
}

// folderBans indexes the files of folders under no-reshare by hash. It is made from the
// receipts' lists when first needed, since storing it would double their size.
type folderBans struct {
	mu       sync.Mutex
	receipts []tacnode.ReceiptID
	// byHash gives a place in receipts. It is nil until it is made.
	byHash map[halfHash]int32
}

// halfHash is the start of a SHA-256, which is enough to tell contents apart.
type halfHash [16]byte

func halfOf(hash tacnode.Hash) (half halfHash) {
	_, _ = hex.Decode(half[:], []byte(hash[:min(len(hash), 2*len(half))])) // what is no hash matches none
	return half
}

// note takes in a receipt that has just been stored.
func (b *folderBans) note(whole tacnode.Proof) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.byHash != nil {
		b.add(whole)
	}
}

func (b *folderBans) add(whole tacnode.Proof) {
	for _, file := range whole.Files {
		// Empty content is nobody's.
		if file.Size > 0 && forbidsSharing(whole.Receipt.Folder.Groups[file.Group].Obligations) {
			b.byHash[halfOf(file.SHA256)] = int32(len(b.receipts))
		}
	}
	b.receipts = append(b.receipts, whole.Receipt.ID)
}

func (b *folderBans) find(committed *tables.Tx, content tacnode.Hash) (tacnode.ReceiptID, bool, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.byHash == nil {
		if err := b.load(committed); err != nil {
			b.byHash = nil
			return "", false, err
		}
	}
	if place, found := b.byHash[halfOf(content)]; found {
		return b.receipts[place], true, nil
	}
	return "", false, nil
}

func (b *folderBans) load(tx *tables.Tx) error {
	b.receipts, b.byHash = nil, map[halfHash]int32{}
	ids, err := barredFolders.IDs(tx)
	if err != nil {
		return err
	}
	for _, id := range ids {
		receipt, err := Find(tx, tacnode.ReceiptID(id))
		if err != nil {
			return err
		}
		whole, err := proveFolder(tx, receipt)
		if err != nil {
			return err
		}
		b.add(whole)
	}
	return nil
}

// Forbidding returns the receipt under which content may not be shared, if there is one.
func (c *Copies) Forbidding(tx *tables.Tx, content tacnode.Hash) (*tacnode.Receipt, error) {
	id, found, err := barred.Get(tx, string(content))
	if !found && err == nil {
		id, found, err = c.bans.find(tx.Committed(), content)
	}
	if !found {
		return nil, err
	}
	receipt, err := Find(tx, id)
	return &receipt, err
}
