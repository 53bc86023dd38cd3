package edgesync

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/proofs"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newSigner() *proofs.Signer {
	key, _, err := crypto.GenerateEd25519Key(nil)
	return must(proofs.NewSigner(must(key, err)))
}

// issuer signs one list after another.
type issuer struct {
	*proofs.Signer
	serial uint64
	links  []proofs.Link
}

func (i *issuer) vouch(accepted bool) {
	subject := newSigner()
	i.serial++
	link := proofs.Link{Certificate: must(i.Certify(proofs.Claim{
		Edge: proofs.Edge{Subject: subject.ID(), Type: "friend"}, Epoch: 1, Serial: i.serial, Time: time.Now(),
	}))}
	if accepted {
		link.Acceptance = must(subject.Accept(link.Edge))
	}
	i.links = append(i.links, link)
}

// sign returns the list, and the same edges as held ones.
func (i *issuer) sign() (*proofs.List, *proofs.Held) {
	list := must(i.SignList(proofs.Heading{Epoch: 1, Sequence: i.serial, Time: time.Now(), Reach: 3}, i.links))
	return list, proofs.NewHeld(list.Links)
}

func pullFrom(v versions, question *pb.Pull, list *proofs.List, held *proofs.Held) *pb.Pulled {
	answer := &pb.Pulled{Status: list.Status.Wire()}
	v.fill(answer, question, list, held)
	return answer
}

func having(list *proofs.List, held *proofs.Held) *pb.Pull {
	return &pb.Pull{ListDigest: ListDigest(list), HeldDigest: held.Digest[:], TakesChanges: true}
}

func TestANewEdgeCostsTheSameAtAnySize(t *testing.T) {
	var sizes []int
	for _, edges := range []int{5, 300} {
		i, v := &issuer{Signer: newSigner()}, newVersions()
		for range edges {
			i.vouch(true)
		}
		had, hadHeld := i.sign()
		pullFrom(v, &pb.Pull{}, had, hadHeld)
		i.vouch(true)
		list, held := i.sign()
		sizes = append(sizes, proto.Size(pullFrom(v, having(had, hadHeld), list, held)))

		older := having(had, hadHeld)
		older.TakesChanges = false
		if answer := pullFrom(v, older, list, held); len(answer.GetList().GetEntries()) != edges+1 || len(answer.GetHeld().GetLinks()) != edges+1 {
			t.Errorf("an older node does not get the whole of %d edges", edges+1)
		}
	}
	if sizes[1] > sizes[0]+32 {
		t.Errorf("with 5 and with 300 edges, a new one takes %v bytes", sizes)
	}
}

func TestChangesGiveTheSameAsTheWhole(t *testing.T) {
	i, v, random := &issuer{Signer: newSigner()}, newVersions(), rand.New(rand.NewPCG(1, 2))
	list, held := i.sign()
	pullFrom(v, &pb.Pull{}, list, held)
	for range 100 {
		i.links = slices.DeleteFunc(i.links, func(proofs.Link) bool { return random.IntN(8) == 0 })
		for at := range i.links {
			if random.IntN(8) == 0 {
				i.links[at].Acceptance = nil
			}
		}
		for range 1 + random.IntN(3) {
			i.vouch(random.IntN(4) > 0)
		}
		wantList, wantHeld := i.sign()
		answer := pullFrom(v, having(list, held), wantList, wantHeld)
		if answer.GetListChanges() == nil || answer.GetHeldChanges() == nil {
			t.Fatal("the whole was sent")
		} else if err := expand(answer, list, held); err != nil {
			t.Fatal(err)
		}
		list, held = must(proofs.ParseList(answer.GetList())), must(proofs.ParseHeld(answer.GetHeld()))
		if !proto.Equal(list.Wire(), wantList.Wire()) || held.Digest != wantHeld.Digest {
			t.Fatal("the changes give other edges")
		}
	}
}

func TestChangesThatDoNotFitAreRefused(t *testing.T) {
	i := &issuer{Signer: newSigner()}
	i.vouch(true)
	list, held := i.sign()
	for name, pieces := range map[string][]*pb.Piece{
		"past the end": {{Start: 1, Count: 1}},
		"overflowing":  {{Start: 1<<32 - 1, Count: 1}},
		"repeating":    {{Count: 1}, {Count: 1}},
	} {
		changes := &pb.Changes{Pieces: pieces}
		if expand(&pb.Pulled{ListChanges: changes}, list, held) == nil || expand(&pb.Pulled{HeldChanges: changes}, list, held) == nil {
			t.Errorf("changes %s were taken", name)
		}
	}
	if expand(&pb.Pulled{ListChanges: &pb.Changes{}}, nil, held) == nil || expand(&pb.Pulled{HeldChanges: &pb.Changes{}}, list, nil) == nil {
		t.Error("changes to nothing were taken")
	}
}

func TestWhatEndsPathsIsAnnouncedWithoutARest(t *testing.T) {
	i := &issuer{Signer: newSigner()}
	i.vouch(true)
	before, _ := i.sign()
	ends := func() bool {
		list, _ := i.sign()
		return revokes(list.Status, before)
	}
	if i.vouch(true); ends() {
		t.Error("a new edge ends the rest")
	}
	if i.links[0].Acceptance = nil; !ends() {
		t.Error("an acceptance that is taken back waits")
	}
	if i.links = i.links[1:]; !ends() {
		t.Error("a revocation waits")
	}
}
