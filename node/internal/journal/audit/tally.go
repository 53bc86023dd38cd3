package audit

import (
	"cmp"
	"encoding/json"
	"math/bits"
	"slices"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/policy"
)

// Tally is what the log says of one key, pruned entries included. One that was only seen has no counts.
type Tally struct {
	Grants   Count `json:"grants,omitzero"`
	Refusals Count `json:"refusals,omitzero"`
	// Last is the time of the latest entry that counts.
	Last time.Time `json:"last,omitzero"`
	// Connected is set if edges have led from this node to the key, or from there to here.
	Connected bool `json:"connected,omitempty"`
}

// Count is a number of entries, with their days.
type Count struct {
	Entries int `json:"n"`
	// Bitmap has a bit for each UTC day since 1970 that has an entry, in words of 64 days.
	Bitmap map[int64]uint64 `json:"days"`
}

// Days returns how many days have an entry.
func (c Count) Days() (days int) {
	for _, word := range c.Bitmap {
		days += bits.OnesCount64(word)
	}
	return days
}

func (c *Count) add(other Count) {
	if c.Entries += other.Entries; c.Bitmap == nil {
		c.Bitmap = other.Bitmap
		return
	}
	for at, word := range other.Bitmap {
		c.Bitmap[at] |= word
	}
}

// Tallies has a tally for each key.
type Tallies map[tacnode.PeerID]Tally

// Add adds to a key's tally. The other one is not to be used afterwards.
func (all Tallies) Add(id tacnode.PeerID, other Tally) {
	t := all[id]
	t.Grants.add(other.Grants)
	t.Refusals.add(other.Refusals)
	if t.Connected = t.Connected || other.Connected; other.Last.After(t.Last) {
		t.Last = other.Last
	}
	all[id] = t
}

// counts reports whether an entry says something about the requester, and not
// about the network, the owner's files or an agreement under way.
func counts(entry tacnode.LogEntry) bool {
	return !entry.Listing && !slices.Contains([]tacnode.Reason{
		tacnode.ReasonOwner, tacnode.ReasonUndecided, tacnode.ReasonUnreachable, tacnode.ReasonMissing, tacnode.ReasonObligations, tacnode.ReasonQuota,
	}, entry.Reason)
}

func (all Tallies) count(entry tacnode.LogEntry) {
	if entry.Requester == "" {
		return
	}
	t := Tally{Connected: entry.Claim != nil && entry.Claim.Connection != ""}
	if counts(entry) {
		const daySeconds = 24 * 60 * 60
		day := entry.Time.Unix() / daySeconds
		one := Count{1, map[int64]uint64{day >> 6: 1 << (day & 63)}}
		if t.Last = entry.Time; entry.Granted {
			t.Grants = one
		} else {
			t.Refusals = one
		}
	}
	all.Add(entry.Requester, t)
	for _, name := range entry.Path {
		if id, err := tacnode.ParsePeerID(string(name)); err == nil {
			all.Add(id, Tally{Connected: entry.Granted && entry.Condition != nil && entry.Condition.Of != tacnode.Name(policy.Anybody)})
		}
	}
}

// blockTallies are those of one block of the rolling chain, and go with it. Most are of
// keys that matter to nobody, so a reader leaves each as JSON until it is wanted.
type blockTallies struct {
	First   uint64                             `json:"first"`
	Tallies map[tacnode.PeerID]json.RawMessage `json:"tallies"`
}

const (
	// permanentTallies is keyed by peer id, and rollingTallies like the summaries.
	permanentTallies tables.Table[Tally]        = tables.History + "tallies/lasting"
	rollingTallies   tables.Table[blockTallies] = tables.History + "tallies/passing"
)

func (r *reader) keepTallies(first, last uint64, block Tallies) (err error) {
	if r.chain == rolling {
		kept := blockTallies{first, map[tacnode.PeerID]json.RawMessage{}}
		for id, tally := range block {
			if kept.Tallies[id], err = json.Marshal(tally); err != nil {
				return err
			}
		}
		return rollingTallies.Put(r.tx, tables.Number(last), kept)
	}
	for id := range block {
		earlier, _, err := permanentTallies.Get(r.tx, string(id))
		if err != nil {
			return err
		}
		block.Add(id, earlier)
		if err := permanentTallies.Put(r.tx, string(id), block[id]); err != nil {
			return err
		}
	}
	return nil
}

// LastingTallies returns the tallies of the permanent chain. Tidy must not run meanwhile.
func LastingTallies(tx *tables.Tx) (Tallies, error) {
	all := Tallies{}
	for item, err := range permanentTallies.Range(tx, tables.Span{}) {
		if err != nil {
			return nil, err
		}
		all[tacnode.PeerID(item.ID)] = item.Row
	}
	r, err := permanent.read(tx)
	if err != nil {
		return nil, err
	}
	return all, r.each(r.Indexed, r.end.Length, func(entry tacnode.LogEntry) error { all.count(entry); return nil })
}

// AddPassing adds the tallies of the rolling chain, at least for the keys that are wanted. Tidy must not run meanwhile.
func (all Tallies) AddPassing(tx *tables.Tx, wanted func(tacnode.PeerID) bool) error {
	r, err := rolling.read(tx)
	if err != nil {
		return err
	}
	// Entries are read one by one only before the first block that is whole, and after the last.
	before := r.Indexed
	for item, err := range rollingTallies.Range(tx, tables.Span{}) {
		if err != nil {
			return err
		} else if item.Row.First <= r.gone() {
			continue
		}
		before = min(before, item.Row.First-1)
		for id, raw := range item.Row.Tallies {
			if !wanted(id) {
				continue
			}
			var tally Tally
			if err := json.Unmarshal(raw, &tally); err != nil {
				return r.broken(item.Row.First, "a part of its index is unreadable")
			}
			all.Add(id, tally)
		}
	}
	count := func(entry tacnode.LogEntry) error { all.count(entry); return nil }
	return cmp.Or(r.each(0, before, count), r.each(r.Indexed, r.end.Length, count))
}
