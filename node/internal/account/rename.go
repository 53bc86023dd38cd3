package account

import (
	"context"
	"errors"
	"maps"

	"github.com/ipfs/go-datastore"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/internal/resources"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/stored"
	"github.com/tacnode/tacnode/policy"
)

// MyName returns what the node calls its user.
func (a *Account) MyName() tacnode.Name {
	if name := a.renamedTo.Load(); name != nil {
		return *name
	}
	return a.Settings.Name
}

// Rename gives the user another name, once save has made it last. The old one still means the user in the policy.
func (a *Account) Rename(name tacnode.Name, save func(tacnode.Name) error) error {
	name, err := tacnode.ParseName(string(name))
	if err != nil {
		return err
	}
	a.editing.Lock()
	defer a.editing.Unlock()
	mine := a.isOwnName(name)
	for used, id := range a.policy.Load().People {
		mine = mine || (id == a.Self && used.Key() == name.Key())
	}
	if _, taken := a.contacts.named(name); taken {
		return tacnode.Errorf(tacnode.ErrInvalid, "%q is a contact's nickname: choose another name, or rename that contact first", name)
	} else if !mine {
		if err := a.checkFree(name, ""); err != nil {
			return err
		}
	}
	if err := save(name); err != nil {
		return err
	}
	a.renamedTo.Store(&name)
	return nil
}

// RenameContact gives a contact another nickname, in the policy too, in one write.
func (a *Account) RenameContact(ctx context.Context, old, name tacnode.Name) (peer.ID, error) {
	name, err := tacnode.ParseName(string(name))
	if err != nil {
		return "", err
	}
	a.editing.Lock()
	defer a.editing.Unlock()
	id, err := a.LookUp(old)
	if err != nil {
		return "", err
	}
	c, isContact := a.contacts.get(id)
	if !isContact {
		return "", tacnode.Errorf(tacnode.ErrNotFound, "%s is not a contact: `tacnode contact ls` lists them", old)
	}
	if err := a.checkFree(name, id); err != nil {
		return "", err
	}
	after, err := a.renamed(a.policy.Load(), c.Name, name, id)
	if err != nil {
		return "", err
	}
	c.Name = name
	return id, a.setContact(ctx, id, c, after)
}

// renamed returns a policy that has another name, or a peer id, in place of a contact's nickname.
func (a *Account) renamed(p *storedPolicy, old, name tacnode.Name, id peer.ID) (*storedPolicy, error) {
	if !p.uses(old) {
		return p, nil
	}
	options := policy.Options{Owner: a.Self, People: p.People}
	source, err := policy.Rename([]byte(p.Source), old, name, options)
	if err != nil {
		return nil, err
	}
	options.People = maps.Clone(p.People)
	maps.DeleteFunc(options.People, func(used tacnode.Name, _ tacnode.PeerID) bool { return used.Key() == old.Key() })
	options.People[name] = peerid.Text(id)
	return p.rewritten(source, options)
}

// setContact stores a contact, or removes one without a name, in one write with the policy that names them.
func (a *Account) setContact(ctx context.Context, id peer.ID, c contact, p *storedPolicy) error {
	batch, err := a.Store.Batch(ctx)
	if err != nil {
		return err
	}
	if c.Name == "" {
		err = batch.Delete(ctx, datastore.RawKey(contactKey(id)))
	} else {
		err = stored.Save(ctx, batch, contactKey(id), c)
	}
	changed := p != a.policy.Load()
	if err == nil && changed {
		err = stored.Save(ctx, batch, policyKey, p)
	}
	if err == nil {
		err = batch.Commit(ctx)
	}
	if err != nil {
		return err
	}
	if a.contacts.set(id, c); changed {
		a.adopt(p)
	}
	return nil
}

// Move renames data and the rules on it, in one write with alongside, and returns the number of files.
func (a *Account) Move(ctx context.Context, move tacnode.Move, library *resources.Library, alongside func(*tables.Tx) error) (PolicyChange, int, error) {
	a.editing.Lock()
	defer a.editing.Unlock()
	trial := move
	trial.DryRun = true
	if _, err := library.Move(ctx, trial, resources.Alongside{}); err != nil { // its errors say more than the policy's
		return PolicyChange{}, 0, err
	}
	before, options := a.policy.Load(), a.policyOptions("")
	source, err := policy.Move([]byte(before.Source), move.From, move.To, options)
	if err != nil {
		return PolicyChange{}, 0, err
	}
	after, err := before.rewritten(source, options)
	if err != nil {
		return PolicyChange{}, 0, err
	}
	files, err := library.Move(ctx, move, resources.Alongside{
		Write: func(tx *tables.Tx) error {
			return errors.Join(alongside(tx), stored.Save(ctx, tx.Raw(), policyKey, after))
		},
		Done: func() { a.adopt(after) },
	})
	return newPolicyChange(before, after, policy.Edited{}, options), files, err
}
