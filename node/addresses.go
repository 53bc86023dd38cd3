package node

import (
	"context"
	"errors"
	"maps"

	"github.com/ipfs/go-datastore"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode/p2p"
)

const (
	portsKey      = "/peers/ports"
	addressPrefix = "/peers/address"
)

// newHost listens where the node did last time if it can, so that a restart does
// not lose those who know only its old address.
func (n *Node) newHost(ctx context.Context) (host.Host, error) {
	last, err := loadValue[map[string]string](ctx, n.store, portsKey)
	if err != nil {
		return nil, err
	}
	ports := map[string]string{}
	maps.Copy(ports, last)
	h, err := p2p.NewHost(p2p.HostConfig{
		Key: n.premises.key, Listen: n.settings.Listen, Ports: ports, Known: n.knows,
		Server: n.settings.Network.Server, NoPortMapping: n.settings.Network.NoPortMapping,
		Announce: parseMultiaddrs(n.settings.Network.Announce),
	})
	if err != nil || maps.Equal(ports, last) {
		return h, err
	}
	if err := saveValue(ctx, n.store, portsKey, ports); err != nil {
		return nil, errors.Join(err, h.Close())
	}
	return h, nil
}

func (n *Node) loadAddresses(ctx context.Context) error {
	for id, contact := range n.contacts.all() {
		n.net.SetTypedAddrs(id, parseMultiaddrs(contact.Addrs))
	}
	records, err := loadValues[[]byte](ctx, n.store, addressPrefix)
	for id, signed := range records {
		n.net.SetAddress(binaryID(id), signed)
	}
	return err
}

// keepAddress stores a peer's signed address record, or forgets it if that is nil.
func (n *Node) keepAddress(ctx context.Context, id peer.ID, signed []byte) error {
	key := addressPrefix + "/" + id.String()
	switch {
	case !n.net.SetAddress(id, signed):
		return nil
	case signed == nil:
		return n.store.Delete(ctx, datastore.RawKey(key))
	}
	return saveValue(ctx, n.store, key, signed)
}

// ownAddrs returns where the node listens, each address with its peer id.
func (n *Node) ownAddrs() []string {
	var addrs []string
	for _, addr := range n.net.Addrs() {
		addrs = append(addrs, addr.String()+"/p2p/"+string(n.self))
	}
	return addrs
}
