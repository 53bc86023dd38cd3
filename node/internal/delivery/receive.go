package delivery

import (
	"bufio"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"os"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/atomicfile"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/decide"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
	"github.com/tacnode/tacnode/node/internal/journal/receipts"
	"github.com/tacnode/tacnode/node/internal/request"
	"github.com/tacnode/tacnode/node/internal/text"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/proofs"
)

// addAction is the owner's side of Send.
type addAction struct{ *Deliveries }

func (addAction) Questions(rules *policy.Policy, in request.Incoming) decide.Questions {
	return in.Question().ToSend().Alone(rules)
}

// Prepare refuses what cannot fit before anyone is asked to agree or to consent. Commit has the last word on that.
func (s addAction) Prepare(ctx context.Context, in request.Incoming, result *decide.Result) (*request.Reply, error) {
	reply := s.Requester.NewReply(ctx, result, 0)
	if !reply.Decision.Granted {
		return reply, nil
	}
	a := &arrival{
		Deliveries: s.Deliveries, grant: s.Requester.Stand(in, reply, result), request: in.Request, reply: reply, done: make(chan struct{}),
		wanted: record{Sender: peerid.Text(in.Requester), Known: s.Account.Knows(in.Requester), Data: in.Data, Sent: in.Sent},
	}
	if place, ok := request.PlaceOf(in.Data, a.verdict()); ok {
		a.wanted.Data = place
	}
	a.ended, a.end = context.WithCancelCause(context.WithoutCancel(ctx))
	reply.Delivery = a
	if err := a.admit(ctx); err != nil {
		r := asRefusal(err)
		reply.Refuse(r.reason, r.answer, r.why)
	}
	return reply, nil
}

// arrival is one try at a delivery, as the owner takes it.
type arrival struct {
	*Deliveries
	grant   *request.Standing
	request *proofs.Request
	reply   *request.Reply
	// wanted is what the request asks for, and record is set once there is room for that.
	wanted, record record

	// end breaks the transfer off, and done closes once it has let go of its files.
	ended context.Context
	end   context.CancelCauseFunc
	done  chan struct{}
	// due is when the sender has stalled, in nanoseconds since 1970. It is 0 while the owner is not waiting for it.
	due atomic.Int64
}

func (a *arrival) verdict() policy.Verdict { return a.grant.Result().Verdicts[0] }

// admit checks the place and the quota, by the last verdict.
func (a *arrival) admit(ctx context.Context) error {
	r, quotas := &a.wanted, a.verdict().Quotas
	switch _, isPlace := request.PlaceOf(r.Data, a.verdict()); {
	case !isPlace:
		return &refusal{tacnode.ReasonMissing, pb.Answer_ANSWER_REFUSED, "the policy allows it, but only the folder that a rule names takes files"}
	case r.Sent.Entries > limits.DeliveryEntries:
		return bad("they declared %d files, and the limit is %d", r.Sent.Entries, limits.DeliveryEntries)
	case r.Sent.Room < int64(r.Sent.Entries)*limits.EntryRoom:
		return bad("they declared less room than %d files take", r.Sent.Entries)
	}
	for name := r.Data; name != ""; name = text.Folder(name) {
		if _, content, err := a.Library.Get(ctx, name); err == nil {
			_ = content.Close()
			return &refusal{tacnode.ReasonMissing, pb.Answer_ANSWER_REFUSED, "the policy allows it, but " + string(name) + " is a file"}
		}
	}
	u, err := a.usage(ctx)
	if before, found := a.earlier(ctx, u, *r); err != nil || (found && before.whole()) {
		return err
	}
	_, err = a.makeRoom(ctx, u, *r, quotas)
	return err
}

// Commit reserves the room. The grant goes into the log with its receipt, once the files are there.
func (a *arrival) Commit(ctx context.Context, _ request.Incoming, reply *request.Reply) (*pb.Outcome, error) {
	if err := a.reserve(ctx, a); err != nil {
		r := asRefusal(err)
		reply.Refuse(r.reason, r.answer, r.why)
		_ = a.Journal.Record(ctx, reply.Decision, nil) // a refusal stands whether or not it can be logged
		return &pb.Outcome{Answer: r.answer}, nil
	} else if !a.record.whole() {
		return &pb.Outcome{Answer: reply.Answer, Offset: a.record.Have}, nil
	}
	receipt, err := receipts.Find(a.DB.View(ctx), a.record.Receipt)
	outcome := &pb.Outcome{Answer: reply.Answer, Receipt: &pb.Signed{}, AwaitsReview: a.record.Notice != ""}
	return outcome, cmp.Or(err, proto.Unmarshal(receipt.Signed, outcome.GetReceipt()))
}

func (*arrival) Send(context.Context, io.Writer) error { return errors.ErrUnsupported }

// Close gives up the arrival's place among those on their way.
func (a *arrival) Close() {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.end(nil); a.arriving[a.record.ID] == a {
		delete(a.arriving, a.record.ID)
		close(a.done)
	}
}

var errStalled = notNow("the transfer stalled")

func (a *arrival) endIfStalled(now time.Time) {
	if due := a.due.Load(); due != 0 && now.UnixNano() > due {
		a.end(errStalled)
	}
}

// paced reads from a sender, who must keep up a least speed while the owner waits for it.
type paced struct {
	*arrival
	stream io.Reader
	got    int
	waited time.Duration
}

func (p *paced) Read(data []byte) (int, error) {
	start := p.Now()
	p.due.Store(start.Add(limits.PaceTime - p.waited).UnixNano())
	count, err := p.stream.Read(data)
	p.due.Store(0)
	if p.got, p.waited = p.got+count, p.waited+p.Now().Sub(start); p.got >= limits.PaceBytes {
		p.got, p.waited = 0, 0
	} else if p.waited > limits.PaceTime {
		p.end(errStalled)
	}
	return count, cmp.Or(context.Cause(p.ended), err)
}

// Receive takes the list and the content, and answers with the receipt once both are on disk.
func (a *arrival) Receive(ctx context.Context, stream *p2p.Stream) error {
	if a.record.whole() {
		return nil
	}
	stop := context.AfterFunc(a.ended, stream.Reset)
	in := bufio.NewReaderSize(&paced{arrival: a, stream: stream}, 64<<10)
	if _, err := in.Peek(1); errors.Is(err, io.EOF) && stop() { // it only wanted to know where to go on
		return a.dropIfEmpty(ctx)
	}
	l, err := a.receiveList(in)
	if err == nil {
		err = a.receiveContent(ctx, in, l)
	}
	var outcome *pb.Outcome
	if stop(); err == nil {
		outcome, err = a.finish(ctx, l)
	}
	if err != nil {
		a.fail(ctx, asRefusal(err))
		a.Close()
		return err
	}
	a.Close()
	if !outcome.GetAwaitsReview() {
		outcome.AwaitsReview = !a.takeUnasked(ctx, a.record.Notice)
	}
	return stream.Send(&pb.FromOwner{Turn: &pb.FromOwner_Outcome{Outcome: outcome}})
}

func (a *arrival) dropIfEmpty(ctx context.Context) error {
	if a.record.Have > 0 {
		return nil
	}
	return a.drop(ctx, a.record, "")
}

// fail logs why a transfer ended, and keeps what has come only if it can go on.
func (a *arrival) fail(ctx context.Context, r *refusal) {
	d := a.reply.Decision
	decide.Refuse(&d, r.reason, r.why)
	err := a.Journal.Record(ctx, d, nil)
	if r.answer != pb.Answer_ANSWER_TRY_LATER {
		err = errors.Join(err, a.drop(ctx, a.record, ""))
	}
	if err != nil {
		a.Log.Warn("a delivery that failed could not be cleared up", "error", err)
	}
}

func brokenOff(err error) error {
	if _, ok := errors.AsType[*refusal](err); ok {
		return err
	}
	return notNow("the transfer broke off")
}

func (a *arrival) receiveList(in *bufio.Reader) (*list, error) {
	l, err := readList(in, a.wanted.Sent.Entries, a.Now().Add(limits.Skew))
	if err != nil && !errors.Is(err, tacnode.ErrInvalid) {
		return nil, brokenOff(err)
	}
	var sent proofs.Sent
	if err == nil {
		sent, err = l.describe(a.request.Data)
	}
	if err != nil {
		return nil, bad("its list of files is not taken (%.300s)", err)
	} else if sent != a.request.Sent {
		return nil, bad("its files are not those that they declared")
	}
	return l, nil
}

// spool is the file that a delivery's bytes go into.
type spool struct {
	*arrival
	file *os.File
	out  *bufio.Writer
	// have counts the bytes that are in order, and digest is the hash of the file that they end in.
	have, saved int64
	savedAt     time.Time
	digest      hash.Hash
	saving      errgroup.Group
	checked     *decide.Result
}

func (a *arrival) receiveContent(ctx context.Context, in *bufio.Reader, l *list) (err error) {
	file, err := os.OpenFile(a.Dir.Path(a.record.ID), os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, file.Close()) }()
	s := &spool{
		arrival: a, file: file, out: bufio.NewWriterSize(file, limits.ChunkBytes), digest: sha256.New(),
		have: a.record.Have, saved: a.record.Have, savedAt: a.Now(), checked: a.grant.Result(),
	}
	s.saving.SetLimit(1)
	if _, err := file.Seek(s.have, io.SeekStart); err != nil {
		return err
	} else if s.have > 0 && s.digest.(encoding.BinaryUnmarshaler).UnmarshalBinary(a.record.Digest) != nil {
		return bad("what had come of it is damaged")
	}
	if err = s.fill(ctx, in, l.files); err != nil {
		if asRefusal(err).answer == pb.Answer_ANSWER_TRY_LATER && s.have > s.saved {
			_ = s.checkpoint(ctx) // without it, the next try starts at the one before
		}
		_ = s.saving.Wait()
		return err
	}
	// Writing the list also makes the spool's name durable.
	if err := cmp.Or(s.saving.Wait(), s.out.Flush(), file.Sync(), atomicfile.Write(a.Dir.Path(a.record.ID+listSuffix), l.encode())); err != nil {
		return err
	}
	return s.stands(ctx)
}

func (s *spool) fill(ctx context.Context, in *bufio.Reader, files []tacnode.Resource) error {
	chunk, end := make([]byte, limits.ChunkBytes), int64(0)
	for _, file := range files {
		// A checkpoint is only taken where all the files before it have been checked.
		if end += file.Size; file.EmptyFolder || (file.Size > 0 && end <= s.have) {
			continue
		}
		digest := s.digest
		if file.Size == 0 {
			digest = sha256.New()
		}
		for s.have < end {
			if err := s.between(ctx); err != nil {
				return err
			}
			count, err := in.Read(chunk[:min(end-s.have, limits.ChunkBytes)])
			if err != nil && count == 0 { // QUIC brings the end with the last bytes
				return brokenOff(err)
			} else if _, err := s.out.Write(chunk[:count]); err != nil {
				return err
			}
			digest.Write(chunk[:count])
			s.have += int64(count)
		}
		if hex.EncodeToString(digest.Sum(nil)) != string(file.SHA256) {
			return bad("the content of %q is not what they declared", file.Name)
		}
		digest.Reset()
	}
	if _, err := in.ReadByte(); err == nil {
		return bad("they sent more bytes than they declared")
	} else if !errors.Is(err, io.EOF) {
		return brokenOff(err)
	}
	return nil
}

// between does what is due before the next bytes are read.
func (s *spool) between(ctx context.Context) error {
	if err := s.stands(ctx); err != nil {
		return err
	} else if fresh := s.have - s.saved; fresh >= limits.CheckpointBytes || (fresh > 0 && s.Now().Sub(s.savedAt) >= limits.Idle) {
		return s.checkpoint(ctx)
	}
	return nil
}

// stands fails once the grant no longer holds, or the files no longer fit it.
func (s *spool) stands(ctx context.Context) error {
	if err := s.grant.Check(ctx); err != nil {
		if reason := s.verdict().Reason; reason != tacnode.ReasonGranted && reason != tacnode.ReasonUndecided {
			return &refusal{reason, pb.Answer_ANSWER_REFUSED, "the grant stopped holding while the files were on their way"}
		}
		return notNow("the grant could not be renewed, on the same terms, while the files were on their way")
	} else if s.checked == s.grant.Result() {
		return nil
	}
	s.checked = s.grant.Result()
	return s.admit(ctx)
}

// checkpoint makes what has come durable, while more comes.
func (s *spool) checkpoint(ctx context.Context) error {
	state, err := s.digest.(encoding.BinaryMarshaler).MarshalBinary()
	if err = cmp.Or(err, s.saving.Wait(), s.out.Flush()); err != nil {
		return err
	}
	have := s.have
	s.saved, s.savedAt = have, s.Now()
	s.saving.Go(func() error {
		if err := s.file.Sync(); err != nil {
			return err
		}
		return s.DB.Update(context.WithoutCancel(ctx), func(tx *tables.Tx) error {
			return s.change(tx, func(r *record) error { r.Have, r.Digest = have, state; return nil })
		})
	})
	return nil
}

// change edits the stored record, which may have been moved meanwhile.
func (a *arrival) change(tx *tables.Tx, edit func(*record) error) error {
	r, found, err := pending.Get(tx, a.record.ID)
	if !found || r.Data.Key() != a.wanted.Data.Key() {
		return cmp.Or[error](err, &refusal{tacnode.ReasonMissing, pb.Answer_ANSWER_REFUSED, "the folder was moved while the files were on their way"})
	}
	r.Time = a.Now()
	if err := edit(&r); err != nil {
		return err
	}
	return pending.Put(tx, r.ID, r)
}

// finish signs the receipt, and in one write logs the grant and puts the delivery into the inbox.
func (a *arrival) finish(ctx context.Context, l *list) (*pb.Outcome, error) {
	files, d := l.below(a.request.Data), a.reply.Decision
	group := proofs.Group{Obligations: d.Obligations, Terms: tacnode.Hash(hex.EncodeToString(request.TermsHash(a.reply.Terms)))}
	signed, err := a.Signer.SignDeliveryReceipt(a.request, group, l.secret, files, a.Now())
	if err != nil {
		return nil, err
	}
	receipt, err := signed.Export()
	if err != nil {
		return nil, err
	}
	var notice tacnode.Notice
	review := !a.verdict().SkipsReview
	if err := a.Journal.RecordDelivery(ctx, d, receipt, l.secret, files, func(tx *tables.Tx) error {
		return a.change(tx, func(r *record) (err error) {
			notice, err = inbox.AskDelivery(tx, d, receipt, l.sample(), r.Known, r.Time)
			if r.Have, r.Digest, r.Receipt, r.Notice = r.Sent.Size, nil, receipt.ID, notice.ID; !review {
				r.Subfolder = newSubfolder(r.Time)
			}
			return err
		})
	}); err != nil {
		return nil, err
	}
	if a.record.Notice = notice.ID; review {
		a.Publish(tacnode.Event{Kind: tacnode.EventInbox, Text: notice.Text, Notice: &notice})
	}
	return &pb.Outcome{Answer: pb.Answer_ANSWER_GRANTED, Receipt: signed.Wire(), AwaitsReview: review}, nil
}
