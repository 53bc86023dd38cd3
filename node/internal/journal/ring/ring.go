// Package ring numbers notices, and says which one to drop so that only the newest are kept. Those that
// strangers cause are counted apart, so that a flood of them pushes out nobody else's.
package ring

import (
	"errors"

	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/tables"
)

// Next returns the next number of the counter with that name, and the number to drop, or 0.
func Next(tx *tables.Tx, counters tables.Table[uint64], name string, stranger bool) (number, drop uint64, _ error) {
	number, _, err := counters.Get(tx, name)
	if err != nil {
		return 0, 0, err
	}
	strangers, _, err := counters.Get(tx, name+"-strangers")
	if err != nil {
		return 0, 0, err
	}
	number++
	// numbers gives the number of the nth of its kind, where that is not n.
	numbers, nth, kept := counters.Under(name+"-others"), number-strangers, uint64(limits.Notices)
	if stranger {
		numbers, nth, kept = counters.Under(name+"-strangers"), strangers+1, limits.StrangerNotices
		err = counters.Put(tx, name+"-strangers", nth)
	}
	if nth != number {
		err = errors.Join(err, numbers.Put(tx, tables.Number(nth), number))
	}
	if nth > kept {
		drop = nth - kept
		if other, found, err := numbers.Get(tx, tables.Number(drop)); err != nil {
			return 0, 0, err
		} else if found {
			numbers.Delete(tx, tables.Number(drop))
			drop = other
		}
	}
	return number, drop, errors.Join(err, counters.Put(tx, name, number))
}
