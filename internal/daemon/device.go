package daemon

import (
	"context"
	"errors"
	"log/slog"
	"net/http"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
	"github.com/tacnode/tacnode/device"
	"github.com/tacnode/tacnode/internal/api"
	"github.com/tacnode/tacnode/node/ondevice"
)

// startDevice is Start for a device's home. It does not wait for the node.
func startDevice(ctx context.Context, dir string, config Config, logger *slog.Logger) (*Daemon, error) {
	if config.Relay {
		return nil, tacnode.Errorf(tacnode.ErrInvalid, "%s is the home of a device, which relays for nobody: leave out --relay", dir)
	}
	pairing, err := device.Read(dir)
	if err != nil {
		return nil, err
	}
	dialer := device.NewDialer(dir)
	node := client.NewOver(dir, dialer)
	local, err := ondevice.Open(context.WithoutCancel(ctx), dir, node, logger)
	if err != nil {
		return nil, errors.Join(err, node.Close())
	}
	d := &Daemon{servers: newServers(logger)}
	proxy := api.NewProxy(deviceService{local, &d.listener}, dialer.Dial)
	d.identity = func(context.Context) (tacnode.Identity, error) {
		return d.listener.identify(tacnode.Identity{ID: pairing.Node, Name: pairing.Owner}, nil)
	}
	d.close = func() error {
		proxy.Close()
		return errors.Join(local.Close(), node.Close())
	}
	mux := http.NewServeMux()
	mux.Handle("/", proxy)
	mux.HandleFunc("GET "+api.OpenAPIPath, api.OpenAPI)
	// The cookie is named after the device, since its node's page may be open in the same browser.
	if err := d.listen(dir, config.HTTP, pairing.ID, mux, func(next http.Handler) http.Handler { return next }); err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

// deviceService adds the device's own listener to its node's answers.
type deviceService struct {
	*ondevice.Device
	*listener
}

func (s deviceService) Identity(ctx context.Context) (tacnode.Identity, error) {
	return s.identify(s.Device.Identity(ctx))
}

func (s deviceService) Status(ctx context.Context) (tacnode.Status, error) {
	return s.locate(s.Device.Status(ctx))
}
