package node

import (
	"context"
	"net/http"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/api"
	"github.com/tacnode/tacnode/node/internal/devices"
)

// InviteDevice returns a code with which one other computer becomes a device, by device.Join. It works
// for an hour by default, and a day at most. Whoever uses it can do all of the owner's daily work.
func (n *Node) InviteDevice(ctx context.Context, options tacnode.InviteOptions) (tacnode.Invitation, error) {
	if err := n.ready(); err != nil {
		return tacnode.Invitation{}, err
	}
	invitation, err := n.devices.Invite(ctx, options)
	if err != nil {
		return tacnode.Invitation{}, err
	}
	invitation.Warning = n.presence.FarWarning()
	return invitation, nil
}

// CancelDeviceInvitations ends every code of [Node.InviteDevice] that is still open, and counts them.
func (n *Node) CancelDeviceInvitations(ctx context.Context) (int, error) {
	return n.devices.CancelCodes(ctx)
}

// Devices returns the devices, by name.
func (n *Node) Devices(context.Context) ([]tacnode.Device, error) { return n.devices.List(), nil }

// RemoveDevice cuts a device off for good, ends its open invitations and all the owner's tickets to their own site,
// and returns once none of its calls runs any more. What it has changed stays as it is, and so do its tickets
// to others' sites: see [Node.DeviceLog].
func (n *Node) RemoveDevice(ctx context.Context, name tacnode.Name) (tacnode.Device, error) {
	return n.devices.Remove(ctx, name)
}

// DeviceLog returns what a device has changed, oldest first, also after its removal.
func (n *Node) DeviceLog(ctx context.Context, filter tacnode.DeviceLogFilter) ([]tacnode.DeviceChange, error) {
	return n.devices.Changes(ctx, filter)
}

func (n *Node) apiFor(log devices.Log) http.Handler {
	return api.DeviceHandler(n, log, n.paths)
}

// paths returns the places on this machine's disk that the node's messages may name.
func (n *Node) paths() []string {
	paths := []string{n.storage.homeDir(), n.env.Settings.Mail.CAFile}
	for _, folder := range n.folders.List() {
		if !folder.Fed {
			paths = append(paths, folder.Dir, folder.Problem) // the cause may name where a link leads
		}
	}
	for _, follow := range n.follows.List() {
		paths = append(paths, follow.Dir)
	}
	return paths
}
