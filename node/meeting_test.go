package node_test

import (
	"errors"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ipfs/go-datastore/query"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/node"
)

func inviteCode(t *testing.T, n *node.Node, options tacnode.InviteOptions) string {
	t.Helper()
	invitation, err := n.Invite(t.Context(), options)
	noError(t, err)
	return invitation.Code
}

func TestAnInvitationExpires(t *testing.T) {
	h := newHousehold(t, "")
	code := inviteCode(t, h.alice.Node, tacnode.InviteOptions{Expires: tacnode.Duration(time.Hour)})
	h.advance(time.Hour)
	if _, err := h.moveIn("carol").Join(t.Context(), code, ""); !errors.Is(err, tacnode.ErrRefused) {
		t.Fatalf("got %v", err)
	}
}

func TestAnInvitationAdmitsOneOfMany(t *testing.T) {
	h := newHousehold(t, "")
	code := inviteCode(t, h.alice.Node, tacnode.InviteOptions{})
	var joined atomic.Int32
	var joining sync.WaitGroup
	for range 5 {
		guest := h.moveIn("guest")
		joining.Go(func() {
			if _, err := guest.Join(t.Context(), strings.ToUpper(code[:40]+"\r\n "+code[40:]), ""); err == nil {
				joined.Add(1)
			}
		})
	}
	joining.Wait()
	if contacts, _ := h.alice.Contacts(t.Context()); joined.Load() != 1 || len(contacts) != 2 {
		t.Fatalf("%d joined, and the contacts are %+v", joined.Load(), contacts)
	}
}

func TestAGuestTakesNobodysName(t *testing.T) {
	h := newHousehold(t, "")
	_, err := h.alice.EditPolicy(t.Context(), tacnode.PolicyEdit{Set: []byte("groups: {family: [bob]}"), NoImpact: true})
	noError(t, err)
	for claimed, want := range map[tacnode.Name]string{
		"Bob": "Bob-????", "alice": "alice-????", "family": "family-????", "anyone": "anyone-????",
		"me": "peer-????", "b\u043eb": "peer-????", "José $(x)": "José-x",
	} {
		guest := h.moveIn(claimed)
		_, err := guest.Join(t.Context(), inviteCode(t, h.alice.Node, tacnode.InviteOptions{}), "")
		noError(t, err)
		identity, _ := guest.Identity(t.Context())
		contacts, _ := h.alice.Contacts(t.Context())
		want = strings.Replace(want, "????", strings.ToLower(string(identity.ID[48:])), 1)
		if !slices.ContainsFunc(contacts, func(c tacnode.Contact) bool { return c.ID == identity.ID && string(c.Name) == want }) {
			t.Errorf("%q is not %q in %+v", claimed, want, contacts)
		}
	}
}

func TestALinkedNodeSaysWhereAnOwnerIs(t *testing.T) {
	t.Parallel()
	alice, bob, carol := newHomeNode(t, "alice"), newHomeNode(t, "bob"), newHomeNode(t, "carol")
	alice.trusts(bob, "friend", 9000)
	bob.trusts(carol, "friend", 9000)
	alice.guardsDiary("rules: [{data: diary, allow: {type: friend, depth: 2}}]")
	request := diaryRequest("general")
	request.Owner = tacnode.Name(alice.id())
	wantDiary(t, nil)(carol.Get(t.Context(), request))
}

func TestTheStoreDoesNotGrowWithTime(t *testing.T) {
	h := newHousehold(t, "")
	h.get(nil)
	live := func(days int) (keys, size int) {
		for range 4 * days {
			h.advance(6 * time.Hour)
			_, err := h.alice.Check(t.Context(), "bob", "diary", "record")
			noError(t, err)
		}
		results, err := h.alice.store.Query(t.Context(), query.Query{})
		noError(t, err)
		entries, err := results.Rest()
		noError(t, err)
		for _, entry := range entries {
			size += len(entry.Value)
		}
		return len(entries), size
	}
	keys, size := live(2)
	const longerNumbers = 32
	if laterKeys, laterSize := live(180); laterKeys > keys || laterSize > size+longerNumbers {
		t.Fatalf("in half a year, %d entries of %d bytes became %d of %d", keys, size, laterKeys, laterSize)
	}
}

func TestAGuestDoesNotTakeTheOwnersFormerName(t *testing.T) {
	t.Parallel()
	alice, guest := newHomeNode(t, "alice"), newHomeNode(t, "alice")
	alice.guardsDiary("groups: {inner: [alice]}\nrules: [{data: diary, allow: {peer: inner}}]")
	noError(t, alice.Close())
	alice.name = "alicia"
	alice.open()
	invitation, err := alice.Invite(t.Context(), tacnode.InviteOptions{})
	noError(t, err)
	_, err = guest.Join(t.Context(), invitation.Code, "")
	noError(t, err)
	_, err = alice.EditPolicy(t.Context(), tacnode.PolicyEdit{Add: "{data: other, allow: {type: family}}"})
	noError(t, err)
	guest.getsDiary(alice, tacnode.ErrRefused)
}
