package tables

import (
	"iter"
	"strings"

	"github.com/ipfs/go-datastore"
	"github.com/ipfs/go-datastore/query"
)

// pageRows is how many rows a Range reads from the store at a time.
const pageRows = 128

// Span is the ids from one up to, and without, another. An empty end is open.
type Span struct {
	From, To string
	Backward bool
}

// Item is a row with its id.
type Item[Row any] struct {
	ID  string
	Row Row
}

// Range yields the committed rows in a span, in the order of their ids, and ends after an error. It
// reads them as it goes, so it suits a table of any size, and does not show it at one moment.
func (t Table[Row]) Range(tx *Tx, span Span) iter.Seq2[Item[Row], error] {
	return func(yield func(Item[Row], error) bool) {
		for more := true; more; {
			rows := 0
			for entry, err := range datastore.QueryIter(tx.ctx, tx.store, t.page(span)) {
				item := Item[Row]{ID: strings.TrimPrefix(entry.Key, t.key(""))}
				if err == nil {
					item.Row, err = decode[Row](entry.Key, entry.Value)
				}
				if !yield(item, err) || err != nil {
					return
				}
				if rows++; span.Backward {
					span.To = item.ID
				} else {
					span.From = item.ID + "\x00"
				}
			}
			more = rows == pageRows
		}
	}
}

// Take returns the first rows of Range, at most that many.
func (t Table[Row]) Take(tx *Tx, span Span, most int) (items []Item[Row], _ error) {
	for item, err := range t.Range(tx, span) {
		if err != nil {
			return nil, err
		}
		if items = append(items, item); len(items) == most {
			break
		}
	}
	return items, nil
}

func (t Table[Row]) page(span Span) query.Query {
	q := query.Query{
		Prefix: string(t), Limit: pageRows, Orders: []query.Order{query.OrderByKey{}},
		Filters: []query.Filter{query.FilterKeyCompare{Op: query.GreaterThanOrEqual, Key: t.key(span.From)}},
	}
	if span.To != "" {
		q.Filters = append(q.Filters, query.FilterKeyCompare{Op: query.LessThan, Key: t.key(span.To)})
	}
	if span.Backward {
		q.Orders = []query.Order{query.OrderByKeyDescending{}}
	}
	return q
}
