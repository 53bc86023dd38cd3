package proofs

import (
	"crypto/rand"
	"crypto/sha256"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
)

// Action is what a request asks for.
type Action int32

// The actions.
const (
	Get    = Action(pb.Action_ACTION_GET)
	Browse = Action(pb.Action_ACTION_LIST)
	Ticket = Action(pb.Action_ACTION_TICKET)
	Folder = Action(pb.Action_ACTION_FOLDER)
	Wait   = Action(pb.Action_ACTION_WAIT)
	Add    = Action(pb.Action_ACTION_ADD)
	Look   = Action(pb.Action_ACTION_LOOK)
)

// Plea is the contents of a request, without the signature.
type Plea struct {
	Requester, Owner peer.ID
	Action           Action
	// Data may be empty when browsing: that is everything.
	Data     tacnode.DataName
	Purposes []tacnode.Purpose
	Agreed   []tacnode.Obligation
	// Terms is the SHA-256 of the terms agreed to, or empty.
	Terms []byte
	// MoreTerms holds the hashes of further terms. Only a request for a folder or a look has any.
	MoreTerms [][]byte
	// Sent is zero unless the request is to add.
	Sent Sent
	Time time.Time
	// Nonce makes the request unique. SignRequest draws one if it is empty.
	Nonce []byte
}

const nonceBytes = 16

// Request is a [Plea], signed by the requester.
type Request struct {
	Plea
	envelope
}

// SignRequest sets a request's Requester, and signs it.
func (s *Signer) SignRequest(contents Plea) (*Request, error) {
	if contents.Nonce == nil {
		contents.Nonce = NewNonce()
	}
	return sign(s, requestDomain, &pb.Request{
		Version:     formatVersion,
		Requester:   []byte(s.id),
		Owner:       []byte(contents.Owner),
		Action:      pb.Action(contents.Action),
		Data:        string(contents.Data),
		Purposes:    pb.Strings(contents.Purposes),
		Agreed:      pb.Strings(contents.Agreed),
		TermsSha256: contents.Terms,
		Time:        contents.Time.Unix(),
		Nonce:       contents.Nonce,

		MoreTermsSha256: contents.MoreTerms,
		Sent:            contents.Sent.wire(),
	}, ParseRequest)
}

// NewNonce returns bytes that will never come up again.
func NewNonce() []byte {
	nonce := make([]byte, nonceBytes)
	rand.Read(nonce)
	return nonce
}

// ParseRequest checks a request's form, not its signature.
func ParseRequest(signed *pb.Signed) (*Request, error) {
	var payload pb.Request
	if err := open(requestDomain, signed, &payload); err != nil {
		return nil, err
	}
	contents := Plea{Action: Action(payload.GetAction()), Terms: payload.GetTermsSha256(), MoreTerms: payload.GetMoreTermsSha256(), Nonce: payload.GetNonce()}
	var requesterOK, ownerOK, timeOK bool
	contents.Requester, requesterOK = ParseID(payload.GetRequester())
	contents.Owner, ownerOK = ParseID(payload.GetOwner())
	contents.Time, timeOK = parseTime(payload.GetTime())
	switch {
	case !requesterOK || !ownerOK:
		return nil, malformed(requestDomain, "an end is no Ed25519 peer id")
	case !timeOK || len(contents.Nonce) != nonceBytes || (len(contents.Terms) != 0 && len(contents.Terms) != sha256.Size):
		return nil, malformed(requestDomain, "its time, nonce or terms are out of range")
	case !slices.Contains([]Action{Get, Browse, Ticket, Folder, Wait, Add, Look}, contents.Action):
		return nil, malformed(requestDomain, "its action is unknown")
	}
	mostAgreed, mostTerms := limits.Obligations, 0
	if contents.Action == Folder || contents.Action == Look {
		mostAgreed, mostTerms = limits.FolderObligations, limits.FolderObligations
	}
	if len(contents.MoreTerms) > mostTerms || slices.ContainsFunc(contents.MoreTerms, func(hash []byte) bool { return len(hash) != sha256.Size }) {
		return nil, malformed(requestDomain, "its further terms are out of range")
	}
	var err error
	if contents.Sent, err = parseSent(contents.Action, payload.GetSent()); err != nil {
		return nil, err
	}
	if payload.GetData() != "" || contents.Action != Browse {
		if contents.Data, err = tacnode.ParseDataName(payload.GetData()); err != nil {
			return nil, err
		}
	}
	if contents.Purposes, err = pb.Parse(payload.GetPurposes(), limits.Purposes, tacnode.ParsePurpose); err != nil {
		return nil, err
	}
	if contents.Agreed, err = pb.Parse(payload.GetAgreed(), mostAgreed, tacnode.ParseObligation); err != nil {
		return nil, err
	}
	return &Request{Plea: contents, envelope: envelope{signed: signed}}, nil
}

// Verify checks the requester's signature.
func (r *Request) Verify() error { return r.verify(requestDomain, r.Requester) }

// Same reports whether both are the same signed record.
func (r *Request) Same(other *Request) bool { return r.same(&other.envelope) }
