package request

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/node/internal/decide"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/proofs"
)

// getAction is the owner's side of Get.
type getAction struct{ *Owner }

func (getAction) Questions(rules *policy.Policy, in Incoming) decide.Questions {
	return in.Question().Alone(rules)
}

// Prepare looks for the data last, and what is missing gets the same answer as what is forbidden.
func (a getAction) Prepare(ctx context.Context, in Incoming, result *decide.Result) (*Reply, error) {
	reply := a.NewReply(ctx, result, 0)
	if !reply.Decision.Granted {
		return reply, nil
	}
	looked, _ := a.Changes.Next()
	switch resource, content, err := a.library.Get(ctx, in.Data); {
	case errors.Is(err, tacnode.ErrNotFound):
		reply.Refuse(tacnode.ReasonMissing, pb.Answer_ANSWER_REFUSED, "the policy allows it, but there is no data of that name")
	case err != nil:
		reply.Refuse(tacnode.ReasonUndecided, pb.Answer_ANSWER_TRY_LATER, fmt.Sprintf("the policy allows it, but the data cannot be read (%v)", err))
	default:
		reply.Delivery = &openFile{Standing: a.Stand(in, reply, result), resource: resource, content: content, looked: looked}
	}
	return reply, nil
}

// openFile is the data that a grant hands over.
type openFile struct {
	*Standing
	resource tacnode.Resource
	content  io.ReadSeekCloser
	// offset is where an interrupted transfer stopped.
	offset int64
	// looked is the count of changes at which the file was last seen to be served.
	looked uint64
}

// Commit countersigns the request, and logs it with that receipt.
func (f *openFile) Commit(ctx context.Context, in Incoming, reply *Reply) (*pb.Outcome, error) {
	f.offset = in.resumeAt(f.resource)
	receipt, err := f.Signer.SignReceipt(proofs.Grant{
		Request: in.Request, Obligations: reply.Decision.Obligations, SHA256: f.resource.SHA256, Size: f.resource.Size, Time: f.Now(),
	})
	if err != nil {
		return nil, err
	}
	kept, err := receipt.Export()
	if err != nil {
		return nil, err
	}
	return &pb.Outcome{Answer: reply.Answer, Receipt: receipt.Wire(), Offset: f.offset}, f.journal.Record(ctx, reply.Decision, &kept)
}

func (f *openFile) Send(ctx context.Context, w io.Writer) error {
	if _, err := f.content.Seek(f.offset, io.SeekStart); err != nil {
		return err
	}
	left := f.resource.Size - f.offset
	_, err := io.CopyBuffer(whileGranted{ctx, f, w}, io.LimitReader(f.content, left), make([]byte, max(min(left, limits.ChunkBytes), 1)))
	return err
}

// whileGranted writes a file for as long as its grant holds.
type whileGranted struct {
	ctx  context.Context
	file *openFile
	w    io.Writer
}

func (g whileGranted) Write(data []byte) (int, error) {
	if err := g.file.check(g.ctx); err != nil {
		return 0, err
	}
	return g.w.Write(data)
}

func (f *openFile) check(ctx context.Context) error {
	if f.in.Requester == f.ID {
		return nil
	} else if err := f.stillServed(ctx, f.resource.Name, &f.looked); err != nil {
		return err
	}
	return f.Check(ctx)
}

// Standing is the grant of one question, while its data moves.
type Standing struct {
	*Owner
	in    Incoming
	reply *Reply
	// result is the last decision, and decided its time.
	result  *decide.Result
	decided time.Time
}

// Stand starts to keep track of a grant.
func (o *Owner) Stand(in Incoming, reply *Reply, result *decide.Result) *Standing {
	return &Standing{o, in, reply, result, o.Now()}
}

// Result returns the last decision.
func (f *Standing) Result() *decide.Result { return f.result }

// Check fails once the grant no longer holds, under the same obligations. It decides
// again as for a folder: once the policy or the edges have changed, and every minute.
func (f *Standing) Check(ctx context.Context) error {
	if f.isOutdated(f.result, f.decided) {
		f.decided = f.Now()
		result, err := f.decideAgain(ctx, f.in, f.result)
		if err != nil {
			return err
		}
		f.result = result
		if now := f.NewReply(ctx, f.result, 0); !now.Decision.Granted || setOf(now.Decision.Obligations, now.Terms) != setOf(f.reply.Decision.Obligations, f.reply.Terms) {
			return errWithdrawn
		}
	}
	if answer, err := f.journal.Consent(ctx, f.reply.Decision, f.result.Verdicts[0].Consents); err != nil || answer != inbox.Given {
		return errors.Join(errWithdrawn, err)
	}
	return nil
}

var errWithdrawn = errors.New("the grant no longer holds")

func (f *openFile) Close() { _ = f.content.Close() }
