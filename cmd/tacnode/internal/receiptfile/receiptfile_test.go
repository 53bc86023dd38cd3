package receiptfile

import (
	"crypto/rand"
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/proofs"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newSigner() *proofs.Signer {
	key, _, err := crypto.GenerateEd25519Key(rand.Reader)
	return must(proofs.NewSigner(must(key, err)))
}

func sample() (receipt tacnode.Receipt, file string) {
	owner, at := newSigner(), time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	obligations := []tacnode.Obligation{"retain(30d)"}
	request := must(newSigner().SignRequest(proofs.Plea{
		Owner: owner.ID(), Action: proofs.Get, Data: "café", Purposes: []tacnode.Purpose{"record"}, Agreed: obligations, Time: at,
	}))
	grant := proofs.Grant{Request: request, Obligations: obligations, SHA256: tacnode.Hash(strings.Repeat("ab", 32)), Size: 12, Time: at}
	receipt = must(must(owner.SignReceipt(grant)).Export())
	shown := receipt
	shown.Time = at
	var text strings.Builder
	return receipt, must(&text, Write(&text, []tacnode.Receipt{shown})).String()
}

func TestAReceiptVerifiesHoweverItWasSaved(t *testing.T) {
	want, file := sample()
	for name, text := range map[string]string{
		"as written":        file,
		"BOM and CRLF":      "\ufeff" + strings.ReplaceAll(file, "\n", "\r\n"),
		"on one line":       strings.ReplaceAll(file, "\n", ""),
		"another time zone": strings.Replace(file, "12:00:00Z", "13:00:00+01:00", 1),
		"twice":             file + file,
	} {
		if got, err := Verify([]byte(text)); err != nil || !reflect.DeepEqual(got[0], want) {
			t.Errorf("%s: %+v, %v", name, got, err)
		}
	}
}

func TestAnEditedReceiptDoesNot(t *testing.T) {
	receipt, file := sample()
	edits := [][2]string{
		{string(receipt.ID), "0123456789abcdef"},
		{string(receipt.Owner), string(receipt.Requester)},
		{string(receipt.Requester), string(receipt.Owner)},
		{"café", "CAFÉ"},
		{`"record"`, `"record", "marketing"`},
		{`"retain(30d)"`, ""},
		{"abab", "baba"},
		{`"size": 12`, `"size": 13`},
		{"2026-03-01", "2025-03-01"},
		{`"data": "café",`, ""},
		{`"signed": "`, `"signed": "AAAA`},
		{"{", `{"terms_sha256": "00",`},
		{"{", `{"data": "other",`},
		{`"data"`, `"data": "other", "Data"`},
		{"{", `{"note": "may be passed on",`},
		{"}", `} {"data": "other"}`},
		{"}", "} may be passed on"},
		{"}", ""},
		{file, ""},
		{file, "[]"},
	}
	for _, edit := range edits {
		if _, err := Verify([]byte(strings.Replace(file, edit[0], edit[1], 1))); !errors.Is(err, tacnode.ErrCorrupt) {
			t.Errorf("%.40q to %q: %v", edit[0], edit[1], err)
		}
	}
}

func FuzzVerify(f *testing.F) {
	_, file := sample()
	f.Add([]byte(file))
	f.Add([]byte(`{"signed": null, "time": null}`))
	f.Fuzz(func(t *testing.T, content []byte) {
		receipts, err := Verify(content)
		if (err == nil) == (len(receipts) == 0) || (err != nil && !errors.Is(err, tacnode.ErrCorrupt)) {
			t.Errorf("%v, %v", receipts, err)
		}
	})
}
