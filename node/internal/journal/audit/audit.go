// Package audit is an owner's log of decisions, chained by hashes.
//
// There are two chains. The permanent one has the grants, and the refusals of
// people whom the owner knows. The rolling one has the refusals of strangers,
// and drops its oldest entries, so that they cannot fill the disk.
package audit

import (
	"crypto/sha256"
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

// record is one stored entry. It keeps the exact bytes that were hashed.
type record struct {
	Previous tacnode.Hash    `json:"previous"`
	Entry    json.RawMessage `json:"entry"`
}

// head is the end of a chain. Its records are numbered from 1.
type head struct {
	Length uint64       `json:"length"`
	Hash   tacnode.Hash `json:"hash"`
}

const heads tables.Table[head] = "/audit/heads"

func (c chain) records() tables.Table[record] { return tables.Table[record]("/audit").Under(string(c)) }

// dropped returns how many of its first records a chain of that length no longer has.
func (c chain) dropped(length uint64) uint64 {
	if c == rolling && length > limits.StrangerRefusals {
		return length - limits.StrangerRefusals
	}
	return 0
}

func (c chain) hash(number uint64, l record) tacnode.Hash {
	sum := sha256.Sum256(fmt.Appendf(nil, "tacnode audit 1\n%s\n%d\n%s\n%s", c, number, l.Previous, l.Entry))
	return tacnode.Hash(hex.EncodeToString(sum[:]))
}

// Append numbers an entry and adds it to the log. Known says whether the
// requester is a contact or linked.
func Append(tx *tables.Tx, entry tacnode.LogEntry, known bool) error {
	c, other := rolling, permanent
	if entry.Granted || known {
		c, other = permanent, rolling
	}
	end, _, err := heads.Get(tx, string(c))
	if err != nil {
		return err
	}
	otherEnd, _, err := heads.Get(tx, string(other))
	if err != nil {
		return err
	}
	end.Length++
	entry.Seq, entry.Time, entry.Hash = end.Length+otherEnd.Length, entry.Time.UTC(), ""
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
	end.Hash = c.hash(end.Length, added)
	if oldest := c.dropped(end.Length); oldest > 0 {
		c.records().Delete(tx, tables.Number(oldest))
	}
	if err := c.records().Put(tx, tables.Number(end.Length), added); err != nil {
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
