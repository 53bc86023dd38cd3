package passes

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/ipfs/go-datastore"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/internal/testkit"
)

var start = time.Unix(1_800_000_000, 0)

func inTx(t *testing.T, test func(*tables.Tx)) {
	testkit.Check(t, tables.New(datastore.NewMapDatastore()).Update(t.Context(), func(tx *tables.Tx) error {
		test(tx)
		return nil
	}))
}

func TestAVisitorsOldestMakesRoom(t *testing.T) {
	inTx(t, func(tx *tables.Tx) {
		var held []tacnode.Secret
		for i := range limits.PassesPerVisitor + 1 {
			now := start.Add(time.Duration(i) * time.Second)
			ticket, err := Issue(tx, Grant{Visitor: "bob"}, false, now)
			testkit.Check(t, err)
			pass, _, err := Redeem(tx, ticket, now)
			testkit.Check(t, err)
			held = append(held, pass.Secret)
		}
		ids, err := table.IDs(tx)
		testkit.Check(t, err)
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
	inTx(t, func(tx *tables.Tx) {
		for i := range limits.StrangerPasses {
			testkit.Check(t, table.Put(tx, rowOf(newSecret(passKind, tacnode.PeerID(fmt.Sprint(i)), start.Add(time.Hour))).id, Grant{}))
		}
		if _, err := Issue(tx, Grant{Visitor: "stranger"}, false, start); !errors.Is(err, ErrFull) {
			t.Errorf("a stranger: %v", err)
		}
		_, err := Issue(tx, Grant{Visitor: "bob"}, true, start)
		testkit.Check(t, err)
		_, err = Issue(tx, Grant{Visitor: "stranger"}, false, start.Add(time.Hour))
		testkit.Check(t, err)
		if ids, _ := table.IDs(tx); len(ids) != 1 {
			t.Errorf("%d rows outlast their expiry", len(ids)-1)
		}
	})
}
