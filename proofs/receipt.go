package proofs

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/peerid"
)

// Grant is what a receipt says.
type Grant struct {
	Request *Request
	// Obligations are those that bind. The request agreed to each.
	Obligations []tacnode.Obligation
	SHA256      tacnode.Hash
	Size        int64
	Time        time.Time
}

// Receipt is a signed request, countersigned by the owner with the data's hash.
type Receipt struct {
	Grant
	envelope
}

// SignReceipt countersigns a request.
func (s *Signer) SignReceipt(grant Grant) (*Receipt, error) {
	hash, err := hex.DecodeString(string(grant.SHA256))
	if err != nil || grant.Request.Owner != s.id {
		return nil, malformed(receiptDomain, "its hash is not hexadecimal, or its request is to another owner")
	}
	return sign(s, receiptDomain, &pb.Receipt{
		Version:     formatVersion,
		Request:     grant.Request.Wire(),
		Obligations: pb.Strings(grant.Obligations),
		Sha256:      hash,
		Size:        grant.Size,
		Time:        grant.Time.Unix(),
	}, ParseReceipt)
}

// ParseReceipt checks a receipt's form, not its signatures.
func ParseReceipt(signed *pb.Signed) (*Receipt, error) {
	var payload pb.Receipt
	if err := open(receiptDomain, signed, &payload); err != nil {
		return nil, err
	}
	request, err := ParseRequest(payload.GetRequest())
	if err != nil {
		return nil, err
	}
	obligations, err := pb.Parse(payload.GetObligations(), limits.Obligations, tacnode.ParseObligation)
	if err != nil {
		return nil, err
	}
	signedAt, timeOK := parseTime(payload.GetTime())
	switch {
	case !timeOK || len(payload.GetSha256()) != sha256.Size || payload.GetSize() < 0 || request.Action != Get:
		return nil, malformed(receiptDomain, "its time, hash, size or action is out of range")
	case !request.Agrees(obligations):
		return nil, malformed(receiptDomain, "it has an obligation that the requester did not agree to")
	}
	return &Receipt{
		Grant: Grant{
			Request: request, Obligations: obligations, Time: signedAt,
			SHA256: tacnode.Hash(hex.EncodeToString(payload.GetSha256())), Size: payload.GetSize(),
		},
		envelope: envelope{signed: signed},
	}, nil
}

// Agrees reports whether the request agrees to all of the obligations.
func (p *Plea) Agrees(obligations []tacnode.Obligation) bool {
	return !slices.ContainsFunc(obligations, func(o tacnode.Obligation) bool { return !slices.Contains(p.Agreed, o) })
}

// VerifyFor checks the owner's signature, and that it answers this very request.
func (r *Receipt) VerifyFor(request *Request) error {
	if !r.Request.Same(request) {
		return malformed(receiptDomain, "it answers another request")
	}
	return r.verify(receiptDomain, request.Owner)
}

// Export returns the receipt as users keep it.
func (r *Receipt) Export() (tacnode.Receipt, error) {
	receipt, err := export(r.signed, r.Request, r.Time)
	receipt.Obligations, receipt.SHA256, receipt.Size = r.Obligations, r.SHA256, r.Size
	// A request may agree to terms that the owner no longer asks for.
	if slices.ContainsFunc(r.Obligations, func(o tacnode.Obligation) bool { return o.Kind() == tacnode.Agree }) {
		receipt.Terms = tacnode.Hash(hex.EncodeToString(r.Request.Terms))
	}
	return receipt, err
}

// export fills in what receipts for a file and for a folder have in common.
func export(record *pb.Signed, request *Request, at time.Time) (tacnode.Receipt, error) {
	signed, err := proto.MarshalOptions{Deterministic: true}.Marshal(
		&pb.Signed{Payload: record.GetPayload(), Signature: record.GetSignature()})
	if err != nil {
		return tacnode.Receipt{}, fmt.Errorf("encoding a receipt: %w", err)
	}
	const idBytes = 8
	hash := sha256.Sum256(signed)
	return tacnode.Receipt{
		ID:        tacnode.ReceiptID(hex.EncodeToString(hash[:idBytes])),
		Owner:     peerid.Text(request.Owner),
		Requester: peerid.Text(request.Requester),
		Data:      request.Data,
		Purposes:  request.Purposes,
		Time:      at,
		Signed:    signed,
	}, nil
}

// VerifyReceipt checks both signatures of [tacnode.Receipt.Signed], for a file, a
// folder or a look, and returns what they say. It needs nothing else.
func VerifyReceipt(encoded []byte) (tacnode.Receipt, error) {
	signed, err := decodeReceipt(encoded)
	if err != nil {
		return tacnode.Receipt{}, err
	}
	if answered(signed) == Look {
		return verifyLookReceipt(signed)
	}
	if answersFolder(signed) {
		receipt, err := verifyFolderReceipt(signed)
		if err != nil {
			return tacnode.Receipt{}, err
		}
		return receipt.Export()
	}
	receipt, err := ParseReceipt(signed)
	if err != nil {
		return tacnode.Receipt{}, err
	}
	if err := receipt.Request.Verify(); err != nil {
		return tacnode.Receipt{}, err
	}
	if err := receipt.VerifyFor(receipt.Request); err != nil {
		return tacnode.Receipt{}, err
	}
	return receipt.Export()
}

func decodeReceipt(encoded []byte) (*pb.Signed, error) {
	var signed pb.Signed
	if len(encoded) > 2*limits.RecordBytes || proto.Unmarshal(encoded, &signed) != nil {
		return nil, malformed(receiptDomain, "it cannot be decoded")
	}
	return &signed, nil
}

func answersFolder(signed *pb.Signed) bool {
	return slices.Contains([]Action{Folder, Add}, answered(signed))
}

// answered tells the kinds of receipt apart by the request, which all have in one field. It is 0 if there is none.
func answered(signed *pb.Signed) Action {
	var receipt pb.AnyReceipt
	var request pb.Request
	if proto.Unmarshal(signed.GetPayload(), &receipt) != nil || proto.Unmarshal(receipt.GetRequest().GetPayload(), &request) != nil {
		return 0
	}
	return Action(request.GetAction())
}
