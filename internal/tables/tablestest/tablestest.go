// Package tablestest has what the tests of a table's users share.
package tablestest

import (
	"testing"

	"github.com/ipfs/go-datastore"
	dssync "github.com/ipfs/go-datastore/sync"

	"github.com/tacnode/tacnode/internal/tables"
)

// New returns empty tables in memory.
func New() *tables.DB { return tables.New(dssync.MutexWrap(datastore.NewMapDatastore())) }

// Update commits a change, or ends the test.
func Update(t testing.TB, l *tables.DB, change func(*tables.Tx) error) {
	t.Helper()
	Check(t, l.Update(t.Context(), change))
}

// Check ends the test at an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
