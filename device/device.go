// Package device makes a home one of the user's devices, and calls their node from it. It
// is apart from package client because it links a libp2p host.
package device

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"net"
	"os"
	"strings"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
	"github.com/tacnode/tacnode/internal/home"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/p2p"
)

// Client is [client.New] for a home of either kind. In a device's home it uses the
// device's daemon while that runs, and otherwise calls the node itself.
func Client(dir string) *client.Client {
	if resolved, err := home.Resolve(dir); err == nil && home.IsDevice(resolved) {
		return client.NewOver(resolved, daemonFirst{NewDialer(resolved)})
	}
	return client.New(dir)
}

type daemonFirst struct{ *Dialer }

func (d daemonFirst) Dial(ctx context.Context) (net.Conn, error) {
	conn, err := home.Dial(ctx, d.dir)
	if errors.Is(err, tacnode.ErrNoDaemon) {
		return d.Dialer.Dial(ctx)
	}
	return conn, err
}

// Read returns what a device knows of itself and its node, without asking the node.
// A home that is no device's is a [tacnode.ErrNotFound].
func Read(dir string) (tacnode.Pairing, error) {
	device, err := home.ReadDevice(dir)
	return device.Pairing, err
}

// JoinOptions are the terms of [Join]. The zero value will do.
type JoinOptions struct {
	// Name is the device's, unless the code has one. By default it is the computer's.
	Name tacnode.Name
	// Replace lets the home be that of another node's device.
	Replace bool
}

// Join uses the code of a node's InviteDevice, and makes dir the home of a device with a new key. The home
// must be new, a device's, or the one that the node has moved out of. If Join fails, it is as it was.
func Join(ctx context.Context, dir, code string, options JoinOptions) (pairing tacnode.Pairing, _ error) {
	invited, err := p2p.ParseDeviceCode(code)
	if err != nil {
		return pairing, err
	}
	computer, _ := os.Hostname() // the node has a name for one that gives none
	computer, _, _ = strings.Cut(computer, ".")
	hello := &pb.Hello{Secret: invited.Secret[:], Name: cmp.Or(string(options.Name), computer)}
	err = home.Pair(dir, func() (home.Device, error) {
		// Else a stranger's code would get them all that this device sends to its node.
		if was, err := Read(dir); err == nil && string(was.Node) != invited.Inviter.ID.String() && !options.Replace {
			return home.Device{}, tacnode.Errorf(tacnode.ErrInvalid, "this is a device of %s (%s), and the code is from %s: "+
				"if that is your node too, add --replace", was.Owner, was.Node, invited.Inviter.ID)
		}
		// Joining deletes the key here, so the node must have shown that it has it.
		if moved := home.MovedIdentity(dir); moved != "" && string(moved) != invited.Inviter.ID.String() {
			return home.Device{}, tacnode.Errorf(tacnode.ErrInvalid, "the identity that left this home is %s, and the code is from %s: "+
				"use a code from the node that you restored, or name a new home with --home", moved, invited.Inviter.ID)
		}
		device, err := pair(ctx, dir, invited.Inviter, hello)
		pairing = device.Pairing
		return device, err
	})
	return pairing, err
}

func pair(ctx context.Context, dir string, node peer.AddrInfo, hello *pb.Hello) (device home.Device, err error) {
	if _, device.Key, err = ed25519.GenerateKey(nil); err != nil {
		return device, err
	}
	way := p2p.Way{Node: node}
	network, self, err := start(dir, device.Key, way, func(id peer.ID) bool { return id == node.ID })
	if err != nil {
		return device, err
	}
	defer func() { _ = network.Close() }()
	var welcome *pb.Welcome
	answered := network.FindNode(ctx, way, func(ctx context.Context, id peer.ID) bool {
		if id != node.ID { // the secret is for the node alone
			return false
		}
		welcome, _, err = greet(ctx, network, id, hello)
		return err == nil
	})
	switch {
	case !answered:
		return device, cmp.Or(ctx.Err(), tacnode.Errorf(tacnode.ErrUnreachable, "your node is unreachable: try again once it runs. "+
			"`tacnode status` there says from where it can be reached"))
	case welcome.GetDevice() == "":
		return device, tacnode.Errorf(tacnode.ErrRefused, "that code was already used, has expired or was cancelled: make a new one with `tacnode device invite` on your node")
	}
	device.ID, device.PairingKey = peerid.Text(self), welcome.GetPairingKey()
	if !vouchesFor(device, self, node.ID, welcome) {
		return device, tacnode.Errorf(tacnode.ErrCorrupt, "the node's answer does not verify, and nothing was changed here")
	}
	learn(&device, node.ID, welcome)
	return device, nil
}
