// Package tablestest has what the tests of a table's users share.
package tablestest

import (
	"testing"

	"github.com/ipfs/go-datastore"
	dssync "github.com/ipfs/go-datastore/sync"

	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/internal/testkit"
)

// New returns empty tables in memory.
func New() *tables.DB { return tables.New(dssync.MutexWrap(datastore.NewMapDatastore())) }

// Update commits a change, or ends the test.
func Update(t testing.TB, db *tables.DB, change func(*tables.Tx) error) {
	t.Helper()
	testkit.Check(t, db.Update(t.Context(), change))
}
