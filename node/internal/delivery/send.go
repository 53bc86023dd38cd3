package delivery

import (
	"bufio"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/atomicfile"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/mirror"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/resources"
	"github.com/tacnode/tacnode/internal/store"
	"github.com/tacnode/tacnode/node/internal/request"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/proofs"
)

// parcel is one try at a delivery, as the sender makes it.
type parcel struct {
	*Deliveries
	tacnode.SendRequest
	// list has the files that go, and goes says which of the request's those are.
	list   list
	goes   []bool
	result tacnode.Sent
}

// Send gives an owner files, whose bytes content has in one run, and returns once the owner has them on disk.
func (s *Deliveries) Send(ctx context.Context, asked tacnode.SendRequest, content io.Reader) (tacnode.Sent, error) {
	p := &parcel{Deliveries: s, SendRequest: asked, result: tacnode.Sent{Skipped: []tacnode.Skipped{}}}
	if p.Files = slices.Clone(p.Files); len(p.Files) > limits.DeliveryEntries {
		return tacnode.Sent{}, errTooMany
	} else if slices.ContainsFunc(p.Files, func(f tacnode.Resource) bool { return f.Size < 0 || (f.EmptyFolder && f.Size > 0) }) {
		return tacnode.Sent{}, invalidf("a size is below zero, or is that of an empty folder")
	}
	var stored io.Seeker
	if slices.ContainsFunc(p.Files, func(f tacnode.Resource) bool { return f.SHA256 == "" && !f.EmptyFolder }) {
		file, err := p.hash(resources.Cancellable(ctx, content))
		if err != nil {
			return tacnode.Sent{}, err
		}
		defer file.Discard()
		content, stored = file, file
	}
	if err := p.choose(ctx); err != nil {
		return tacnode.Sent{}, err
	}
	if err := p.deliver(ctx, content, stored); err != nil {
		return tacnode.Sent{}, err
	}
	return p.result, s.Journal.Delivered(ctx, p.result.Receipt, p.list.secret, p.list.below(p.result.Receipt.Data))
}

// hash stores the content for the time of the call, since the hashes must be signed before any of it goes.
func (p *parcel) hash(content io.Reader) (*atomicfile.File, error) {
	var need mirror.Need
	for _, file := range p.Files {
		need.Add(file.Size)
	}
	dir := string(p.Dir)
	if p.Offset != 0 {
		return nil, invalidf("an offset needs the SHA-256 of every file")
	} else if err := cmp.Or(atomicfile.MkdirAll(dir), need.Check(dir, mirror.VolumeOf(dir))); err != nil {
		return nil, err
	}
	spool, err := atomicfile.Create(dir)
	if err != nil {
		return nil, store.WriteError(dir, err)
	}
	out, buffer := bufio.NewWriterSize(spool, limits.ChunkBytes), make([]byte, limits.ChunkBytes)
	for i, file := range p.Files {
		digest := sha256.New()
		if err = copyExactly(io.MultiWriter(out, digest), content, file.Size, buffer); err != nil {
			break
		}
		p.Files[i].SHA256 = tacnode.Hash(hex.EncodeToString(digest.Sum(nil)))
	}
	if err = cmp.Or(err, out.Flush()); err == nil {
		err = expectEnd(content)
	}
	if err != nil {
		spool.Discard()
		return nil, err
	}
	return spool, nil
}

func copyExactly(w io.Writer, content io.Reader, size int64, buffer []byte) error {
	count, err := io.CopyBuffer(struct{ io.Writer }{w}, io.LimitReader(content, size), buffer)
	if err == nil && count < size {
		return invalidf("the content is shorter than the sizes of the files, so nothing was delivered")
	}
	return err
}

func expectEnd(content io.Reader) error {
	if count, err := io.CopyN(io.Discard, content, 1); count == 0 && errors.Is(err, io.EOF) {
		return nil
	} else if count == 0 {
		return err
	}
	return invalidf("the content is longer than the sizes of the files, so nothing was delivered")
}

// choose leaves out what may not be sent, and gives the rest names that any owner takes.
func (p *parcel) choose(ctx context.Context) error {
	p.goes = make([]bool, len(p.Files))
	names := mirror.NewNamer()
	for i, file := range p.Files {
		name, err := tacnode.ParseDataName(string(file.Name))
		if err != nil {
			return err
		}
		if slices.ContainsFunc(strings.Split(string(name), "/"), mirror.IsConcealed) {
			p.result.Skipped = append(p.result.Skipped, tacnode.Skipped{Path: string(name), Cause: tacnode.SkipHidden, Text: "hidden files and programs' leftovers are not sent"})
			continue
		}
		if file.SHA256 = tacnode.Hash(strings.ToLower(string(file.SHA256))); file.EmptyFolder {
			file.SHA256 = ""
		} else if err := p.Journal.Publishable(p.DB.View(ctx), file); errors.Is(err, tacnode.ErrRefused) && file.Size > 0 {
			p.result.Skipped = append(p.result.Skipped, tacnode.Skipped{Path: string(name), Cause: tacnode.SkipNoReshare, Text: err.Error()})
			continue
		} else if err != nil && !errors.Is(err, tacnode.ErrRefused) {
			return err
		}
		if file.Name = tacnode.DataName(names.Give(string(name))); file.Name != name {
			if p.result.Renamed == nil {
				p.result.Renamed = map[tacnode.DataName]tacnode.DataName{}
			}
			p.result.Renamed[name] = file.Name
		}
		p.goes[i], p.list.files = true, append(p.list.files, file)
	}
	if slices.ContainsFunc(p.list.files, func(f tacnode.Resource) bool { return !f.EmptyFolder }) {
		return nil
	} else if at := slices.IndexFunc(p.result.Skipped, func(s tacnode.Skipped) bool { return s.Cause == tacnode.SkipNoReshare }); at >= 0 {
		return tacnode.Errorf(tacnode.ErrRefused, "nothing was sent: %s", p.result.Skipped[at].Text)
	}
	return invalidf("there are no files to send, and hidden ones are left out")
}

func (p *parcel) ask(ctx context.Context) (*request.Grant, *p2p.Stream, error) {
	return p.Requester.AskToAdd(ctx, p.Request, func(wanted proofs.Plea) (proofs.Sent, error) {
		p.list.secret = p.Signer.DeliverySecret(wanted, p.list.below(wanted.Data))
		sent, err := p.list.describe(wanted.Data)
		if err != nil {
			return sent, invalidf("%v", err)
		}
		return sent, nil
	})
}

// deliver asks, and sends what the owner lacks. stored is nil unless the content can be read from any place.
func (p *parcel) deliver(ctx context.Context, content io.Reader, stored io.Seeker) error {
	grant, stream, err := p.ask(ctx)
	if err != nil {
		return err
	}
	defer grant.Body.Close()
	if grant.Outcome.GetReceipt() != nil {
		p.result.Repeated = true
		return p.accept(grant.Request, grant.Outcome)
	} else if has := grant.Outcome.GetOffset(); has < 0 || has > grant.Request.Sent.Size {
		return p.unsound(grant.Request, "it claims more than there is")
	}
	if offset := p.placeOf(grant.Outcome.GetOffset()); stored != nil {
		if p.Offset, err = stored.Seek(offset, io.SeekStart); err != nil {
			return err
		}
	} else if offset != p.Offset {
		stream.Finish()
		return &tacnode.ResumeError{Offset: offset}
	}
	out := &watchedWriter{Writer: stream}
	if err = p.write(out, content); err != nil && out.err == nil {
		stream.Reset()
		return err
	}
	var turn pb.FromOwner
	if err != nil || stream.CloseWrite() != nil || stream.Receive(&turn, limits.AnswerBytes, limits.Stall) != nil {
		stream.Reset()
		return p.explainBreak(ctx, grant.Request)
	}
	return p.accept(grant.Request, turn.GetOutcome())
}

// placeOf turns a place among the bytes that go into one among those of all the request's files.
func (p *parcel) placeOf(sent int64) (place int64) {
	for i, file := range p.Files {
		if sent == 0 {
			break
		} else if !p.goes[i] {
			place += file.Size
			continue
		}
		part := min(sent, file.Size)
		place, sent = place+part, sent-part
	}
	return place
}

// watchedWriter tells a failure of the connection from one of the content.
type watchedWriter struct {
	io.Writer
	err error
}

func (w *watchedWriter) Write(data []byte) (count int, _ error) {
	count, w.err = w.Writer.Write(data)
	return count, w.err
}

// write sends the list, and the files back to back.
func (p *parcel) write(stream io.Writer, content io.Reader) error {
	if _, err := stream.Write(p.list.encode()); err != nil {
		return err
	}
	buffer, had := make([]byte, limits.ChunkBytes), p.Offset
	// Files in a row that all go, or all stay, are one copy.
	for i := 0; i < len(p.Files); {
		to, goes, size := io.Discard, p.goes[i], int64(0)
		for ; i < len(p.Files) && p.goes[i] == goes; i++ {
			part := min(had, p.Files[i].Size)
			size, had = size+p.Files[i].Size-part, had-part
		}
		if goes {
			to = stream
		}
		if err := copyExactly(to, content, size, buffer); err != nil {
			return err
		}
	}
	return expectEnd(content)
}

// explainBreak asks again, since an owner who ends a transfer cannot say why in the middle of it.
func (p *parcel) explainBreak(ctx context.Context, first *proofs.Request) error {
	brief, cancel := context.WithTimeout(ctx, limits.Call)
	defer cancel()
	grant, stream, err := p.ask(brief)
	if err == nil {
		if stream.Finish(); grant.Outcome.GetReceipt() != nil {
			return p.accept(grant.Request, grant.Outcome)
		}
	} else if errors.Is(err, tacnode.ErrRefused) || errors.Is(err, tacnode.ErrAwaitingConsent) {
		return err
	}
	return cmp.Or(ctx.Err(), tacnode.Errorf(tacnode.ErrUnreachable, "the transfer to %s broke off: send the same files again, to go on from there", p.Account.Name(first.Owner)))
}

func (p *parcel) accept(asked *proofs.Request, outcome *pb.Outcome) error {
	receipt, err := proofs.VerifyDeliveryReceipt(outcome.GetReceipt(), asked)
	if err != nil {
		return p.unsound(asked, "its receipt does not verify: "+err.Error())
	}
	p.result.AwaitsReview = outcome.GetAwaitsReview()
	p.result.Receipt, err = receipt.Export()
	return err
}

func (p *parcel) unsound(asked *proofs.Request, why string) error {
	return tacnode.Errorf(tacnode.ErrCorrupt, "%s's answer is not taken: %s", p.Account.Name(asked.Owner), why)
}
