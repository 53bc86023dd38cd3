package request

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"math"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/browse"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/internal/preview"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/proofs"
)

// Look is the requester's end of a look at another node. It is safe for concurrent use.
type Look struct {
	// Look has no ID: that is the caller's to give.
	tacnode.Look
	r     *Requester
	owner peer.ID
	token []byte
}

// IsOpen is false if all of the data is left out.
func (l *Look) IsOpen() bool { return len(l.token) > 0 }

// OpenLook asks another node for a look. If an earlier one at the same data is still open and
// will do, the owner logs nothing. An owner that knows no looks is an [errors.ErrUnsupported].
func (r *Requester) OpenLook(ctx context.Context, request tacnode.LookRequest, earlier *Look) (*Look, error) {
	c, err := r.newLookCall(tacnode.Request{Owner: request.Owner, Data: request.Data, Purposes: request.Purposes})
	if err != nil {
		return nil, err
	} else if err := c.agreeToAll(request.Agreements); err != nil {
		return nil, err
	}
	if c.ask.AskFirst = !request.Partly; earlier != nil {
		c.ask.Look.Token = earlier.token
	}
	l := c.newLook()
	grant, err := c.run(ctx)
	if c.outcome.GetAnswer() == pb.Answer_ANSWER_OBLIGATIONS && errors.Is(err, tacnode.ErrObligations) {
		l.LeftOut, err = c.parseLeftOut(c.outcome)
		return l, err
	} else if err != nil {
		return nil, err
	}
	defer grant.Body.Close()
	opened := grant.Outcome.GetLook()
	l.token, l.Complete = opened.GetToken(), grant.Outcome.GetComplete()
	l.Files, l.Size, l.Modified = max(opened.GetFiles(), 0), max(opened.GetSize(), 0), timeOf(opened.GetModifiedSeconds())
	switch l.LeftOut, err = c.parseLeftOut(grant.Outcome); {
	case err != nil || !l.IsOpen():
		return l, err
	case len(l.token) != len(token{}):
		return nil, c.malformed("the look has no proper token")
	case earlier != nil && grant.Outcome.GetReceipt() == nil && slices.Equal(l.token, earlier.token):
		l.Receipt, l.Obligations = earlier.Receipt, earlier.Obligations
		return l, nil
	}
	signed, err := proofs.ParseLookReceipt(grant.Outcome.GetReceipt())
	if err == nil {
		err = signed.VerifyFor(grant.Request)
	}
	if err != nil {
		return nil, c.malformed("its receipt does not verify: " + err.Error())
	}
	receipt, err := signed.Export()
	if err != nil {
		return nil, err
	}
	l.Receipt, l.Obligations = receipt.ID, receipt.Obligations
	return l, r.journal.ReceivedLook(ctx, receipt)
}

func (r *Requester) newLookCall(request tacnode.Request) (*call, error) {
	c, err := r.newCall(proofs.Look, request)
	if err != nil {
		return nil, err
	} else if c.wanted.Owner == r.ID {
		return nil, tacnode.Errorf(tacnode.ErrInvalid, "that is your own data: open a look with no owner")
	}
	c.protocol, c.ask.Look = p2p.Look, &pb.LookAsk{}
	return c, nil
}

func (c *call) newLook() *Look {
	return &Look{r: c.Requester, owner: c.wanted.Owner, Look: tacnode.Look{Owner: peerid.Text(c.wanted.Owner), Data: c.wanted.Data}}
}

// Cover asks an owner for an album's cover. That agrees to nothing.
func (r *Requester) Cover(ctx context.Context, request tacnode.CoverRequest) (*tacnode.Content, error) {
	c, err := r.newLookCall(tacnode.Request{Owner: request.Owner, Data: request.Data, Purposes: request.Purposes})
	if err != nil {
		return nil, err
	}
	c.ask.Look.Cover = true
	grant, err := c.run(ctx)
	if err != nil {
		return nil, err
	}
	defer grant.Body.Close()
	return c.newLook().receivePreview(ctx, c.stream, tacnode.FormThumbnail)
}

// ask starts a question about the look. The caller closes the stream.
func (l *Look) ask(ctx context.Context, ask *pb.PartAsk) (*p2p.Stream, error) {
	ask.Token = l.token
	stream, err := l.r.net.Open(ctx, p2p.Peer{ID: l.owner, Needed: true}, p2p.LookPart, limits.DialOwner)
	if err != nil {
		return nil, l.broken(ctx)
	} else if err := stream.Send(ask); err != nil {
		stream.Reset()
		return nil, l.broken(ctx)
	}
	return stream, nil
}

func (l *Look) ownerName() tacnode.Name { return l.r.account.Name(l.owner) }

func (l *Look) broken(ctx context.Context) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return tacnode.Errorf(tacnode.ErrUnreachable, "%s's node does not answer: try again later", l.ownerName())
}

func (l *Look) malformed(why string) error {
	return tacnode.Errorf(tacnode.ErrCorrupt, "%s's answer is not taken: %s", l.ownerName(), why)
}

// receive returns the next Part, if it is a grant.
func (l *Look) receive(ctx context.Context, stream *p2p.Stream) (*pb.Part, error) {
	part := &pb.Part{}
	if err := stream.Receive(part, limits.AnswerBytes/4, limits.SearchTime+limits.TransferSearch); err != nil {
		return nil, l.broken(ctx)
	}
	switch part.GetAnswer() {
	case pb.PartAnswer_PART_ANSWER_GRANTED:
		return part, nil
	case pb.PartAnswer_PART_ANSWER_ENDED:
		return nil, errLookEnded
	case pb.PartAnswer_PART_ANSWER_NO_PREVIEW:
		return nil, tacnode.Errorf(errors.ErrUnsupported, "the file has no preview: download it instead")
	case pb.PartAnswer_PART_ANSWER_TRY_LATER:
		return nil, tacnode.Errorf(tacnode.ErrTryLater, "%s's node cannot show it now: try again later", l.ownerName())
	default:
		return nil, tacnode.Errorf(tacnode.ErrRefused, "%s no longer shares that with you, or has no such data", l.ownerName())
	}
}

// Browse takes a request that [browse.Check] has passed.
func (l *Look) Browse(ctx context.Context, r tacnode.BrowseRequest) (tacnode.BrowsePage, error) {
	stream, err := l.ask(ctx, &pb.PartAsk{Page: &pb.PageAsk{
		Folder: string(r.Folder), Search: r.Search, Sort: string(r.Sort), Descending: r.Descending, Offset: uint32(min(r.Offset, math.MaxInt32)), Limit: uint32(r.Limit),
	}})
	if err != nil {
		return tacnode.BrowsePage{}, err
	}
	defer stream.Close()
	part, err := l.receive(ctx, stream)
	if err != nil {
		return tacnode.BrowsePage{}, err
	}
	page := tacnode.BrowsePage{
		Entries: []tacnode.Entry{}, Offset: r.Offset, Total: int(min(part.GetTotal(), math.MaxInt32)),
		Files: max(part.GetFiles(), 0), Size: max(part.GetSize(), 0), View: tacnode.Version(part.GetView()),
	}
	for _, sent := range part.GetEntries() {
		e := tacnode.Entry{Kind: tacnode.KindFolder, Size: max(sent.GetSize(), 0), Modified: timeOf(sent.GetModifiedSeconds()), Version: tacnode.Version(sent.GetVersion())}
		if e.Name, err = tacnode.ParseDataName(sent.GetName()); err != nil || !r.Folder.Covers(e.Name) || len(page.Entries) == r.Limit {
			return tacnode.BrowsePage{}, l.malformed("it lists what was not asked for")
		}
		if !sent.GetFolder() {
			e.Kind, e.Preview = browse.KindOf(e.Name)
		} else if e.Files = max(sent.GetFiles(), 0); sent.GetCover() != "" {
			if e.Cover, err = browse.Within(e.Name, tacnode.DataName(sent.GetCover())); err != nil {
				return tacnode.BrowsePage{}, l.malformed("a folder's cover is not in it")
			}
		}
		page.Entries = append(page.Entries, e)
	}
	return page, nil
}

// Read takes a request for a preview or the original that [browse.CheckRead] has passed.
func (l *Look) Read(ctx context.Context, r tacnode.ReadRequest) (*tacnode.Content, error) {
	stream, err := l.ask(ctx, &pb.PartAsk{Files: []*pb.FileAsk{{Name: string(r.Name), Form: string(r.Form), Offset: r.Offset, Length: r.Length}}})
	if err != nil {
		return nil, err
	} else if r.Form.IsPreview() {
		defer stream.Close()
		return l.receivePreview(ctx, stream, r.Form)
	}
	part, err := l.receive(ctx, stream)
	if hash := part.GetSha256(); err == nil && len(hash) == sha256.Size && part.GetSize() > 0 && slices.Contains(l.Obligations, tacnode.Obligation(tacnode.NoReshare)) {
		err = l.r.journal.Forbid(ctx, tacnode.Hash(hex.EncodeToString(hash)), l.Receipt)
	}
	if err != nil {
		stream.Reset()
		return nil, err
	}
	info := tacnode.ContentInfo{Type: browse.Safe(part.GetType()), Size: max(part.GetSize(), 0), Ranges: true, Version: tacnode.Version(part.GetVersion())}
	info.Offset, info.Length = browse.Range(r, info.Size)
	return &tacnode.Content{ContentInfo: info, ReadCloser: &transfer{ReadCloser: body{stream}, owner: l.ownerName(), left: info.Length, cancelled: ctx.Err}}, nil
}

func (l *Look) receivePreview(ctx context.Context, stream *p2p.Stream, form tacnode.Form) (*tacnode.Content, error) {
	part, err := l.receive(ctx, stream)
	if err != nil {
		return nil, err
	}
	most := int64(limits.ScreenBytes)
	if form == tacnode.FormThumbnail {
		most = limits.ThumbnailBytes
	}
	if part.GetSize() <= 0 || part.GetSize() > most {
		return nil, l.malformed("the preview is too large")
	}
	made := make([]byte, part.GetSize())
	if _, err := io.ReadFull(stream, made); err != nil {
		return nil, l.broken(ctx)
	} else if browse.TypeOf(made) != preview.Type {
		return nil, l.malformed("the preview is no JPEG")
	}
	return browse.Preview(made, tacnode.Version(part.GetVersion())), nil
}

// Thumbnails asks for several in one round trip, and calls each for every name in turn. Content
// is nil for one that did not come: asking for it alone tells why.
func (l *Look) Thumbnails(ctx context.Context, names []tacnode.DataName, each func(tacnode.DataName, *tacnode.Content)) {
	ask := &pb.PartAsk{}
	for _, name := range names {
		ask.Files = append(ask.Files, &pb.FileAsk{Name: string(name), Form: string(tacnode.FormThumbnail)})
	}
	stream, err := l.ask(ctx, ask)
	if err == nil {
		defer stream.Close()
	}
	for _, name := range names {
		var content *tacnode.Content
		// After a refusal of one the next follows. After anything else the stream is out of step.
		if err == nil || errors.Is(err, errors.ErrUnsupported) || errors.Is(err, tacnode.ErrRefused) || errors.Is(err, tacnode.ErrTryLater) {
			content, err = l.receivePreview(ctx, stream, tacnode.FormThumbnail)
		}
		each(name, content)
	}
}
