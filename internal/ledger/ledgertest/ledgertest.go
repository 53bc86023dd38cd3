// Package ledgertest has what the tests of a ledger's users share.
package ledgertest

import (
	"testing"

	"github.com/ipfs/go-datastore"
	dssync "github.com/ipfs/go-datastore/sync"

	"github.com/tacnode/tacnode/internal/ledger"
)

// New returns an empty ledger in memory.
func New() *ledger.Ledger { return ledger.New(dssync.MutexWrap(datastore.NewMapDatastore())) }

// Update commits a change, or ends the test.
func Update(t testing.TB, l *ledger.Ledger, change func(*ledger.Tx) error) {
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
