package client

import (
	"context"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/api"
)

// InviteDevice returns a code with which one other computer becomes a device, by device.Join.
// Whoever uses it can do all of the owner's daily work.
func (c *Client) InviteDevice(ctx context.Context, options tacnode.InviteOptions) (tacnode.Invitation, error) {
	return api.InviteDevice.Do(ctx, c.conn, options)
}

// CancelDeviceInvitations ends every code for a device that is still open, and counts them.
func (c *Client) CancelDeviceInvitations(ctx context.Context) (int, error) {
	cancelled, err := api.CancelDeviceInvitations.Do(ctx, c.conn, api.None{})
	return cancelled.Count, err
}

// Devices lists the node's devices.
func (c *Client) Devices(ctx context.Context) ([]tacnode.Device, error) {
	return api.Devices.Do(ctx, c.conn)
}

// RemoveDevice cuts a device off for good, and returns once none of its calls runs any more.
func (c *Client) RemoveDevice(ctx context.Context, name tacnode.Name) (tacnode.Device, error) {
	return api.RemoveDevice.Do(ctx, c.conn, api.Person{Name: name})
}

// DeviceLog returns what a device has changed, oldest first, also after its removal. A device may ask only about itself.
func (c *Client) DeviceLog(ctx context.Context, filter tacnode.DeviceLogFilter) ([]tacnode.DeviceChange, error) {
	return api.DeviceLog.Do(ctx, c.conn, filter)
}
