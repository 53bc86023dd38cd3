package receiptfile

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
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
		if got, err := Verify([]byte(text)); err != nil || !reflect.DeepEqual(got[0].Receipt, want) {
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

func sampleProofs() (whole, one, written string) {
	owner, agreed := newSigner(), []tacnode.Obligation{"no-reshare"}
	request := must(newSigner().SignRequest(proofs.Plea{
		Owner: owner.ID(), Action: proofs.Folder, Data: "album", Purposes: []tacnode.Purpose{"record"}, Agreed: agreed, Time: time.Now(),
	}))
	files := []tacnode.Resource{
		{Name: "album/lake", Size: 12, SHA256: tacnode.Hash(strings.Repeat("ab", 32))},
		{Name: "album/kids", Size: 30, SHA256: tacnode.Hash(strings.Repeat("cd", 32))},
	}
	groups := []proofs.Group{{Data: "album"}, {Data: "album/lake", Obligations: agreed}}
	signed, secret, err := owner.SignFolderReceipt(request, groups, files, time.Now())
	proof := must(proofs.ProveFolder(must(must(signed, err).Export()), secret, files))
	var text bytes.Buffer
	must(0, Write(&text, []tacnode.Receipt{proof.Receipt}, proof))
	return string(must(json.Marshal(proof))), string(must(json.Marshal(must(proofs.ProveFile(proof, "album/lake"))))), strings.Join(strings.Fields(text.String()), "")
}

func TestAProofVerifiesOnlyUnedited(t *testing.T) {
	whole, one, written := sampleProofs()
	for file, files := range map[string]int{whole: 2, one: 1, written: 2} {
		if got, err := Verify([]byte(file)); err != nil || len(got[0].Files) != files {
			t.Fatalf("the proof of %d files: %+v, %v", files, got, err)
		}
		for _, edit := range [][2]string{
			{"album/lake", "album/pond"},
			{"album/lake", "album/LAKE"},
			{"abab", "baba"},
			{`"size":12`, `"size":13`},
			{`"size":42`, `"size":12`},
			{`"group":0`, `"group":1`},
			{`"files":1,"obligations":["no-reshare"]`, `"files":1,"obligations":[]`},
			{`"name"`, `"name":"album/pond","name"`},
			{`"name"`, `"note":"may be passed on","name"`},
			{`"root"`, `"Files":9,"files":2,"root"`},
			{`"version":1`, `"version":2`},
		} {
			if _, err := Verify([]byte(strings.Replace(file, edit[0], edit[1], 1))); !errors.Is(err, tacnode.ErrCorrupt) {
				t.Errorf("%q to %q: %v", edit[0], edit[1], err)
			}
		}
	}
}

func FuzzVerify(f *testing.F) {
	_, file := sample()
	whole, one, written := sampleProofs()
	f.Add([]byte(file + whole + one + written))
	f.Add([]byte(`{"signed": null, "time": null}`))
	f.Fuzz(func(t *testing.T, content []byte) {
		receipts, err := Verify(content)
		if (err == nil) == (len(receipts) == 0) || (err != nil && !errors.Is(err, tacnode.ErrCorrupt)) {
			t.Errorf("%v, %v", receipts, err)
		}
	})
}
