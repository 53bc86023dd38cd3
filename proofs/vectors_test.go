package proofs

import (
	"bytes"
	"crypto/ed25519"
	"encoding/hex"
	"encoding/json"
	"flag"
	"os"
	"testing"
)

var update = flag.Bool("update", false, "write the test vectors anew")

const vectorFile = "testdata/vectors.json"

type vector struct {
	Says      string `json:"says"`
	Domain    domain `json:"domain"`
	PublicKey string `json:"public_key"`
	Payload   string `json:"payload"`
	Signature string `json:"signature"`
}

type vectors struct {
	Keys       map[string]string `json:"peer_ids_by_seed"`
	Records    []vector          `json:"records"`
	ListDigest string            `json:"list_content_digest"`
	HeldDigest string            `json:"held_digest_of_first_link"`
	MarkNonce  string            `json:"mark_nonce"`
	MarkKey    string            `json:"mark_key"`
	Mark       string            `json:"mark_of_first_certificate"`
}

func currentVectors() vectors {
	list, receipt, nonce := sampleList(), sampleReceipt(), bytes.Repeat([]byte{0xbb}, nonceBytes)
	key := NewMarkKey(receipt.Request, nonce)
	content, held, mark := list.Content(), NewHeld(list.Links[:1]).Digest, NewMarker(key).Mark(list.Links[0].Certificate)
	v := vectors{
		Keys: map[string]string{}, ListDigest: hex.EncodeToString(content[:]), HeldDigest: hex.EncodeToString(held[:]),
		MarkNonce: hex.EncodeToString(nonce), MarkKey: hex.EncodeToString(key[:]), Mark: hex.EncodeToString(mark[:]),
	}
	for _, signer := range []*Signer{alice, bob, carl} {
		v.Keys[hex.EncodeToString(signer.key.Seed())] = signer.ID().String()
	}
	add := func(says string, d domain, signer *Signer, record *envelope) {
		v.Records = append(v.Records, vector{
			says, d, hex.EncodeToString(signer.key[ed25519.SeedSize:]),
			hex.EncodeToString(record.signed.GetPayload()), hex.EncodeToString(record.signed.GetSignature()),
		})
	}
	add("key 01 vouches for key 02 as friend, 0.9, serial 1", certificateDomain, alice, &list.Links[0].envelope)
	add("key 01 vouches for key 03 as friend, 0.9, serial 4", certificateDomain, alice, &list.Links[1].envelope)
	add("key 02 accepts", acceptanceDomain, bob, &list.Links[0].Acceptance.envelope)
	add("serials 1 and 4 of key 01 are live, and 1 is accepted", statusDomain, alice, &list.Status.envelope)
	add("key 02 asks key 01 for photos/trip.jpg, and agrees to retain(30d)", requestDomain, bob, &receipt.Request.envelope)
	add("key 01 grants the five bytes hello", receiptDomain, alice, &receipt.envelope)
	plea := receipt.Request.Plea
	plea.Action, plea.Data = Look, "photos"
	look := must(alice.SignLookReceipt(must(bob.SignRequest(plea)), plea.Agreed, receipt.Time))
	add("key 01 grants key 02 a look at photos, under retain(30d)", lookDomain, alice, &look.envelope)
	return v
}

// The vectors pin the signed formats: if this fails, old records no longer verify.
func TestVectors(t *testing.T) {
	got := append(must(json.MarshalIndent(currentVectors(), "", "  ")), '\n')
	if *update {
		if err := os.WriteFile(vectorFile, got, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	pinned := must(os.ReadFile(vectorFile))
	if !bytes.Equal(got, pinned) {
		t.Errorf("the formats differ from %s:\n%s", vectorFile, got)
	}
	// Verified as docs/wire.md says, with none of this package's code.
	var v vectors
	if err := json.Unmarshal(pinned, &v); err != nil {
		t.Fatal(err)
	}
	for _, record := range v.Records {
		message := append([]byte(record.Domain+"\x00"), must(hex.DecodeString(record.Payload))...)
		if !ed25519.Verify(must(hex.DecodeString(record.PublicKey)), message, must(hex.DecodeString(record.Signature))) {
			t.Errorf("%s: the signature does not verify", record.Says)
		}
	}
}
