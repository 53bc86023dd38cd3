package proofs

import (
	"bytes"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"google.golang.org/protobuf/proto"
	"pgregory.net/rapid"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
)

var newYear = time.Date(2026, time.January, 1, 0, 0, 0, 0, time.UTC)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// signerOf returns the key whose seed is 32 times the given byte.
func signerOf(seed byte) *Signer {
	key, _, err := crypto.GenerateEd25519Key(bytes.NewReader(bytes.Repeat([]byte{seed}, 32)))
	return must(NewSigner(must(key, err)))
}

var alice, bob, carl = signerOf(1), signerOf(2), signerOf(3)

func certify(issuer, subject *Signer, serial uint64) Link {
	claim := Claim{Edge: Edge{Subject: subject.ID(), Type: "friend"}, Trust: 9000, Epoch: 1, Serial: serial, Time: newYear}
	return Link{Certificate: must(issuer.Certify(claim))}
}

func accepted(link Link, subject *Signer) Link {
	link.Acceptance = must(subject.Accept(link.Edge))
	return link
}

func listOf(issuer *Signer, sequence uint64, links ...Link) *List {
	return must(issuer.SignList(Heading{Epoch: 1, Sequence: sequence, Time: newYear, Reach: 3}, links))
}

func sampleList() *List {
	return listOf(alice, 7, accepted(certify(alice, bob, 1), bob), certify(alice, carl, 4))
}

func sampleReceipt() *Receipt {
	request := must(bob.SignRequest(Plea{
		Owner: alice.ID(), Action: Get, Data: "photos/trip.jpg", Purposes: []tacnode.Purpose{"general"},
		Agreed: []tacnode.Obligation{"retain(30d)"}, Time: newYear, Nonce: bytes.Repeat([]byte{0xaa}, nonceBytes),
	}))
	hello := tacnode.Hash("2cf24dba5fb0a30e26e83b2ac5b9e29e1b161e5c1fa7425e73043362938b9824")
	return must(alice.SignReceipt(Grant{Request: request, Obligations: request.Agreed, SHA256: hello, Size: 5, Time: newYear}))
}

// openAny parses and verifies a record of the given kind.
func openAny(d domain, signed *pb.Signed) error {
	var record interface{ Verify() error }
	var err error
	switch d {
	case certificateDomain:
		record, err = ParseCertificate(signed)
	case acceptanceDomain:
		record, err = ParseAcceptance(signed)
	case statusDomain:
		record, err = ParseStatus(signed)
	case requestDomain:
		record, err = ParseRequest(signed)
	case receiptDomain:
		_, err = VerifyReceipt(must(proto.Marshal(signed)))
		return err
	}
	if err != nil {
		return err
	}
	return record.Verify()
}

func samples() map[domain]*pb.Signed {
	list, receipt := sampleList(), sampleReceipt()
	return map[domain]*pb.Signed{
		certificateDomain: list.Links[0].Certificate.Wire(), acceptanceDomain: list.Links[0].Acceptance.Wire(),
		statusDomain: list.Status.Wire(), requestDomain: receipt.Request.Wire(), receiptDomain: receipt.Wire(),
	}
}

func TestNoAlteredRecordVerifies(t *testing.T) {
	for d, signed := range samples() {
		if err := openAny(d, signed); err != nil {
			t.Fatalf("%s: %v", d, err)
		}
		whole := append(bytes.Clone(signed.GetPayload()), signed.GetSignature()...)
		for i := range whole {
			altered := bytes.Clone(whole)
			altered[i] ^= 1
			cut := len(signed.GetPayload())
			if openAny(d, &pb.Signed{Payload: altered[:cut], Signature: altered[cut:]}) == nil {
				t.Errorf("%s verifies with byte %d altered", d, i)
			}
		}
	}
}

func TestASignatureHoldsInOneDomainOnly(t *testing.T) {
	// A certificate's payload also reads as an acceptance, and here one key signs for both ends' roles.
	payload := &pb.Acceptance{Version: 1, Issuer: []byte(alice.ID()), Subject: []byte(bob.ID()), Type: "friend"}
	elsewhere := must(sign(bob, certificateDomain, payload, ParseAcceptance))
	if err := openAny(acceptanceDomain, elsewhere.Wire()); !errors.Is(err, tacnode.ErrCorrupt) {
		t.Errorf("a signature from another domain: %v", err)
	}
}

func TestANewerVersionIsRefusedClearly(t *testing.T) {
	for d, signed := range samples() {
		newer := &pb.Signed{Payload: append(bytes.Clone(signed.GetPayload()), 0x08, 0x02), Signature: signed.GetSignature()}
		if err := openAny(d, newer); err == nil || !strings.Contains(err.Error(), "upgrade") {
			t.Errorf("%s of version 2: %v", d, err)
		}
	}
}

func TestAPaddedCertificateIsRefused(t *testing.T) {
	signed := samples()[certificateDomain]
	unknownFields := bytes.Repeat([]byte{0xf8, 0x01, 0x00}, limits.EdgeBytes/3)
	if _, err := ParseCertificate(&pb.Signed{Payload: append(signed.GetPayload(), unknownFields...), Signature: signed.GetSignature()}); err == nil {
		t.Error("it was read")
	}
}

func TestWhatNoNodeMaySign(t *testing.T) {
	good := certify(alice, bob, 1).Claim
	for name, spoil := range map[string]func(*Claim){
		"an edge to oneself": func(c *Claim) { c.Subject = alice.ID() },
		"trust above 1":      func(c *Claim) { c.Trust = 10001 },
		"a type in capitals": func(c *Claim) { c.Type = "Friend" },
		"serial 0":           func(c *Claim) { c.Serial = 0 },
		"no Ed25519 subject": func(c *Claim) { c.Subject = "someone" },
	} {
		claim := good
		spoil(&claim)
		if _, err := alice.Certify(claim); err == nil {
			t.Errorf("%s was signed", name)
		}
	}
}

func TestAListMustBeComplete(t *testing.T) {
	list := sampleList()
	sameSerial := certify(alice, signerOf(4), 4).Certificate.Wire()
	for name, spoil := range map[string]func(*pb.List){
		"left out":                func(l *pb.List) { l.Entries = l.GetEntries()[:1] },
		"repeated":                func(l *pb.List) { l.Entries[1] = l.GetEntries()[0] },
		"out of order":            func(l *pb.List) { l.Entries[0], l.Entries[1] = l.GetEntries()[1], l.GetEntries()[0] },
		"swapped under a serial":  func(l *pb.List) { l.Entries[1].Certificate = sameSerial },
		"with another acceptance": func(l *pb.List) { l.Entries[1].Acceptance = l.GetEntries()[0].GetAcceptance() },
	} {
		wire := list.Wire()
		spoil(wire)
		if _, err := ParseList(wire); err == nil {
			t.Errorf("a list passed with a certificate %s", name)
		}
	}
	if parsed, err := ParseList(list.Wire()); err != nil || parsed.Content() != list.Content() {
		t.Errorf("the whole list: %v", err)
	}
}

func TestAListFollowsANewerStatusOnlyIfItHasAllItNeeds(t *testing.T) {
	list := sampleList()
	toBob, toCarl := list.Links[0], list.Links[1]
	for name, c := range map[string]struct {
		next *List
		want bool
	}{
		"renewal":        {listOf(alice, 8, toBob, toCarl), true},
		"revocation":     {listOf(alice, 8, toCarl), true},
		"new edge":       {listOf(alice, 8, toBob, toCarl, certify(alice, signerOf(4), 5)), false},
		"new acceptance": {listOf(alice, 8, toBob, accepted(toCarl, carl)), false},
	} {
		got, ok := list.Under(c.next.Status)
		if ok != c.want || (ok && got.Content() != c.next.Content()) {
			t.Errorf("after a %s: followed %v, want %v", name, ok, c.want)
		}
	}
}

func TestFreshness(t *testing.T) {
	status := sampleList().Status
	for age, want := range map[time.Duration]bool{
		0: true, time.Hour: true, time.Hour + time.Second: false, -limits.Skew: true, -limits.Skew - time.Second: false,
	} {
		if got := status.Fresh(newYear.Add(age), time.Hour); got != want {
			t.Errorf("at an age of %s: fresh %v, want %v", age, got, want)
		}
	}
}

func TestALaterEpochOutranksEveryNumber(t *testing.T) {
	later := must(alice.SignList(Heading{Epoch: 2, Sequence: 1, Time: newYear, Reach: 3}, nil)).Status
	earlier := sampleList()
	if later.Compare(earlier.Status) <= 0 || later.Forks(earlier.Status) || later.Lists(earlier.Links[0].Certificate) {
		t.Error("a later epoch does not replace an earlier one")
	}
	if !listOf(alice, 7).Status.Forks(earlier.Status) || sampleList().Status.Forks(earlier.Status) {
		t.Error("a fork is two different statuses with one number")
	}
}

func TestSerialsSurviveEncoding(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		members := rapid.SliceOfN(rapid.Bool(), 0, 200).Draw(t, "members")
		var set serials
		for i, member := range members {
			if member {
				set = set.add(uint64(i) + 1)
			}
		}
		decoded, ok := decodeSerials(set.encode())
		for i, member := range append(members, false) {
			if !ok || decoded.has(uint64(i)+1) != member {
				t.Fatalf("serial %d: decoded %v, want %v", i+1, ok, member)
			}
		}
	})
}

func TestAReceiptBindsOnlyToWhatWasAgreed(t *testing.T) {
	grant := sampleReceipt().Grant
	grant.Obligations = []tacnode.Obligation{"no-reshare"}
	if _, err := alice.SignReceipt(grant); err == nil {
		t.Error("a receipt has an obligation that was not agreed to")
	}
	another := must(bob.SignRequest(Plea{Owner: alice.ID(), Action: Get, Data: "other", Time: newYear}))
	if sampleReceipt().VerifyFor(another) == nil {
		t.Error("a receipt passes for another request's")
	}
}

func TestMarksHoldInOneExchangeOnly(t *testing.T) {
	request, list := sampleReceipt().Request, sampleList()
	mark := func(nonce string, link Link) Mark {
		return NewMarker(NewMarkKey(request, []byte(nonce))).Mark(link.Certificate)
	}
	first := mark("one", list.Links[0])
	if first != mark("one", sampleList().Links[0]) || first == mark("two", list.Links[0]) || first == mark("one", list.Links[1]) {
		t.Error("a mark must depend on the exchange and the certificate, and on nothing else")
	}
}

func FuzzRecords(f *testing.F) {
	genuine := samples()
	for _, signed := range genuine {
		f.Add(signed.GetPayload(), signed.GetSignature())
	}
	f.Fuzz(func(t *testing.T, payload, signature []byte) {
		for d, sample := range genuine {
			if signed := (&pb.Signed{Payload: payload, Signature: signature}); openAny(d, signed) == nil && !proto.Equal(signed, sample) {
				t.Errorf("%s verifies, and nobody signed it", d)
			}
		}
	})
}

func FuzzList(f *testing.F) {
	f.Add(must(proto.Marshal(sampleList().Wire())))
	f.Fuzz(func(t *testing.T, encoded []byte) {
		var wire pb.List
		if proto.Unmarshal(encoded, &wire) != nil {
			return
		}
		if list, err := ParseList(&wire); err == nil && list.Status.Verify() == nil && list.Content() != sampleList().Content() {
			t.Error("a list verifies, and nobody signed it")
		}
	})
}
