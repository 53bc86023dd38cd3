package receipts

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/text"
)

// latest has, by owner and name, the id of the newest row for each requester and content. So a
// request that is repeated adds nothing to it.
const latest tables.Table[string] = tables.History + "receipts-by-name"

// ownPart is the part of a name's ids that has its own receipts. No name has it as a part.
const ownPart = "*"

// indexID is empty for a receipt under which nothing went to another node.
func (r row) indexID() string {
	if r.Requester == r.Owner || r.Action == tacnode.ActionAdd {
		return ""
	}
	content := cmp.Or(string(r.SHA256), "look")
	if r.Folder != nil {
		content = string(r.ID)
	}
	return path.Join(string(r.Owner), r.Data.Key(), ownPart, string(r.Requester)+"-"+content)
}

func (r row) index(tx *tables.Tx) error {
	id, own := r.indexID(), rowID(r.Time.Unix(), r.ID)
	newest, _, err := latest.Get(tx, id)
	if err != nil || id == "" || newest >= own {
		return err
	}
	return latest.Put(tx, id, own)
}

func (r row) unindex(tx *tables.Tx) error {
	newest, _, err := latest.Get(tx, r.indexID())
	if newest == rowID(r.Time.Unix(), r.ID) {
		latest.Delete(tx, r.indexID())
	}
	return err
}

// rowsAround returns the ids of an owner's latest rows for a name, for all below it and for the folders above it, newest first.
func rowsAround(tx *tables.Tx, owner tacnode.PeerID, data tacnode.DataName) (ids []string, _ error) {
	parts := []string{path.Join(string(owner), data.Key())}
	for above := data; above != ""; {
		above = text.Folder(above)
		parts = append(parts, path.Join(string(owner), above.Key(), ownPart))
	}
	for _, part := range parts {
		for item, err := range latest.Under(part).Range(tx, tables.Span{}) {
			if err != nil {
				return nil, err
			}
			ids = append(ids, item.Row)
		}
	}
	slices.SortFunc(ids, func(a, b string) int { return strings.Compare(b, a) })
	return ids, nil
}
