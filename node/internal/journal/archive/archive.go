// Package archive writes the oldest part of the log and its receipts as lines of JSON, and checks such an export.
package archive

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/internal/textfile"
	"github.com/tacnode/tacnode/node/internal/journal/audit"
	"github.com/tacnode/tacnode/node/internal/journal/changes"
	"github.com/tacnode/tacnode/node/internal/journal/receipts"
	"github.com/tacnode/tacnode/proofs"
)

const (
	format  = "tacnode log"
	version = 1
)

// header is the first line.
type header struct {
	Format  string         `json:"format"`
	Version int            `json:"version"`
	Owner   tacnode.PeerID `json:"owner"`
	// After is the place in the chain that the first entry follows.
	After audit.Place `json:"after"`
}

// line is any other line. It has an entry with its hash, or one of the other fields.
type line struct {
	Entry   json.RawMessage       `json:"entry,omitempty"`
	Hash    tacnode.Hash          `json:"hash,omitempty"`
	Receipt *tacnode.Receipt      `json:"receipt,omitempty"`
	Proof   *tacnode.Proof        `json:"proof,omitempty"`
	Change  *tacnode.DeviceChange `json:"change,omitempty"`
	End     *totals               `json:"end,omitempty"`
}

type totals struct {
	Entries  uint64 `json:"entries"`
	Receipts uint64 `json:"receipts"`
	Changes  uint64 `json:"changes,omitempty"`
}

// Write exports what a pruning at that time would look at, or with no time all. It returns the place of the last entry.
func Write(tx *tables.Tx, w io.Writer, owner tacnode.PeerID, export tacnode.LogExport) (audit.Place, error) {
	const bufferBytes = 64 << 10
	before := export.Before.Truncate(time.Second)
	buffered := bufio.NewWriterSize(w, bufferBytes)
	out := json.NewEncoder(buffered)
	start, err := audit.Start(tx)
	if err != nil {
		return start, err
	}
	if err := out.Encode(header{format, version, owner, start}); err != nil {
		return start, err
	}
	stretch, err := audit.Oldest(tx, before, func(entry json.RawMessage, after audit.Place) error {
		return out.Encode(line{Entry: entry, Hash: after.Hash})
	})
	if err != nil {
		return start, err
	}
	end := totals{Entries: stretch.Entries()}
	if err := receipts.Oldest(tx, before, func(receipt tacnode.Receipt, files *tacnode.Proof) error {
		if end.Receipts++; files != nil {
			return out.Encode(line{Proof: files})
		}
		return out.Encode(line{Receipt: &receipt})
	}); err != nil {
		return start, err
	}
	for change, err := range changes.Oldest(tx, before) {
		if err == nil && (export.Device == "" || export.Device == change.DeviceID) {
			end.Changes++
			err = out.Encode(line{Change: &change})
		}
		if err != nil {
			return start, err
		}
	}
	if now, err := audit.Start(tx); err != nil {
		return start, err
	} else if now != start {
		return start, tacnode.Errorf(tacnode.ErrInvalid, "the log was pruned while it was exported: try again")
	}
	if err := out.Encode(line{End: &end}); err != nil {
		return start, err
	}
	return stretch.To, buffered.Flush()
}

// Verify checks an export by itself, and returns the place of its last entry. One that does not verify is a result, not an error.
func Verify(r io.Reader) (tacnode.ExportCheck, audit.Place, error) {
	lines := bufio.NewScanner(textfile.NewReader(r))
	lines.Buffer(nil, limits.ProofFileBytes)
	var first header
	switch {
	case !lines.Scan() && lines.Err() != nil && !errors.Is(lines.Err(), bufio.ErrTooLong):
		return tacnode.ExportCheck{}, audit.Place{}, lines.Err()
	case json.Unmarshal(lines.Bytes(), &first) != nil || first.Format != format || first.Version < 1:
		return tacnode.ExportCheck{}, audit.Place{}, tacnode.Errorf(tacnode.ErrInvalid, "that is not an export of a log: give a file as tacnode log export wrote it")
	case first.Version > version:
		return tacnode.ExportCheck{}, audit.Place{}, tacnode.Errorf(tacnode.ErrInvalid, "the export has version %d, and this tacnode reads up to %d: use a newer tacnode", first.Version, version)
	}
	v := verifier{at: first.After}
	for number := 2; v.Problem == "" && lines.Scan(); number++ {
		if err := v.take(lines.Bytes()); err != nil {
			v.Problem = fmt.Sprintf("in line %d, %v", number, err)
		}
	}
	if v.Problem == "" && !v.ended {
		v.Problem = "its end is missing"
	}
	v.Intact, v.After, v.Head = v.Problem == "", first.After.Hash, v.at.Hash
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return v.ExportCheck, v.at, tacnode.Errorf(tacnode.ErrInvalid, "the export has a line of more than %d MiB, which tacnode never writes", limits.ProofFileBytes>>20)
	}
	return v.ExportCheck, v.at, lines.Err()
}

type verifier struct {
	tacnode.ExportCheck
	at    audit.Place
	ended bool
}

func (v *verifier) take(text []byte) error {
	var l line
	switch {
	case len(bytes.TrimSpace(text)) == 0:
	case v.ended:
		return errors.New("there is more after the end")
	case json.Unmarshal(text, &l) != nil:
		return errors.New("the text is cut or is no JSON")
	case l.Entry != nil:
		if v.at = v.at.After(l.Entry); v.at.Hash != l.Hash {
			return errors.New("an entry was altered, or one before it is missing")
		}
		v.Entries++
	case l.Receipt != nil || l.Proof != nil:
		if !l.signed() {
			return errors.New("a receipt does not match its signatures")
		}
		v.Receipts++
	case l.Change != nil:
		v.Changes++
	case l.End != nil && *l.End == totals{v.Entries, v.Receipts, v.Changes}:
		v.ended = true
	default:
		return errors.New("entries, receipts or changes are missing")
	}
	return nil
}

// signed reports whether the line's receipt says just what was signed.
func (l line) signed() bool {
	var signed tacnode.Receipt
	var err error
	if l.Receipt != nil {
		signed, err = proofs.VerifyReceipt(l.Receipt.Signed)
	} else {
		l.Receipt = &l.Proof.Receipt
		signed, err = proofs.VerifyProof(*l.Proof)
	}
	// A node's own time zone is no part of it.
	signed.Time, l.Receipt.Time = signed.Time.UTC(), l.Receipt.Time.UTC()
	want, wantErr := json.Marshal(signed)
	got, gotErr := json.Marshal(l.Receipt)
	return errors.Join(err, wantErr, gotErr) == nil && bytes.Equal(got, want)
}
