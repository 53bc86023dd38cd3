package devices

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/account"
	"github.com/tacnode/tacnode/node/internal/text"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/proofs"
)

// code is what is stored of an open one. The secret is not, so a copy of the store admits nobody.
type code struct {
	Hash    string       `json:"sha256"`
	Name    tacnode.Name `json:"name,omitempty"`
	Expires time.Time    `json:"expires"`
}

const codes tables.Table[code] = "/devices/codes"

func hashOf(secret []byte) string {
	sum := sha256.Sum256(secret)
	return hex.EncodeToString(sum[:])
}

// Invite returns a code with which one device is paired.
func (d *Devices) Invite(ctx context.Context, options tacnode.InviteOptions) (made tacnode.Invitation, _ error) {
	life := cmp.Or(time.Duration(options.Expires), limits.DeviceCodeLife)
	name, err := text.ParseIfSet(options.Name, tacnode.ParseName)
	switch _, taken := d.named(name); {
	case err != nil:
		return made, err
	case life < 0 || life > limits.DeviceCodeLongest:
		return made, tacnode.Errorf(tacnode.ErrInvalid, "a device's code lasts at most %s", tacnode.Duration(limits.DeviceCodeLongest))
	case taken:
		return made, tacnode.Errorf(tacnode.ErrInvalid, "there is a device %s already: choose another name, or first run tacnode device rm %[1]s", name)
	case d.Graph.Retired(d.ID):
		return made, account.ErrKeyRetired
	}
	if _, err := d.pairingKey(); err != nil {
		return made, err
	}
	wire := p2p.Code{Inviter: peer.AddrInfo{ID: d.ID, Addrs: d.net.Directions(ctx)}}
	rand.Read(wire.Secret[:])
	if made.Code, err = wire.EncodeForDevice(); err != nil {
		return made, err
	}
	made.Expires = d.Now().Add(life)
	d.editing.Lock()
	defer d.editing.Unlock()
	paired := len(d.List())
	return made, d.db.Update(ctx, func(tx *tables.Tx) error {
		open, err := d.openCodes(tx)
		if err == nil && paired+len(open) >= limits.Devices {
			err = tacnode.Errorf(tacnode.ErrInvalid, "a node has at most %d devices and open codes: remove a device, or run tacnode device invite --cancel", limits.Devices)
		}
		added := code{Hash: hashOf(wire.Secret[:]), Name: name, Expires: made.Expires}
		return cmp.Or(err, codes.Put(tx, added.Hash, added))
	})
}

// openCodes deletes those that have expired.
func (d *Devices) openCodes(tx *tables.Tx) (open []code, _ error) {
	all, err := codes.All(tx)
	for _, one := range all {
		if d.Now().Before(one.Expires) {
			open = append(open, one)
		} else {
			codes.Delete(tx, one.Hash)
		}
	}
	return open, err
}

// CancelCodes ends every code that is still open, and counts them.
func (d *Devices) CancelCodes(ctx context.Context) (count int, err error) {
	d.editing.Lock()
	defer d.editing.Unlock()
	err = d.db.Update(ctx, func(tx *tables.Tx) error {
		open, err := d.openCodes(tx)
		for _, one := range open {
			codes.Delete(tx, one.Hash)
		}
		count = len(open)
		return err
	})
	return count, err
}

func (d *Devices) pairingKey() (_ ed25519.PrivateKey, err error) {
	d.keying.Lock()
	defer d.keying.Unlock()
	if d.key == nil {
		d.key, err = d.loadKey()
	}
	return d.key, err
}

// serveHello gives all but a device the answer that a node without devices gives.
func (d *Devices) serveHello(ctx context.Context, from peer.ID, hello *pb.Hello) (*pb.Welcome, error) {
	if len(hello.GetSecret()) > 0 {
		if err := d.spend(ctx, from, hello); err != nil {
			return nil, err
		}
	}
	one := d.get(from)
	if one == nil {
		return &pb.Welcome{}, nil
	}
	key, err := d.pairingKey()
	if err != nil {
		return nil, err
	}
	d.see(from)
	d.net.Keep(from, true)
	welcome := &pb.Welcome{
		Device: string(one.Name), Owner: string(d.account.MyName()), Lineage: d.account.Lineage(),
		PairingKey: key[ed25519.SeedSize:], Signature: proofs.SignPairing(key, d.ID, from),
		Guides: d.net.Guides(d.account.Contacts()),
	}
	addrs := d.net.Addrs()
	for _, addr := range addrs[:min(len(addrs), limits.Addresses)] {
		welcome.Addrs = append(welcome.Addrs, addr.String())
	}
	return welcome, nil
}

// spend ends the code with that secret, if there is one, and pairs the device in the same write.
func (d *Devices) spend(ctx context.Context, from peer.ID, hello *pb.Hello) error {
	id, err := tacnode.ParsePeerID(from.String())
	if err != nil {
		return err
	}
	d.editing.Lock()
	defer d.editing.Unlock()
	open, found, err := codes.Get(d.db.View(ctx), hashOf(hello.GetSecret()))
	if err != nil || !found || !d.Now().Before(open.Expires) || d.account.Knows(from) {
		return err
	}
	// A key is paired once: that of a removed device may be in a thief's hands.
	if _, used, err := records.Get(d.db.View(ctx), string(id)); err != nil || used {
		return err
	}
	added := record{Name: d.freeName(cmp.Or(open.Name, account.SafeName(hello.GetName()), "device")), ID: id, Paired: d.Now(), LastSeen: d.Now()}
	err = d.db.Update(ctx, func(tx *tables.Tx) error {
		codes.Delete(tx, open.Hash)
		return records.Put(tx, string(id), added)
	})
	if err == nil {
		d.admit(added)
		d.Log.Info("a device was paired", "device", added.Name, "peer", from)
	}
	return err
}

func (d *Devices) freeName(wanted tacnode.Name) tacnode.Name {
	name := wanted
	for n := 2; ; n++ {
		if _, taken := d.named(name); !taken {
			return name
		}
		name = tacnode.Name(fmt.Sprintf("%.16s-%d", wanted, n))
	}
}
