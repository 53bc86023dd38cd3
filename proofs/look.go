package proofs

import (
	"encoding/hex"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
)

// LookReceipt is a request for a look, countersigned by the owner. It says what was
// agreed to, and names no file: the owner does not note which ones are looked at.
type LookReceipt struct {
	Request *Request
	// Obligations are those that bind any of the files. The request agreed to each.
	Obligations []tacnode.Obligation
	Time        time.Time
	envelope
}

// SignLookReceipt countersigns a request for a look.
func (s *Signer) SignLookReceipt(request *Request, obligations []tacnode.Obligation, at time.Time) (*LookReceipt, error) {
	if request.Owner != s.id {
		return nil, malformed(lookDomain, "its request is to another owner")
	}
	return sign(s, lookDomain, &pb.LookReceipt{Version: formatVersion, Request: request.Wire(), Obligations: pb.Strings(obligations), Time: at.Unix()}, ParseLookReceipt)
}

// ParseLookReceipt checks a receipt's form, not its signatures.
func ParseLookReceipt(signed *pb.Signed) (_ *LookReceipt, err error) {
	var payload pb.LookReceipt
	if err := open(lookDomain, signed, &payload); err != nil {
		return nil, err
	}
	r := &LookReceipt{envelope: envelope{signed: signed}}
	if r.Request, err = ParseRequest(payload.GetRequest()); err != nil {
		return nil, err
	}
	if r.Obligations, err = pb.Parse(payload.GetObligations(), limits.FolderObligations, tacnode.ParseObligation); err != nil {
		return nil, err
	}
	var timeOK bool
	if r.Time, timeOK = parseTime(payload.GetTime()); !timeOK || r.Request.Action != Look || !r.Request.Agrees(r.Obligations) {
		return nil, malformed(lookDomain, "its time or action is out of range, or it has an obligation that the requester did not agree to")
	}
	return r, nil
}

// VerifyFor checks the owner's signature, and that it answers this very request.
func (r *LookReceipt) VerifyFor(request *Request) error {
	if !r.Request.Same(request) {
		return malformed(lookDomain, "it answers another request")
	}
	return r.verify(lookDomain, request.Owner)
}

// Export returns the receipt as users keep it.
func (r *LookReceipt) Export() (tacnode.Receipt, error) {
	receipt, err := export(r.signed, r.Request, r.Time)
	if receipt.Look, receipt.Obligations = true, r.Obligations; len(r.Request.MoreTerms) > 0 {
		receipt.Terms = tacnode.Hash(hex.EncodeToString(r.Request.MoreTerms[0]))
	}
	return receipt, err
}

func verifyLookReceipt(signed *pb.Signed) (tacnode.Receipt, error) {
	receipt, err := ParseLookReceipt(signed)
	if err == nil {
		err = receipt.Request.Verify()
	}
	if err == nil {
		err = receipt.VerifyFor(receipt.Request)
	}
	if err != nil {
		return tacnode.Receipt{}, err
	}
	return receipt.Export()
}
