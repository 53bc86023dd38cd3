package node

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/ipfs/go-datastore"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/p2p"
)

const invitationsKey = "/peers/invitations"

// invitation is what is stored of an open one. The secret is not, so a copy of the store admits nobody.
type invitation struct {
	Hash    []byte       `json:"sha256"`
	Name    tacnode.Name `json:"name,omitempty"`
	Expires time.Time    `json:"expires"`
}

func (n *Node) openInvitations(ctx context.Context) ([]invitation, error) {
	all, err := loadValue[[]invitation](ctx, n.store, invitationsKey)
	now := n.now()
	return slices.DeleteFunc(all, func(i invitation) bool { return !now.Before(i.Expires) }), err
}

// Invite returns a code with which one other node becomes a contact, by [Node.Join].
func (n *Node) Invite(ctx context.Context, options tacnode.InviteOptions) (tacnode.Invitation, error) {
	life := cmp.Or(time.Duration(options.Expires), 24*time.Hour)
	name, err := parseIfSet(options.Name, tacnode.ParseName)
	switch {
	case err != nil:
		return tacnode.Invitation{}, err
	case life < 0 || life > limits.InvitationLife:
		return tacnode.Invitation{}, tacnode.Errorf(tacnode.ErrInvalid, "an invitation lasts at most %s", tacnode.Duration(limits.InvitationLife))
	case n.graph.Restored():
		return tacnode.Invitation{}, localgraph.ErrRestored
	case n.graph.Retired(n.id):
		return tacnode.Invitation{}, errOwnKeyRetired
	}
	code := p2p.Code{Inviter: peer.AddrInfo{ID: n.id, Addrs: n.net.Directions(ctx)}}
	rand.Read(code.Secret[:])
	hash := sha256.Sum256(code.Secret[:])
	made := tacnode.Invitation{Expires: n.now().Add(life), Warning: n.farWarning()}
	if made.Code, err = code.Encode(); err != nil {
		return tacnode.Invitation{}, err
	}
	return made, n.saveInvitation(ctx, invitation{Hash: hash[:], Name: name, Expires: made.Expires})
}

func (n *Node) saveInvitation(ctx context.Context, made invitation) error {
	n.editing.Lock()
	defer n.editing.Unlock()
	if made.Name != "" {
		if err := n.checkName(made.Name, ""); err != nil {
			return err
		}
	}
	open, err := n.openInvitations(ctx)
	if err != nil {
		return err
	}
	if len(open) >= limits.Invitations {
		return tacnode.Errorf(tacnode.ErrInvalid, "%d invitations are open, which is the most: `tacnode invite --cancel` ends them all", len(open))
	}
	return saveValue(ctx, n.store, invitationsKey, append(open, made))
}

// CancelInvitations ends every invitation that is still open, and counts them.
func (n *Node) CancelInvitations(ctx context.Context) (int, error) {
	n.editing.Lock()
	defer n.editing.Unlock()
	open, err := n.openInvitations(ctx)
	if err != nil {
		return 0, err
	}
	return len(open), n.store.Delete(ctx, datastore.RawKey(invitationsKey))
}

// Join uses an invitation, after which each of the two nodes is the other's
// contact. If name is empty, the inviter's nickname is what they call themselves.
func (n *Node) Join(ctx context.Context, code string, name tacnode.Name) (tacnode.Contact, error) {
	invited, err := p2p.ParseCode(code)
	if err != nil {
		return tacnode.Contact{}, err
	}
	id := invited.Inviter.ID
	if id == n.id {
		return tacnode.Contact{}, tacnode.Errorf(tacnode.ErrInvalid, "that is your own invitation: send it to the other person, who runs `tacnode join` with it")
	}
	// A bad name is refused while the code is still good.
	if name, err = parseIfSet(name, tacnode.ParseName); err == nil && name != "" {
		err = n.checkName(name, id)
	}
	if err != nil {
		return tacnode.Contact{}, err
	}
	n.net.Hint(id, invited.Inviter.Addrs)
	answer, err := n.askToJoin(ctx, invited)
	if err != nil {
		return tacnode.Contact{}, err
	}
	// If an earlier answer was lost, the code is spent and only this side is left to do.
	if !answer.GetAccepted() && (!answer.GetContact() || n.contacts.has(id)) {
		return tacnode.Contact{}, tacnode.Errorf(tacnode.ErrRefused, "that invitation was already used, has expired or was cancelled: ask for a new one")
	}
	n.editing.Lock()
	c, err := n.saveContact(ctx, n.store, n.freeName(id, name, answer.GetName()), peer.AddrInfo{ID: id})
	if err == nil {
		n.contacts.set(id, c)
	}
	n.editing.Unlock()
	if err == nil && len(answer.GetAddress()) > 0 {
		err = n.keepAddress(ctx, id, answer.GetAddress())
	}
	if err != nil {
		return tacnode.Contact{}, err
	}
	return n.greet(ctx, id, c)
}

func (n *Node) askToJoin(ctx context.Context, invited p2p.Code) (*pb.Joined, error) {
	var answer pb.Joined
	inviter := p2p.Peer{ID: invited.Inviter.ID, Needed: true}
	err := n.net.Connect(ctx, inviter, p2p.Join, limits.DialOwner)
	if err == nil {
		question := &pb.Join{Secret: invited.Secret[:], Name: string(n.settings.Name), Address: n.net.Address(n.id)}
		err = n.net.Call(ctx, inviter, p2p.Join, question, &answer, limits.QuestionBytes)
	}
	if err == nil || ctx.Err() != nil {
		return &answer, cmp.Or(ctx.Err(), err)
	}
	n.log.Debug("an inviter is unreachable", "peer", inviter.ID, "error", err)
	return nil, tacnode.Errorf(tacnode.ErrUnreachable, "the node that invited you is unreachable: try again once it runs. "+
		"If its `tacnode status` says that others cannot reach it, invite them instead, or both join someone who can be reached")
}

func (n *Node) serveJoin(ctx context.Context, from peer.ID, question *pb.Join) (*pb.Joined, error) {
	if _, err := tacnode.ParsePeerID(from.String()); err != nil {
		return nil, err
	}
	c, accepted, err := n.spendInvitation(ctx, from, question)
	if err == nil && accepted && len(question.GetAddress()) > 0 {
		err = n.keepAddress(ctx, from, question.GetAddress())
	}
	if err != nil || !n.contacts.has(from) {
		return &pb.Joined{}, err
	}
	if accepted {
		n.log.Info("an invitation was used", "name", c.Name, "peer", from)
		n.spawn(func(ctx context.Context) { _, _ = n.greet(ctx, from, c) }) // the next sync accepts what this does not
	}
	return &pb.Joined{Accepted: accepted, Contact: true, Name: string(n.settings.Name), Address: n.net.Address(n.id)}, nil
}

// spendInvitation ends the invitation and adds the contact in one write.
func (n *Node) spendInvitation(ctx context.Context, from peer.ID, question *pb.Join) (c contact, spent bool, err error) {
	n.editing.Lock()
	defer n.editing.Unlock()
	open, err := n.openInvitations(ctx)
	hash, at := sha256.Sum256(question.GetSecret()), -1
	for i, one := range open {
		at = subtle.ConstantTimeSelect(subtle.ConstantTimeCompare(one.Hash, hash[:]), i, at)
	}
	if err != nil || at < 0 {
		return c, false, err
	}
	batch, err := n.store.Batch(ctx)
	if err != nil {
		return c, false, err
	}
	if c, err = n.saveContact(ctx, batch, n.freeName(from, open[at].Name, question.GetName()), peer.AddrInfo{ID: from}); err != nil {
		return c, false, err
	}
	if err := saveValue(ctx, batch, invitationsKey, slices.Delete(open, at, at+1)); err != nil {
		return c, false, err
	}
	if err := batch.Commit(ctx); err != nil {
		return c, false, err
	}
	n.contacts.set(from, c)
	return c, true, nil
}

// freeName returns a nickname that the peer can have: the one the user chose, the
// one it has, or the one it claims, with the end of its id added after a clash.
func (n *Node) freeName(id peer.ID, chosen tacnode.Name, claimed string) tacnode.Name {
	if chosen != "" && n.checkName(chosen, id) == nil {
		return chosen
	}
	if c, exists := n.contacts.get(id); exists {
		return c.Name
	}
	base := cmp.Or(chosen, tameName(claimed))
	if base != "" && n.checkName(base, id) == nil {
		return base
	}
	text := id.String()
	suffixed, err := tacnode.ParseName(fmt.Sprintf("%s-%s", cmp.Or(base, "peer"), strings.ToLower(text[len(text)-4:])))
	if err == nil && n.checkName(suffixed, id) == nil {
		return suffixed
	}
	return tacnode.Name(text)
}

// tameName makes of what someone calls themselves a short word that is safe to
// type in a shell, or nothing. Latin mixed with its lookalikes could pass for another's name.
func tameName(claimed string) tacnode.Name {
	const longest = 32
	words := strings.FieldsFunc(claimed, func(r rune) bool { return !unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mc, unicode.Mn) })
	letters := []rune(strings.Join(words, "-"))
	name, err := tacnode.ParseName(string(letters[:min(len(letters), longest)]))
	has := func(tables ...*unicode.RangeTable) bool {
		return slices.ContainsFunc(letters, func(r rune) bool { return unicode.In(r, tables...) })
	}
	unseen := has(unicode.Other_Default_Ignorable_Code_Point, unicode.Variation_Selector)
	if err != nil || name.Key() == me.Key() || unseen || (has(unicode.Latin) && has(unicode.Cyrillic, unicode.Greek)) {
		return ""
	}
	return name
}
