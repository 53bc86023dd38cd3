package api

import (
	"context"

	"github.com/tacnode/tacnode"
)

// pairing is the part of a Service that looks after the user's devices.
type pairing interface {
	InviteDevice(ctx context.Context, options tacnode.InviteOptions) (tacnode.Invitation, error)
	CancelDeviceInvitations(ctx context.Context) (int, error)
	Devices(ctx context.Context) ([]tacnode.Device, error)
	RemoveDevice(ctx context.Context, name tacnode.Name) (tacnode.Device, error)
	DeviceLog(ctx context.Context, filter tacnode.DeviceLogFilter) ([]tacnode.DeviceChange, error)
}

// The routes that look after devices.
var (
	InviteDevice            = call("/v1/devices/invite", "Make a one-use code that pairs a device", Service.InviteDevice)
	CancelDeviceInvitations = call("/v1/devices/cancel", "End every open code for a device",
		func(s Service, ctx context.Context, _ None) (Cancelled, error) {
			count, err := s.CancelDeviceInvitations(ctx)
			return Cancelled{count}, err
		})
	Devices      = query("/v1/devices", "The devices, and when each was last seen", Service.Devices)
	RemoveDevice = call("/v1/devices/remove", "Cut a device off, at once",
		func(s Service, ctx context.Context, in Person) (tacnode.Device, error) {
			return s.RemoveDevice(ctx, in.Name)
		})
	DeviceLog = call("/v1/devices/log", "What a device has changed", Service.DeviceLog)
)
