package request

import (
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/browse"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/node/internal/decide"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/policy"
)

// Questions are those of a folder: a look shows what a request for the folder would get.
func (*Looks) Questions(rules *policy.Policy, in Incoming) decide.Questions {
	return folderAction{}.Questions(rules, in)
}

// Prepare works out what the requester would see, and under which obligations. It opens no file.
func (ls *Looks) Prepare(ctx context.Context, in Incoming, result *decide.Result) (*Reply, error) {
	v, err := ls.newView(ctx, in, result)
	if err != nil {
		return nil, err
	} else if in.Ask.GetLook().GetCover() {
		return ls.prepareCover(ctx, v)
	}
	o := &opening{folder: v.emptyFolder(), looks: ls, binding: []tacnode.Obligation{}, versionOf: ls.Signer.Versions()}
	if err := v.walk(ctx, "", func(e entry) bool { o.add(ctx, e); return true }); err != nil {
		return nil, err
	} else if err := o.leaveOutAway(ctx); err != nil {
		return nil, err
	} else if o.example == nil {
		return o.refusal(), nil
	}
	reply := &Reply{Decision: o.describe(o.example.place), Answer: pb.Answer_ANSWER_GRANTED, Consent: inbox.Given, Delivery: o}
	if reply.Decision.Obligations = o.binding; in.Ask.GetAskFirst() && o.unagreed != nil {
		reply.Parts, reply.Decision.Obligations = o.leftOut, o.unagreed.Obligations
	} else if o.shown && !ls.hasRoom(in.Requester) {
		reply.Refuse(tacnode.ReasonUndecided, pb.Answer_ANSWER_TRY_LATER, "the policy allows it, but too many others are looking through your data")
	}
	return reply, nil
}

// opening is the answer to a request for a look.
type opening struct {
	*folder
	looks *Looks
	// shown is set if there is anything to see. binding is the obligations of all that, in order.
	shown   bool
	binding []tacnode.Obligation

	count, bytes int64
	newest       time.Time
	seen         []tacnode.Version
	versionOf    func(tacnode.Resource) tacnode.Version
}

func (o *opening) add(ctx context.Context, e entry) {
	offer := o.offerOf(ctx, e.group)
	switch {
	case offer == nil:
		return
	case e.hidden || !offer.agreed:
		o.leaveOut(e.group, offer, e.hidden)
		return
	case !o.shown:
		o.shown, o.example = true, e.group
	}
	if !offer.sent {
		offer.sent, o.binding = true, slices.Compact(slices.Sorted(slices.Values(append(o.binding, e.group.Obligations...))))
	}
	if !e.EmptyFolder {
		o.seen = append(o.seen, o.versionOf(e.Resource))
		if o.count, o.bytes = o.count+1, o.bytes+e.Size; e.Modified.After(o.newest) {
			o.newest = e.Modified
		}
	}
}

// Commit asks for the consent that is lacking. It signs and logs a receipt, unless a look that is open will do.
func (o *opening) Commit(ctx context.Context, in Incoming, reply *Reply) (*pb.Outcome, error) {
	if len(o.unconsented) > 0 {
		if err := o.askConsent(ctx, o.example, o.unconsented...); err != nil {
			return nil, err
		}
	}
	opened := &pb.LookOpened{Files: o.count, Size: o.bytes, ModifiedSeconds: o.newest.Unix()}
	outcome := &pb.Outcome{Answer: reply.Answer, Complete: o.complete, LeftOut: o.leftOut, Look: opened, Name: o.ownName(true)}
	if !o.shown {
		return outcome, o.journal.RecordOnce(ctx, o.waiting(reply.Decision), nil)
	}
	if earlier := o.looks.find(in.Requester, in.Ask.GetLook().GetToken()); earlier != nil && earlier.renew(o) {
		opened.Token = earlier.token[:]
		return outcome, nil
	}
	receipt, err := o.Signer.SignLookReceipt(in.Request, o.binding, o.Now())
	if err != nil {
		return nil, err
	}
	kept, err := receipt.Export()
	if err != nil {
		return nil, err
	}
	if err := o.journal.RecordLook(ctx, reply.Decision, kept, o.count, o.bytes); err != nil {
		return nil, err
	}
	outcome.Receipt, opened.Token = receipt.Wire(), o.looks.open(o, kept.ID)
	return outcome, nil
}

func (*opening) Send(context.Context, io.Writer) error { return nil }

// prepareCover looks for a picture that comes under no obligation, so that showing
// it takes no agreement, and sets off no notice and no request for consent.
func (ls *Looks) prepareCover(ctx context.Context, v *view) (*Reply, error) {
	c := &cover{view: v, looks: ls}
	v.in.Ask.Following = true // A first screen asks at each visit.
	var example *group
	err := v.walk(ctx, "", func(e entry) bool {
		example = e.group
		if _, preview := browse.KindOf(e.Name); preview && !e.EmptyFolder && len(e.group.Obligations)+len(e.group.Consents) == 0 {
			c.picture, c.version = e.Name, ls.Signer.Versions()(e.Resource)
		}
		return c.picture == ""
	})
	if err != nil {
		return nil, err
	} else if example == nil {
		return v.emptyFolder().refusal(), nil
	}
	reply := &Reply{Decision: v.describe(example.place), Answer: pb.Answer_ANSWER_GRANTED, Consent: inbox.Given, Delivery: c}
	reply.Decision.Obligations = []tacnode.Obligation{}
	return reply, nil
}

// cover is one thumbnail of an album.
type cover struct {
	*view
	looks *Looks
	// picture is empty if there is none. That tells no more than a listing, and is not logged.
	picture tacnode.DataName
	version tacnode.Version
}

func (c *cover) Commit(ctx context.Context, _ Incoming, reply *Reply) (*pb.Outcome, error) {
	outcome := &pb.Outcome{Answer: reply.Answer}
	if c.picture == "" {
		return outcome, nil
	}
	d := reply.Decision
	d.Data, d.Explanation = c.picture, d.Explanation+" The grant is for a thumbnail of this picture, as the cover."
	return outcome, c.journal.RecordOnce(ctx, d, []string{fmt.Sprint(c.version)})
}

// Send goes through a look of its own, which nothing has been agreed to for, so that the picture is decided on like any other.
func (c *cover) Send(ctx context.Context, w io.Writer) error {
	stream, remote := w.(*p2p.Stream)
	if !remote {
		return errWithdrawn
	} else if c.picture == "" {
		return stream.Send(&pb.Part{Answer: pb.PartAnswer_PART_ANSWER_NO_PREVIEW})
	}
	l := c.looks.newLook(c.view, nil, &logged{files: newVersionSet([]tacnode.Version{c.version})})
	return l.sendFile(ctx, stream, tacnode.ReadRequest{Name: c.picture, Form: tacnode.FormThumbnail})
}

func (*cover) Close() {}
