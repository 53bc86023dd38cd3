package account

import (
	"cmp"
	"context"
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
	"github.com/tacnode/tacnode/node/internal/stored"
	"github.com/tacnode/tacnode/node/internal/text"
)

const invitationsKey = "/peers/invitations"

// invitation is what is stored of an open one. The secret is not, so a copy of the store admits nobody.
type invitation struct {
	Hash    []byte       `json:"sha256"`
	Name    tacnode.Name `json:"name,omitempty"`
	Expires time.Time    `json:"expires"`
	// Device is the one that made it, if any did.
	Device tacnode.PeerID `json:"device,omitempty"`
}

func (a *Account) openInvitations(ctx context.Context) ([]invitation, error) {
	all, err := stored.Load[[]invitation](ctx, a.Store, invitationsKey)
	now := a.Now()
	return slices.DeleteFunc(all, func(i invitation) bool { return !now.Before(i.Expires) }), err
}

// OpenInvitation stores an invitation. Name is the nickname of whoever uses it, or empty.
func (a *Account) OpenInvitation(ctx context.Context, secret []byte, name tacnode.Name, expires time.Time, device tacnode.PeerID) error {
	hash := sha256.Sum256(secret)
	made := invitation{Hash: hash[:], Name: name, Expires: expires, Device: device}
	a.editing.Lock()
	defer a.editing.Unlock()
	if made.Name != "" {
		if err := a.CheckName(made.Name, ""); err != nil {
			return err
		}
	}
	open, err := a.openInvitations(ctx)
	if err != nil {
		return err
	}
	if len(open) >= limits.Invitations {
		return tacnode.Errorf(tacnode.ErrInvalid, "%d invitations are open, which is the most: `tacnode invite --cancel` ends them all", len(open))
	}
	return stored.Save(ctx, a.Store, invitationsKey, append(open, made))
}

// CancelInvitations ends every invitation that is still open, and counts them.
func (a *Account) CancelInvitations(ctx context.Context) (int, error) {
	a.editing.Lock()
	defer a.editing.Unlock()
	open, err := a.openInvitations(ctx)
	if err != nil {
		return 0, err
	}
	return len(open), a.Store.Delete(ctx, datastore.RawKey(invitationsKey))
}

// CancelInvitationsOf ends those that a device has made.
func (a *Account) CancelInvitationsOf(ctx context.Context, device tacnode.PeerID) error {
	a.editing.Lock()
	defer a.editing.Unlock()
	open, err := a.openInvitations(ctx)
	made := func(i invitation) bool { return i.Device == device }
	if err != nil || !slices.ContainsFunc(open, made) {
		return err
	}
	return stored.Save(ctx, a.Store, invitationsKey, slices.DeleteFunc(open, made))
}

// SpendInvitation ends the invitation with that secret, if there is one, and adds the contact in the same write.
func (a *Account) SpendInvitation(ctx context.Context, from peer.ID, secret []byte, claimed string) (spent bool, err error) {
	a.editing.Lock()
	defer a.editing.Unlock()
	open, err := a.openInvitations(ctx)
	hash, at := sha256.Sum256(secret), -1
	for i, one := range open {
		at = subtle.ConstantTimeSelect(subtle.ConstantTimeCompare(one.Hash, hash[:]), i, at)
	}
	if err != nil || at < 0 {
		return false, err
	}
	batch, err := a.Store.Batch(ctx)
	if err != nil {
		return false, err
	}
	c, err := a.saveContact(ctx, batch, a.freeName(from, open[at].Name, claimed), peer.AddrInfo{ID: from})
	if err != nil {
		return false, err
	}
	if err := stored.Save(ctx, batch, invitationsKey, slices.Delete(open, at, at+1)); err != nil {
		return false, err
	}
	if err := batch.Commit(ctx); err != nil {
		return false, err
	}
	a.contacts.set(from, c)
	return true, nil
}

// AddInviter makes a contact of someone whose invitation was used, under the name
// that the user chose or else one made of what they call themselves.
func (a *Account) AddInviter(ctx context.Context, id peer.ID, chosen tacnode.Name, claimed string) error {
	a.editing.Lock()
	defer a.editing.Unlock()
	return a.addContact(ctx, a.freeName(id, chosen, claimed), peer.AddrInfo{ID: id})
}

// freeName returns a nickname that the peer can have: the one the user chose, the
// one it has, or the one it claims, with the end of its id added after a clash.
func (a *Account) freeName(id peer.ID, chosen tacnode.Name, claimed string) tacnode.Name {
	if chosen != "" && a.CheckName(chosen, id) == nil {
		return chosen
	}
	if c, exists := a.contacts.get(id); exists {
		return c.Name
	}
	base := cmp.Or(chosen, SafeName(claimed))
	if base != "" && a.CheckName(base, id) == nil {
		return base
	}
	whole := id.String()
	suffixed, err := tacnode.ParseName(fmt.Sprintf("%s-%s", cmp.Or(base, "peer"), strings.ToLower(whole[len(whole)-4:])))
	if err == nil && a.CheckName(suffixed, id) == nil {
		return suffixed
	}
	return tacnode.Name(whole)
}

// SafeName turns what a peer calls itself into a short word that is safe to type in a shell, or into
// "". It refuses Latin mixed with lookalike letters, which could pass for someone else's name.
func SafeName(claimed string) tacnode.Name {
	const longest = 32
	words := strings.FieldsFunc(claimed, func(r rune) bool { return !unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mc, unicode.Mn) })
	letters := []rune(strings.Join(words, "-"))
	name, err := tacnode.ParseName(string(letters[:min(len(letters), longest)]))
	has := func(tables ...*unicode.RangeTable) bool {
		return slices.ContainsFunc(letters, func(r rune) bool { return unicode.In(r, tables...) })
	}
	unseen := has(unicode.Other_Default_Ignorable_Code_Point, unicode.Variation_Selector)
	if err != nil || name.Key() == text.Me.Key() || unseen || (has(unicode.Latin) && has(unicode.Cyrillic, unicode.Greek)) {
		return ""
	}
	return name
}
