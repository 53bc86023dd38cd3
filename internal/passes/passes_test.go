package passes

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/ipfs/go-datastore"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/ledger"
	"github.com/tacnode/tacnode/internal/ledger/ledgertest"
	"github.com/tacnode/tacnode/internal/limits"
)

var start = time.Unix(1_800_000_000, 0)

func inTx(t *testing.T, test func(*ledger.Tx)) {
	ledgertest.Check(t, ledger.New(datastore.NewMapDatastore()).Update(t.Context(), func(tx *ledger.Tx) error {
		test(tx)
		return nil
	}))
}

func TestAVisitorsOldestMakesRoom(t *testing.T) {
	inTx(t, func(tx *ledger.Tx) {
		var held []tacnode.Secret
		for i := range limits.PassesPerVisitor + 1 {
			now := start.Add(time.Duration(i) * time.Second)
			ticket, err := Issue(tx, Grant{Visitor: "bob"}, false, now)
			ledgertest.Check(t, err)
			pass, _, err := Redeem(tx, ticket, now)
			ledgertest.Check(t, err)
			held = append(held, pass.Secret)
		}
		ids, err := table.IDs(tx)
		ledgertest.Check(t, err)
		for i, secret := range held {
			if _, found, err := Find(tx, secret, start); err != nil || found != (i > 0) {
				t.Errorf("pass %d: found is %t, %v", i, found, err)
			}
			if strings.Contains(fmt.Sprint(ids), string(secret[len(secret)-26:])) {
				t.Errorf("the store has the secret of pass %d", i)
			}
		}
	})
}

func TestStrangersLeaveRoomForOthers(t *testing.T) {
	inTx(t, func(tx *ledger.Tx) {
		for i := range limits.StrangerPasses {
			ledgertest.Check(t, table.Put(tx, rowOf(newSecret(passKind, tacnode.PeerID(fmt.Sprint(i)), start.Add(time.Hour))).id, Grant{}))
		}
		if _, err := Issue(tx, Grant{Visitor: "stranger"}, false, start); !errors.Is(err, ErrFull) {
			t.Errorf("a stranger: %v", err)
		}
		_, err := Issue(tx, Grant{Visitor: "bob"}, true, start)
		ledgertest.Check(t, err)
		_, err = Issue(tx, Grant{Visitor: "stranger"}, false, start.Add(time.Hour))
		ledgertest.Check(t, err)
		if ids, _ := table.IDs(tx); len(ids) != 1 {
			t.Errorf("%d rows outlast their expiry", len(ids)-1)
		}
	})
}
