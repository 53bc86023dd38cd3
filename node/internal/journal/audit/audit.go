// Package audit is an owner's log of decisions, chained by hashes.
//
// There are two chains. The permanent one has the grants, and the refusals of people whom
// the owner knows, until the owner prunes it. The rolling one has the refusals of strangers,
// and drops its oldest entries, so that they cannot fill the disk.
//
// Appending writes little. [Tidy] later sums up each block of entries, so that readers
// need look only at those summaries and at the few entries after them.
package audit

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/tables"
)

type chain string

const (
	// These values are stored and hashed.
	permanent chain = "lasting"
	rolling   chain = "passing"
)

var chains = []chain{permanent, rolling}

// record is one stored entry. It keeps the exact bytes that were hashed.
type record struct {
	Previous tacnode.Hash    `json:"previous"`
	Entry    json.RawMessage `json:"entry"`
	// charge is what the entry takes of the strangers' room.
	charge uint64
}

// pack writes the previous hash, which is zeros for none, the charge as a varint, and the entry.
func (r record) pack() tables.Bytes {
	packed := make([]byte, sha256.Size, sha256.Size+binary.MaxVarintLen64+len(r.Entry))
	if previous, err := hex.DecodeString(string(r.Previous)); err == nil { // else the chain shows as broken
		copy(packed, previous)
	}
	return append(binary.AppendUvarint(packed, r.charge), r.Entry...)
}

// unpack makes an empty record, which matches no hash, of what is too short.
func unpack(packed tables.Bytes) (r record) {
	charge, length := binary.Uvarint(packed[min(len(packed), sha256.Size):])
	if length <= 0 {
		return r
	}
	if [sha256.Size]byte(packed) != [sha256.Size]byte{} {
		r.Previous = tacnode.Hash(hex.EncodeToString(packed[:sha256.Size]))
	}
	r.Entry, r.charge = json.RawMessage(packed[sha256.Size+length:]), charge
	return r
}

// Place is a point in a chain: how many entries lead up to it, and the hash of the last of them.
type Place struct {
	Length uint64       `json:"length"`
	Hash   tacnode.Hash `json:"hash"`
}

// progress is how far a chain has been pruned and tidied. The numbers count entries from its very start.
type progress struct {
	// Pruned ends the entries that the owner has pruned. The records of Swept of them are deleted.
	Pruned  Place  `json:"pruned"`
	Swept   uint64 `json:"swept"`
	Indexed uint64 `json:"indexed"`
}

// Both tables are keyed by chain.
const (
	heads      tables.Table[Place]    = "/audit/heads"
	progresses tables.Table[progress] = "/audit/progress"
)

// records are numbered from 1.
func (c chain) records() tables.Table[tables.Bytes] {
	return tables.Table[tables.Bytes](tables.History + "log").Under(string(c))
}

// rolledOff returns how many of its first records a chain of that length has dropped by itself.
func (c chain) rolledOff(length uint64) uint64 {
	if c == rolling && length > limits.StrangerRefusals {
		return length - limits.StrangerRefusals
	}
	return 0
}

func (c chain) after(previous Place, entry []byte) Place {
	sum := sha256.Sum256(fmt.Appendf(nil, "tacnode audit 1\n%s\n%d\n%s\n%s", c, previous.Length+1, previous.Hash, entry))
	return Place{previous.Length + 1, tacnode.Hash(hex.EncodeToString(sum[:]))}
}

// After returns where an entry, in its exact bytes, takes the permanent chain from here.
func (p Place) After(entry []byte) Place { return permanent.after(p, entry) }

// Append numbers an entry and adds it to the log. Known says whether the
// requester is a contact or linked.
func Append(tx *tables.Tx, entry tacnode.LogEntry, known bool) error {
	if entry.Granted || known {
		return permanent.append(tx, entry, 0)
	}
	return rolling.append(tx, entry, 0)
}

func (c chain) append(tx *tables.Tx, entry tacnode.LogEntry, charge uint64) (err error) {
	var end Place
	entry.Seq, entry.Time, entry.Hash = 1, entry.Time.UTC(), ""
	for _, each := range chains {
		head, _, err := heads.Get(tx, string(each))
		if err != nil {
			return err
		}
		if entry.Seq += head.Length; each == c {
			end = head
		}
	}
	if entry.Obligations == nil {
		entry.Obligations = []tacnode.Obligation{}
	}
	if !entry.Granted {
		shorten(&entry.Decision)
	}
	added := record{Previous: end.Hash}
	if added.Entry, err = json.Marshal(entry); err != nil {
		return err
	}
	if charge > 0 {
		added.charge = charge + uint64(len(added.Entry))
		if err := takeRoom(tx, added.charge); err != nil {
			return err
		}
	}
	end = c.after(end, added.Entry)
	if oldest := c.rolledOff(end.Length); oldest > 0 {
		c.records().Delete(tx, tables.Number(oldest))
	}
	if err := c.records().Put(tx, tables.Number(end.Length), added.pack()); err != nil {
		return err
	}
	return heads.Put(tx, string(c), end)
}

// shorten bounds the parts of a refusal whose size the requester chooses.
func shorten(d *tacnode.Decision) {
	if len(d.Explanation) > limits.LoggedExplanation {
		d.Explanation = strings.ToValidUTF8(d.Explanation[:limits.LoggedExplanation], "") + "…"
	}
	if more := len(d.Purposes) - limits.LoggedPurposes; more > 0 {
		d.Purposes = d.Purposes[:limits.LoggedPurposes]
		d.Explanation += fmt.Sprintf(" (The log leaves out %d more purposes.)", more)
	}
}

// Migrate moves some records from where the first release kept them, and reports whether there were any.
func Migrate(tx *tables.Tx) (more bool, _ error) {
	for _, c := range chains {
		old := tables.Table[record]("/audit").Under(string(c))
		items, err := old.Take(tx, tables.Span{}, limits.TidyRows)
		if err != nil {
			return false, err
		}
		for _, item := range items {
			if err := c.records().Put(tx, item.ID, item.Row.pack()); err != nil {
				return false, err
			}
			old.Delete(tx, item.ID)
			more = true
		}
	}
	return more, nil
}
