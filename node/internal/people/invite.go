package people

import (
	"cmp"
	"context"
	"crypto/rand"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/node/internal/account"
	"github.com/tacnode/tacnode/node/internal/text"
	"github.com/tacnode/tacnode/p2p"
)

// Invite returns a code with which one other node becomes a contact. Device is the one that asks, if any does.
func (p *People) Invite(ctx context.Context, options tacnode.InviteOptions, device tacnode.PeerID) (tacnode.Invitation, error) {
	life := cmp.Or(time.Duration(options.Expires), 24*time.Hour)
	name, err := text.ParseIfSet(options.Name, tacnode.ParseName)
	switch {
	case err != nil:
		return tacnode.Invitation{}, err
	case life < 0 || life > limits.InvitationLife:
		return tacnode.Invitation{}, tacnode.Errorf(tacnode.ErrInvalid, "an invitation lasts at most %s", tacnode.Duration(limits.InvitationLife))
	case p.Graph.Retired(p.ID):
		return tacnode.Invitation{}, account.ErrKeyRetired
	}
	code := p2p.Code{Inviter: peer.AddrInfo{ID: p.ID, Addrs: p.net.Directions(ctx)}}
	rand.Read(code.Secret[:])
	made := tacnode.Invitation{Expires: p.Now().Add(life)}
	if made.Code, err = code.Encode(); err != nil {
		return tacnode.Invitation{}, err
	}
	return made, p.account.OpenInvitation(ctx, code.Secret[:], name, made.Expires, device)
}

// Join uses an invitation. If name is empty, the inviter's nickname is what they call themselves.
func (p *People) Join(ctx context.Context, code string, name tacnode.Name) (tacnode.Contact, error) {
	invited, err := p2p.ParseCode(code)
	if err != nil {
		return tacnode.Contact{}, err
	}
	id := invited.Inviter.ID
	if id == p.ID {
		return tacnode.Contact{}, tacnode.Errorf(tacnode.ErrInvalid, "that is your own invitation: send it to the other person, who runs `tacnode join` with it")
	}
	// A bad name is refused while the code is still good.
	if name, err = text.ParseIfSet(name, tacnode.ParseName); err == nil && name != "" {
		err = p.account.CheckName(name, id)
	}
	if err != nil {
		return tacnode.Contact{}, err
	}
	p.net.Hint(id, invited.Inviter.Addrs)
	answer, err := p.askToJoin(ctx, invited)
	if err != nil {
		return tacnode.Contact{}, err
	}
	// If an earlier reply was lost, the inviter has already used up the code, and only this node has yet
	// to add the contact.
	if !answer.GetAccepted() && (!answer.GetContact() || p.account.IsContact(id)) {
		return tacnode.Contact{}, tacnode.Errorf(tacnode.ErrRefused, "that invitation was already used, has expired or was cancelled: ask for a new one")
	}
	if err = p.account.AddInviter(ctx, id, name, answer.GetName()); err == nil && len(answer.GetAddress()) > 0 {
		err = p.sync.KeepAddress(ctx, id, answer.GetAddress())
	}
	if err != nil {
		return tacnode.Contact{}, err
	}
	return p.greet(ctx, id)
}

func (p *People) askToJoin(ctx context.Context, invited p2p.Code) (*pb.Joined, error) {
	var answer pb.Joined
	inviter := p2p.Peer{ID: invited.Inviter.ID, Needed: true}
	err := p.net.Connect(ctx, inviter, p2p.Join, limits.DialOwner)
	if err == nil {
		question := &pb.Join{Secret: invited.Secret[:], Name: string(p.account.MyName()), Address: p.net.Address(p.ID)}
		err = p.net.Call(ctx, inviter, p2p.Join, question, &answer, limits.QuestionBytes)
	}
	if err == nil || ctx.Err() != nil {
		return &answer, cmp.Or(ctx.Err(), err)
	}
	p.Log.Debug("an inviter is unreachable", "peer", inviter.ID, "error", err)
	return nil, tacnode.Errorf(tacnode.ErrUnreachable, "the node that invited you is unreachable: try again once it runs. "+
		"If its `tacnode status` says that others cannot reach it, invite them instead, or both join someone who can be reached")
}

// ServeJoin is the inviter's end of Join.
func (p *People) ServeJoin(ctx context.Context, from peer.ID, question *pb.Join) (*pb.Joined, error) {
	if _, err := tacnode.ParsePeerID(from.String()); err != nil {
		return nil, err
	}
	accepted, err := p.account.SpendInvitation(ctx, from, question.GetSecret(), question.GetName())
	if err == nil && accepted && len(question.GetAddress()) > 0 {
		err = p.sync.KeepAddress(ctx, from, question.GetAddress())
	}
	if err != nil || !p.account.IsContact(from) {
		return &pb.Joined{}, err
	}
	if accepted {
		p.Log.Info("an invitation was used", "name", p.account.Name(from), "peer", from)
		p.Tasks.Go(func(ctx context.Context) { _, _ = p.greet(ctx, from) }) // the next sync accepts what this does not
	}
	return &pb.Joined{Accepted: accepted, Contact: true, Name: string(p.account.MyName()), Address: p.net.Address(p.ID)}, nil
}
