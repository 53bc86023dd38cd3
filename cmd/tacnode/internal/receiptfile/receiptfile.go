// Package receiptfile is receipts as people keep them: JSON objects, one after
// another, whose readable fields repeat what the field "signed" proves.
package receiptfile

import (
	"bytes"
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

// Write writes receipts for Verify to read.
func Write(w io.Writer, receipts []tacnode.Receipt) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	for _, receipt := range receipts {
		if err := encoder.Encode(receipt); err != nil {
			return err
		}
	}
	return nil
}

// Verify returns the receipts in a file if both sides signed each, and nothing
// that a reader of the file would see differs from what they signed.
func Verify(content []byte) ([]tacnode.Receipt, error) {
	text, err := textfile.Decode(content)
	if err != nil {
		return nil, corrupt("%v", err)
	}
	var receipts []tacnode.Receipt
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

func verify(object json.RawMessage) (tacnode.Receipt, error) {
	var shown tacnode.Receipt
	if err := checkKeys(object); err != nil {
		return shown, err
	}
	if err := json.Unmarshal(object, &shown); err != nil {
		return shown, notAReceipt(err)
	}
	signed, err := proofs.VerifyReceipt(shown.Signed)
	if err != nil {
		return shown, corrupt("%v", err)
	}
	if shown.Time.Equal(signed.Time) { // in whatever time zone it is written
		shown.Time = signed.Time
	}
	got, want := fields(shown), fields(signed)
	for _, key := range slices.Sorted(maps.Keys(want)) {
		bothEmpty := want[key].Kind() == reflect.Slice && want[key].Len()+got[key].Len() == 0
		if !bothEmpty && !reflect.DeepEqual(got[key].Interface(), want[key].Interface()) {
			return shown, corrupt("its field %q was changed, and is not what was signed", key)
		}
	}
	return signed, nil
}

// fields maps the keys of a receipt's JSON to their values.
func fields(receipt tacnode.Receipt) map[string]reflect.Value {
	values := map[string]reflect.Value{}
	for field, value := range reflect.ValueOf(receipt).Fields() {
		key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		values[key] = value
	}
	return values
}

// checkKeys refuses what encoding/json would pass over, though a person would
// read it: a key that is unknown, repeated, or in other letter case.
func checkKeys(object json.RawMessage) error {
	decoder := json.NewDecoder(bytes.NewReader(object))
	if open, err := decoder.Token(); err != nil || open != json.Delim('{') {
		return notAReceipt(errors.New("it is not a JSON object"))
	}
	unseen := fields(tacnode.Receipt{})
	for decoder.More() {
		token, err := decoder.Token()
		if err == nil {
			err = decoder.Decode(new(json.RawMessage))
		}
		if err != nil {
			return notAReceipt(err)
		}
		key, _ := token.(string)
		if _, ok := unseen[key]; !ok {
			return corrupt("its field %.40q is repeated, or is not part of a receipt", key)
		}
		delete(unseen, key)
	}
	return nil
}

func notAReceipt(cause error) error {
	return corrupt("it is not a receipt as tacnode writes one (%v)", cause)
}

func corrupt(format string, args ...any) error {
	return tacnode.Errorf(tacnode.ErrCorrupt, format, args...)
}
