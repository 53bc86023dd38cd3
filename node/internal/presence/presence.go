// Package presence puts a node on the network, and says in words who can reach it there.
package presence

import (
	"context"
	"errors"
	"fmt"
	"maps"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/rig"
	"github.com/tacnode/tacnode/node/internal/account"
	"github.com/tacnode/tacnode/node/internal/edgesync"
	"github.com/tacnode/tacnode/node/internal/env"
	"github.com/tacnode/tacnode/node/internal/stored"
	"github.com/tacnode/tacnode/node/internal/text"
	"github.com/tacnode/tacnode/p2p"
)

const portsKey = "/peers/ports"

// Presence is safe for concurrent use.
type Presence struct {
	*env.Env
	// Net is the caller's to close.
	Net     *p2p.Network
	account *account.Account
	// known is who is exempt from the limits on strangers.
	known func(peer.ID) bool
}

// Open starts to listen, or takes the rig's host.
func Open(ctx context.Context, e *env.Env, a *account.Account, sync *edgesync.Syncer, isDevice func(peer.ID) bool, hooks *rig.Rig) (_ *Presence, err error) {
	p, s := &Presence{Env: e, account: a}, e.Settings.Network
	p.known = func(id peer.ID) bool { return a.Knows(id) || isDevice(id) }
	config := p2p.Config{Host: hooks.Host, Log: e.Log, Known: p.known, BeforeDial: hooks.Dial, Traffic: hooks.Traffic}
	if config.Host == nil { // a rig says itself where everyone is
		if config.Host, err = p.newHost(ctx); err != nil {
			return nil, err
		}
		config.Roaming = &p2p.Roaming{
			Server: s.Server, Announce: text.ParseMultiaddrs(s.Announce), NoRelay: s.NoRelay, NoDHT: s.NoDHT, NoMDNS: s.NoMDNS,
			Contact: a.IsContact, Guides: sync.Guides, Moved: sync.Moved,
			Sighted: func(id peer.ID) {
				if a.Knows(id) {
					sync.SyncSoon(id)
				}
			},
		}
	}
	p.Net = p2p.New(config)
	return p, nil
}

// newHost listens where the node did last time if it can, so that a restart does
// not lose those who know only its old address.
func (p *Presence) newHost(ctx context.Context) (host.Host, error) {
	last, err := stored.Load[map[string]string](ctx, p.Store, portsKey)
	if err != nil {
		return nil, err
	}
	ports := map[string]string{}
	maps.Copy(ports, last)
	h, err := p2p.NewHost(p2p.HostConfig{
		Key: p.account.Key(), Listen: p.Settings.Listen, Ports: ports, Known: p.known,
		Server: p.Settings.Network.Server, NoPortMapping: p.Settings.Network.NoPortMapping,
		Announce: text.ParseMultiaddrs(p.Settings.Network.Announce),
	})
	if err != nil || maps.Equal(ports, last) {
		return h, err
	}
	if err := stored.Save(ctx, p.Store, portsKey, ports); err != nil {
		return nil, errors.Join(err, h.Close())
	}
	return h, nil
}

// Addrs returns where the node listens, each address with its peer id.
func (p *Presence) Addrs() (addrs []string) {
	for _, addr := range p.Net.Addrs() {
		addrs = append(addrs, addr.String()+"/p2p/"+string(p.Self))
	}
	return addrs
}

// Reachability says from where others can reach the node, and what would help.
func (p *Presence) Reachability() tacnode.Reachability {
	const remedy = "Join someone who can be reached (any small server that runs `tacnode daemon --relay` will do), " +
		"or turn on UPnP in your router, or forward your node's port there."
	standing := p.Net.Standing()
	var r tacnode.Reachability
	for _, id := range standing.Relays {
		r.Relays = append(r.Relays, p.account.Name(id))
	}
	switch {
	case standing.Loopback:
		r.State, r.Text = tacnode.ReachLoopback, "Only programs on this machine can reach you, since the node listens only on loopback."
	case standing.Reachability == network.ReachabilityPublic && standing.Public:
		r.State, r.Text = tacnode.ReachDirect, "Others can reach you directly."
	case len(r.Relays) > 0:
		r.State = tacnode.ReachRelayed
		r.Text = fmt.Sprintf("Others can reach you through %s, and then directly where both routers allow it.", text.Join(r.Relays, "and"))
	case standing.Reachability == network.ReachabilityPublic:
		r.State = tacnode.ReachUnknown
		r.Text = "The node knows no public address of its own. If it has one, put it under network.announce in the settings."
	case standing.Reachability == network.ReachabilityPrivate:
		r.State = tacnode.ReachLocal
		r.Text = "Others can reach you only from your own network: a router or a firewall is in the way. You can still reach them. " + remedy
	case standing.Public:
		r.State, r.Text = tacnode.ReachUnknown, "You have a public address, but nobody outside has tried it yet. A firewall could still be in the way."
	default:
		r.State, r.Text = tacnode.ReachUnknown, "Others can probably reach you only from your own network. "+remedy
	}
	return r
}

// FarWarning says why the node's addresses may not work from outside its network, or is empty if they should.
func (p *Presence) FarWarning() string {
	standing := p.Net.Standing()
	if standing.Loopback || len(standing.Relays) > 0 || (standing.Public && standing.Reachability != network.ReachabilityPrivate) {
		return ""
	}
	return p.Reachability().Text
}
