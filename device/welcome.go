package device

import (
	"context"
	"crypto/ed25519"
	"slices"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/home"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/proofs"
)

// start puts a device on the network, as the settings in its home allow.
func start(dir string, key ed25519.PrivateKey, way p2p.Way, isNode func(peer.ID) bool) (_ *p2p.Network, self peer.ID, err error) {
	if dir, err = home.Resolve(dir); err != nil {
		return nil, "", err
	}
	configured, err := settings.Load(dir)
	if err != nil {
		return nil, "", err
	}
	// Several commands may run at once, so the ports are never the settings'.
	config := p2p.DeviceConfig{Way: way, Listen: settings.Default().Listen, NoDHT: configured.Network.NoDHT, NoMDNS: configured.Network.NoMDNS, IsNode: isNode}
	if config.Key, err = crypto.UnmarshalEd25519PrivateKey(key); err != nil {
		return nil, "", err
	}
	if self, err = peer.IDFromPrivateKey(config.Key); err != nil {
		return nil, "", err
	}
	network, err := p2p.NewDevice(config)
	return network, self, err
}

// greet returns a peer's answer, and the connection on which it came.
func greet(ctx context.Context, network *p2p.Network, id peer.ID, hello *pb.Hello) (_ *pb.Welcome, connID string, _ error) {
	stream, err := network.Open(ctx, p2p.Peer{ID: id}, p2p.Pair, limits.Dial)
	if err != nil {
		return nil, "", err
	}
	defer stream.Reset()
	var welcome pb.Welcome
	if err = stream.Send(hello); err == nil {
		err = stream.Receive(&welcome, limits.FormerKeys*limits.RecordBytes, limits.Call)
	}
	return &welcome, stream.ConnID(), err
}

// vouchesFor reports whether the node's pairing key says that this peer is the node. A thief of
// the identity key, or of a backup, cannot make it say so.
func vouchesFor(device home.Device, self, node peer.ID, welcome *pb.Welcome) bool {
	return proofs.VerifyPairing(device.PairingKey, node, self, welcome.GetSignature())
}

// succeeds reports whether a key is the known one, or one that this has signed over to.
func succeeds(key, known peer.ID, welcome *pb.Welcome) bool {
	if key == known {
		return true
	}
	former, _ := proofs.ParseLineage(key, welcome.GetLineage()) // none, if it does not verify
	return slices.ContainsFunc(former, func(last *proofs.Status) bool { return last.Issuer == known })
}

func learn(device *home.Device, node peer.ID, welcome *pb.Welcome) {
	device.Node, device.Name, device.Owner = peerid.Text(node), tacnode.Name(welcome.GetDevice()), tacnode.Name(welcome.GetOwner())
	device.Addrs, device.Guides = welcome.GetAddrs(), welcome.GetGuides()
}

// wayOf skips the addresses that it cannot read: the others may do.
func wayOf(device home.Device) (way p2p.Way) {
	parse := func(texts []string) (addrs []multiaddr.Multiaddr) {
		for _, text := range texts {
			if addr, err := multiaddr.NewMultiaddr(text); err == nil {
				addrs = append(addrs, addr)
			}
		}
		return addrs
	}
	way.Node.ID = peerid.Parse(device.Node)
	way.Node.Addrs = parse(device.Addrs)
	way.Guides, _ = peer.AddrInfosFromP2pAddrs(parse(device.Guides)...)
	return way
}
