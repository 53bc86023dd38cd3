// Package request is both ends of a request. call.run has the requester's steps from top to
// bottom, and [Owner.Answer] the owner's. What differs between kinds of request is an [Action].
package request

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"slices"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/node/internal/decide"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
	"github.com/tacnode/tacnode/node/internal/pathproof"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/proofs"
)

// Action is one kind of request, as the owner answers it. To add a kind, write
// one, and give it to [Owner.Handle].
type Action interface {
	// Questions returns what a policy must decide for the request.
	Questions(rules *policy.Policy, in Incoming) decide.Questions
	// Prepare turns the verdicts into a reply. It may open data, but must leave no trace:
	// the reply is dropped if the policy or the edges have changed meanwhile.
	Prepare(ctx context.Context, in Incoming, result *decide.Result) (*Reply, error)
}

// Incoming is a request as the owner has it.
type Incoming struct {
	// Request has been verified.
	*proofs.Request
	// Ask is the message that brought it.
	Ask *pb.Ask
}

// Question asks whether the requester may get the data that it names.
func (in Incoming) Question() decide.Question {
	return decide.NewQuestion(in.Requester, in.Data, in.Purposes)
}

// resumeAt returns how much of a file the requester says that it has, or 0.
func (in Incoming) resumeAt(file tacnode.Resource) int64 {
	offset := in.Ask.GetResumeOffset()
	if offset > 0 && offset <= file.Size && hex.EncodeToString(in.Ask.GetResumeSha256()) == string(file.SHA256) {
		return offset
	}
	return 0
}

// Reply is what the owner is about to answer.
type Reply struct {
	// Decision is for the log. Answer is all that the requester is told of it.
	Decision tacnode.Decision
	Answer   pb.Answer
	// Terms is the text that the requester must agree to, beside the decision's obligations.
	Terms []byte
	// Consent is the owner's answer from before any data was opened.
	Consent inbox.Consent
	// Parts stands in for the obligations and Terms, where several sets are still to be agreed to.
	Parts []*pb.LeftOut
	// Consult is set if the action must first hear more from the requester. It notes that
	// in the Ask, and the request is prepared again.
	Consult func(context.Context, pathproof.Stream) error
	// Delivery is nil for a refusal.
	Delivery Delivery
}

// Delivery is what a request gets.
type Delivery interface {
	// Commit logs the decision, and returns what to tell the requester. After an error nothing is sent.
	Commit(ctx context.Context, in Incoming, reply *Reply) (*pb.Outcome, error)
	// Send writes what follows the outcome, if anything does.
	Send(ctx context.Context, w io.Writer) error
	// Close is called in every case.
	Close()
}

// Receiver is a Delivery whose data comes from the requester. Receive takes the place of Send.
type Receiver interface {
	Receive(ctx context.Context, stream *p2p.Stream) error
}

// Refuse turns the reply into a refusal. Why goes into the log only.
func (r *Reply) Refuse(reason tacnode.Reason, answer pb.Answer, why string) {
	r.close()
	r.Answer, r.Delivery = answer, nil
	decide.Refuse(&r.Decision, reason, why)
}

// AgreedIn reports whether a request agrees to all that the reply asks. A refusal asks nothing.
func (r *Reply) AgreedIn(request proofs.Plea) bool {
	sameTerms := r.Terms == nil || slices.Equal(request.Terms, TermsHash(r.Terms))
	return !r.Decision.Granted || (request.Agrees(r.Decision.Obligations) && sameTerms && r.Parts == nil)
}

func (r *Reply) close() {
	if r != nil && r.Delivery != nil {
		r.Delivery.Close()
	}
}

// TermsHash is what stands for terms in a signed request. It is nil for none.
func TermsHash(terms []byte) []byte {
	if len(terms) == 0 {
		return nil
	}
	hash := sha256.Sum256(terms)
	return hash[:]
}
