package request

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/proofs"
)

// Summary is what one owner offers, by top-level name.
type Summary struct {
	// Items do not name the owner.
	Items    []tacnode.SharedItem
	Complete bool
	// Name is what the owner calls itself, as it came.
	Name   string
	MayAdd []tacnode.Place
}

// Summarize asks an owner for the summary of its listing.
func (r *Requester) Summarize(ctx context.Context, owner tacnode.PeerID, purposes []tacnode.Purpose) (Summary, error) {
	c, err := r.newCall(proofs.Browse, tacnode.Request{Owner: tacnode.Name(owner), Purposes: purposes})
	if err != nil {
		return Summary{}, err
	}
	c.ask.Page = &pb.Page{Summary: true, Places: true}
	grant, err := c.run(ctx)
	if err != nil {
		return Summary{}, err
	}
	defer grant.Body.Close()
	// An owner that knows no summaries lists its files, so the items are added up in any case.
	sums := totals{most: 2 * limits.SummaryItems}
	for _, item := range grant.Outcome.GetItems() {
		if len(item.GetPurposes()) > max(len(purposes), limits.SummaryPurposes) {
			sums.cut = true
		} else {
			sums.addItem(item)
		}
	}
	complete := grant.Outcome.GetComplete() && grant.Outcome.GetNext() == "" && !sums.cut
	return Summary{sums.sorted(), complete, grant.Outcome.GetName(), parsePlaces(grant)}, nil
}

// totals adds up files by top-level name and purposes.
type totals struct {
	items map[totalKey]*tacnode.SharedItem
	// most is how many items there is room for, and cut is set once something is left out.
	most int
	cut  bool
}

type totalKey struct {
	name, purposes string
	folder, waits  bool
}

func (k totalKey) compare(other totalKey) int {
	rank := map[bool]int{true: 1}
	return cmp.Or(strings.Compare(k.name, other.name), rank[k.waits]-rank[other.waits], rank[k.folder]-rank[other.folder], strings.Compare(k.purposes, other.purposes))
}

// add counts a file, or the files of a folder, under the first part of its name.
func (t *totals) add(more tacnode.SharedItem) {
	if top, _, below := strings.Cut(string(more.Data), "/"); below && !more.AwaitsConsent {
		more.Data, more.Folder = tacnode.DataName(top), true
	}
	key := totalKey{more.Data.Key(), strings.Join(pb.Strings(more.Purposes), " "), more.Folder, more.AwaitsConsent}
	sum := t.items[key]
	if sum == nil {
		if len(t.items) == t.most {
			t.cut = true
			return
		} else if t.items == nil {
			t.items = map[totalKey]*tacnode.SharedItem{}
		}
		sum = &tacnode.SharedItem{
			Data: more.Data, Folder: more.Folder, AwaitsConsent: more.AwaitsConsent,
			Purposes: append([]tacnode.Purpose{}, more.Purposes...), Obligations: []tacnode.Obligation{},
		}
		t.items[key] = sum
	}
	sum.Files, sum.Size = max(sum.Files, sum.Files+more.Files), max(sum.Size, sum.Size+more.Size) // an owner can claim enough to overflow
	if more.Modified.After(sum.Modified) {
		sum.Modified = more.Modified
	}
	for _, obligation := range more.Obligations {
		if at, found := slices.BinarySearch(sum.Obligations, obligation); found {
			continue
		} else if len(sum.Obligations) < limits.Obligations {
			sum.Obligations = slices.Insert(sum.Obligations, at, obligation)
		} else {
			t.cut = true
		}
	}
}

// lastSecond is the end of the year 9999, after which a time has no JSON.
const lastSecond = 253402300799

// timeOf is zero for a time that is out of range.
func timeOf(seconds int64) time.Time {
	if seconds <= 0 || seconds > lastSecond {
		return time.Time{}
	}
	return time.Unix(seconds, 0).UTC()
}

// addItem counts what an owner has sent.
func (t *totals) addItem(item *pb.Item) {
	offer, err := parseItem(item)
	if err != nil {
		t.cut = true
		return
	}
	more := tacnode.SharedItem{Data: offer.Name, Purposes: offer.Purposes, Obligations: offer.Obligations, AwaitsConsent: offer.AwaitsConsent}
	if !offer.AwaitsConsent {
		more.Folder, more.Files, more.Size = item.GetFiles() > 0, max(item.GetFiles(), 1), offer.Size
		more.Modified = timeOf(item.GetModifiedSeconds())
	}
	t.add(more)
}

func (t *totals) sorted() (items []tacnode.SharedItem) {
	for _, key := range slices.SortedFunc(maps.Keys(t.items), totalKey.compare) {
		items = append(items, *t.items[key])
	}
	return items
}

// wire returns the totals of an owner's files as the items of a listing.
func (t *totals) wire() (items []*pb.Item) {
	for _, sum := range t.sorted() {
		item := &pb.Item{
			Name: string(sum.Data), Size: sum.Size, ModifiedSeconds: sum.Modified.Unix(),
			Purposes: pb.Strings(sum.Purposes), Obligations: pb.Strings(sum.Obligations),
		}
		if sum.Folder {
			item.Files = sum.Files
		}
		items = append(items, item)
	}
	return items
}
