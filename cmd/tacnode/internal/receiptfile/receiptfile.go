// Package receiptfile is receipts and proofs as people keep them: JSON objects, one after
// another, whose readable fields repeat what the field "signed" proves.
package receiptfile

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/textfile"
	"github.com/tacnode/tacnode/proofs"
)

// saved is a receipt as Write keeps it. That of a folder comes with the rest of its whole proof.
type saved struct {
	tacnode.Receipt
	Proof *savedProof `json:"proof,omitempty"`
}

type savedProof struct {
	Version int                  `json:"version"`
	Files   []tacnode.ProvenFile `json:"files"`
	Seed    []byte               `json:"seed"`
}

// Write writes receipts for Verify to read, each with its folder's whole proof if that is given.
func Write(w io.Writer, receipts []tacnode.Receipt, folders ...tacnode.Proof) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	for _, receipt := range receipts {
		one := saved{Receipt: receipt}
		for _, proof := range folders {
			if proof.Receipt.ID == receipt.ID {
				one.Proof = &savedProof{proof.Version, proof.Files, proof.Seed}
			}
		}
		if err := encoder.Encode(one); err != nil {
			return err
		}
	}
	return nil
}

// Verified is a receipt as it was signed, and those of a folder's files that came proved with it.
type Verified struct {
	tacnode.Receipt
	Files []tacnode.ProvenFile `json:"files,omitempty"`
}

// Verify returns the receipts in a file if both sides signed each, and nothing
// that a reader of the file would see differs from what they signed.
func Verify(content []byte) ([]Verified, error) {
	text, err := textfile.Decode(content)
	if err != nil {
		return nil, corrupt("%v", err)
	}
	var receipts []Verified
	for decoder := json.NewDecoder(strings.NewReader(text)); ; {
		var object json.RawMessage
		err := decoder.Decode(&object)
		if errors.Is(err, io.EOF) && len(receipts) > 0 {
			return receipts, nil
		} else if err != nil {
			return nil, notAReceipt(err)
		}
		receipt, err := verify(object)
		if err != nil {
			return nil, err
		}
		receipts = append(receipts, receipt)
	}
}

func verify(object json.RawMessage) (Verified, error) {
	var kind struct {
		Receipt *struct{} `json:"receipt"`
	}
	if err := json.Unmarshal(object, &kind); err != nil {
		return Verified{}, notAReceipt(err)
	}
	if kind.Receipt != nil {
		return verifyProof(decode[tacnode.Proof](object))
	}
	shown, err := decode[saved](object)
	if p := shown.Proof; p != nil {
		return verifyProof(tacnode.Proof{Version: p.Version, Receipt: shown.Receipt, Files: p.Files, Seed: p.Seed}, err)
	} else if err != nil {
		return Verified{}, err
	}
	signed, err := proofs.VerifyReceipt(shown.Signed)
	if err != nil {
		return Verified{}, corrupt("%v", err)
	}
	return Verified{Receipt: signed}, compare(shown.Receipt, signed)
}

func verifyProof(proof tacnode.Proof, malformed error) (Verified, error) {
	// A newer version is the better explanation of fields that are unknown.
	signed, err := proofs.VerifyProof(proof)
	if err = cmp.Or(err, malformed); err != nil {
		return Verified{}, corrupt("%v", err)
	}
	return Verified{signed, proof.Files}, compare(proof.Receipt, signed)
}

// decode returns what it could read also with an error.
func decode[T any](object json.RawMessage) (value T, _ error) {
	if err := json.Unmarshal(object, &value); err != nil {
		return value, notAReceipt(err)
	}
	return value, checkKeys(json.NewDecoder(bytes.NewReader(object)), reflect.TypeFor[T]())
}

func compare(shown, signed tacnode.Receipt) error {
	if shown.Time.Equal(signed.Time) { // in whatever time zone it is written
		shown.Time = signed.Time
	}
	got, want := fields(shown), fields(signed)
	for _, key := range slices.Sorted(maps.Keys(want)) {
		bothEmpty := want[key].Kind() == reflect.Slice && want[key].Len()+got[key].Len() == 0
		if !bothEmpty && !reflect.DeepEqual(got[key].Interface(), want[key].Interface()) {
			return corrupt("its field %q was changed, and is not what was signed", key)
		}
	}
	return nil
}

// fields maps the keys of a receipt's JSON to their values.
func fields(receipt tacnode.Receipt) map[string]reflect.Value {
	values := map[string]reflect.Value{}
	for field, value := range reflect.ValueOf(receipt).Fields() {
		values[keyOf(field)] = value
	}
	return values
}

func keyOf(field reflect.StructField) string {
	key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
	return key
}

// checkKeys refuses what encoding/json would pass over, though a person would read it: a
// key that is unknown, repeated, or in other letter case. The next value has been decoded into a t.
func checkKeys(decoder *json.Decoder, t reflect.Type) error {
	token, err := decoder.Token()
	if err != nil {
		return notAReceipt(err)
	}
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	switch {
	case token == json.Delim('[') && t.Kind() == reflect.Slice:
		for err == nil && decoder.More() {
			err = checkKeys(decoder, t.Elem())
		}
	case token == json.Delim('{') && t.Kind() == reflect.Struct:
		unseen := map[json.Token]reflect.Type{}
		for _, field := range reflect.VisibleFields(t) {
			if !field.Anonymous {
				unseen[keyOf(field)] = field.Type
			}
		}
		for err == nil && decoder.More() {
			key, _ := decoder.Token()
			if unseen[key] == nil {
				return corrupt("its field %.40q is repeated, or is not part of a receipt", key)
			}
			err = checkKeys(decoder, unseen[key])
			delete(unseen, key)
		}
	case token == json.Delim('[') || token == json.Delim('{'):
		return notAReceipt(errors.New("a field has the wrong type"))
	default:
		return nil
	}
	_, closing := decoder.Token()
	return cmp.Or(err, closing)
}

func notAReceipt(cause error) error {
	return corrupt("it is not a receipt as tacnode writes one (%v)", cause)
}

func corrupt(format string, args ...any) error {
	return tacnode.Errorf(tacnode.ErrCorrupt, format, args...)
}
