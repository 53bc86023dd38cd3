package account

import (
	"testing"
	"time"

	"github.com/ipfs/go-datastore"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/internal/testkit"
	"github.com/tacnode/tacnode/node/internal/env"
	"github.com/tacnode/tacnode/proofs"
)

func freshSigner(t *testing.T) *proofs.Signer {
	key, _, err := crypto.GenerateEd25519Key(nil)
	testkit.Check(t, err)
	signer, err := proofs.NewSigner(key)
	testkit.Check(t, err)
	return signer
}

func signOver(t *testing.T, from *proofs.Signer, to peer.ID, retired bool) *pb.Signed {
	list, err := from.SignList(proofs.Heading{Epoch: 1, Sequence: 1, Time: time.Now(), Reach: 2, Retired: retired, Successor: to}, nil)
	testkit.Check(t, err)
	return list.Status.Wire()
}

func TestEachFormerKeyMustHaveSignedOver(t *testing.T) {
	first, second, sender := freshSigner(t), freshSigner(t), freshSigner(t).ID()
	last := signOver(t, second, sender, true)
	if statuses, err := proofs.ParseLineage(sender, []*pb.Signed{signOver(t, first, second.ID(), true), last}); err != nil || len(statuses) != 2 {
		t.Fatalf("a true chain gives %v, %v", statuses, err)
	}
	forged := &pb.Signed{Payload: signOver(t, first, sender, true).GetPayload(), Signature: last.GetSignature()}
	for name, chain := range map[string][]*pb.Signed{
		"no keys":             nil,
		"signed to another":   {signOver(t, first, second.ID(), true)},
		"a gap":               {signOver(t, first, sender, true), last},
		"a key still in use":  {signOver(t, first, sender, false)},
		"another's signature": {forged},
	} {
		if _, err := proofs.ParseLineage(sender, chain); err == nil {
			t.Errorf("%s was taken for a chain of keys", name)
		}
	}
}

func TestNobodyShedsAFormerKey(t *testing.T) {
	a := open(t)
	first, second, sender := freshSigner(t), freshSigner(t), freshSigner(t).ID()
	whole := []*pb.Signed{signOver(t, first, second.ID(), true), signOver(t, second, sender, true)}
	for _, chain := range [][]*pb.Signed{whole, whole[1:]} {
		_, err := a.NoteLineage(t.Context(), sender, chain)
		if former := a.Formerly(sender); err != nil || len(former) != 2 {
			t.Errorf("after a chain of %d, the former keys are %v, %v", len(chain), former, err)
		}
	}
}

func open(t *testing.T) *Account {
	key, _, err := crypto.GenerateEd25519Key(nil)
	testkit.Check(t, err)
	a, err := Open(t.Context(), &env.Env{Store: datastore.NewMapDatastore(), Settings: settings.Default(), Now: time.Now}, Config{Key: key})
	testkit.Check(t, err)
	return a
}
