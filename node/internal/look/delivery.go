package look

import (
	"context"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/tacnode/tacnode"
)

// Deliveries is what waits for the owner's yes. See [delivery.Deliveries].
type Deliveries interface {
	Page(context.Context, tacnode.DeliveryQuery) (tacnode.DeliveryPage, error)
	OpenFile(context.Context, tacnode.NoticeID, tacnode.DataName) (*tacnode.DeliveryFile, error)
}

// waiting is the [Files] of one delivery. Once that is answered, they are a [tacnode.ErrNotFound].
type waiting struct {
	deliveries Deliveries
	id         tacnode.NoticeID
}

func (w waiting) Get(ctx context.Context, name tacnode.DataName) (tacnode.Resource, io.ReadSeekCloser, error) {
	file, err := w.deliveries.OpenFile(ctx, w.id, name)
	if err != nil {
		return tacnode.Resource{}, nil, err
	}
	return file.Resource, file.ReadSeekCloser, nil
}

func (w waiting) Walk(ctx context.Context, under, after tacnode.DataName) iter.Seq2[tacnode.Resource, error] {
	return func(yield func(tacnode.Resource, error) bool) {
		var files []tacnode.Resource
		for query, more := (tacnode.DeliveryQuery{ID: w.id}), true; more; {
			page, err := w.deliveries.Page(ctx, query)
			if err != nil {
				yield(tacnode.Resource{}, err)
				return
			}
			files, query.From, more = append(files, page.Files...), page.Next, page.Next > 0
		}
		slices.SortFunc(files, func(a, b tacnode.Resource) int { return strings.Compare(a.Name.Key(), b.Name.Key()) })
		for _, file := range files {
			if under.Covers(file.Name) && file.Name.Key() > after.Key() && !yield(file, nil) {
				return
			}
		}
	}
}

func (waiting) Unavailable(tacnode.DataName) []tacnode.DataName { return nil }
func (waiting) InPlace(tacnode.DataName) bool                   { return false }
