package receipts

import (
	"cmp"
	"context"
	"slices"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
)

// Progress counts, for each requester, those of an owner's files at or below a name that a receipt
// covers with their present content, under whatever name there. The latest to ask comes first.
func Progress(ctx context.Context, tx *tables.Tx, owner tacnode.PeerID, data tacnode.DataName, files []tacnode.Resource) (tacnode.Progress, error) {
	var requesters []tacnode.PeerID
	given := map[tacnode.PeerID][]tacnode.Receipt{}
	ids, err := rowsAround(tx, owner, data)
	if err != nil {
		return tacnode.Progress{}, err
	}
	for _, id := range ids {
		packed, found, err := rows.Get(tx, id)
		if err == nil && !found { // it has just been pruned
			continue
		}
		r, damage := unpackRow(packed)
		if err := cmp.Or(err, damage, ctx.Err()); err != nil {
			return tacnode.Progress{}, err
		}
		r.Signed = nil // most of its memory
		if given[r.Requester] = append(given[r.Requester], r.Receipt); len(given[r.Requester]) == 1 {
			requesters = append(requesters, r.Requester)
		}
	}
	progress := tacnode.Progress{Files: int64(len(files)), People: []tacnode.Recipient{}}
	for _, file := range files {
		progress.Size += file.Size
	}
	for _, requester := range requesters {
		person, err := recipient(ctx, tx, given[requester], data, files)
		if err != nil {
			return tacnode.Progress{}, err
		} else if !person.Last.IsZero() {
			progress.People = append(progress.People, person)
		}
	}
	return progress, nil
}

// recipient takes one requester's receipts, the newest first. Last stays zero if none bears on the data.
func recipient(ctx context.Context, tx *tables.Tx, given []tacnode.Receipt, data tacnode.DataName, files []tacnode.Resource) (person tacnode.Recipient, err error) {
	got := map[halfHash]bool{}
	for _, r := range given {
		covered := []tacnode.Resource{{Name: r.Data, SHA256: r.SHA256}}
		if r.Folder != nil {
			_, covered, err = readList(tx, r.ID)
		}
		if err != nil {
			return person, err
		} else if ctx.Err() != nil {
			return person, ctx.Err()
		}
		covered = slices.DeleteFunc(covered, func(file tacnode.Resource) bool { return file.SHA256 == "" || !data.Covers(file.Name) })
		for _, file := range covered {
			got[halfOf(file.SHA256)] = true
		}
		if person.Looked = person.Looked || r.Look; person.Last.IsZero() && (r.Look || len(covered) > 0) {
			person.Requester, person.Last = r.Requester, r.Time
		}
	}
	for _, file := range files {
		if got[halfOf(file.SHA256)] {
			person.Files, person.Size = person.Files+1, person.Size+file.Size
		}
	}
	return person, nil
}
