package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime"
	"runtime/debug"
	"time"

	"github.com/libp2p/go-libp2p/gologshim"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/device"
	"github.com/tacnode/tacnode/internal/daemon"
	"github.com/tacnode/tacnode/internal/home"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/node"
)

func initCommand(a *app) *cobra.Command {
	var name tacnode.Name
	cmd := command("init [--name NAME]", "Make your identity", func(context.Context, []string) error {
		dir, err := home.Resolve(a.home)
		if err != nil {
			return err
		}
		identity, err := home.ReadIdentity(dir)
		if err == nil {
			if name != "" && name.Key() != identity.Name.Key() {
				return invalidf("%s already has an identity, named %s: change the name in %s there, or name another home with --home", dir, identity.Name, settings.File)
			}
			return a.result(identity, "You are already %s, with the id %s.", identity.Name, identity.ID)
		}
		if identity, err = node.Init(dir, name); err != nil {
			return err
		}
		return a.result(identity, "You are %s, with the id %s.\nYour key and data are in %s. Next, run: tacnode daemon", identity.Name, identity.ID, dir)
	})
	cmd.Flags().Var(parsed(&name, "NAME", tacnode.ParseName), "name", "what your node and your policy call you")
	return cmd
}

func daemonCommand(a *app) *cobra.Command {
	var config daemon.Config
	var level slog.Level
	var noInit bool
	cmd := command("daemon [--listen MULTIADDR]... [--http HOST:PORT|off] [--relay] [--no-init]", "Run your node until Ctrl-C", func(ctx context.Context, _ []string) error {
		config.Home, config.Logger, config.Version = a.home, a.logger(level), version()
		// Send the libraries' logs through the same handler.
		slog.SetDefault(config.Logger)
		gologshim.SetDefaultHandler(a.logger(max(level, slog.LevelError)).Handler())
		if path := a.outdatedService(); path != "" {
			config.Logger.Warn("the service file is from an older tacnode: run tacnode service install again", "file", path)
			noInit = true
		}
		err := daemon.ErrRotated
		for errors.Is(err, daemon.ErrRotated) {
			if noInit && lacksIdentity(a.home) {
				return missingHome(a.home)
			}
			err = runDaemon(ctx, config)
		}
		if err != nil {
			return err
		}
		config.Logger.Info("stopped")
		return nil
	})
	cmd.Flags().Var(repeated(&config.Listen, "MULTIADDR", settings.ParseListen), "listen", "where other nodes reach this one, such as /ip4/0.0.0.0/tcp/4001; port 0 picks a free one")
	cmd.Flags().Var(parsed(&config.HTTP, "HOST:PORT", notEmpty), "http", "where the HTTP API listens, or off (default a free port on loopback)")
	cmd.Flags().BoolVar(&config.Relay, "relay", false, "this is a server that others can reach: relay for its contacts from the start")
	cmd.Flags().BoolVar(&noInit, "no-init", false, "if the home has no identity, fail instead of making one")
	cmd.Flags().Var(parsed(&level, "LEVEL", parseLevel), "log-level", "debug, info (the default), warn or error")
	return cmd
}

func runDaemon(ctx context.Context, config daemon.Config) error {
	running, err := daemon.Start(ctx, config)
	if err != nil {
		return err
	}
	identity, err := running.Identity(context.WithoutCancel(ctx))
	if err == nil {
		config.Logger.Info("ready", "name", identity.Name, "id", identity.ID, "addrs", identity.Addrs, "http", identity.HTTP)
		serving, stop := context.WithCancel(ctx)
		defer stop()
		go returnMemory(serving)
		err = running.Wait(ctx)
	}
	return errors.Join(err, running.Close())
}

func parseLevel(text string) (level slog.Level, err error) {
	if level.UnmarshalText([]byte(text)) != nil {
		err = fmt.Errorf("%.40q is not debug, info, warn or error", text)
	}
	return level, err
}

func (a *app) logger(level slog.Level) *slog.Logger {
	options := &slog.HandlerOptions{Level: level}
	if a.json {
		return slog.New(slog.NewJSONHandler(a.stderr, options))
	}
	return slog.New(slog.NewTextHandler(a.stderr, options))
}

func idCommand(a *app) *cobra.Command {
	var address bool
	cmd := command("id [--address]", "Show your id, and the addresses to give to others", func(ctx context.Context, _ []string) error {
		identity, err := a.node().Identity(ctx)
		if errors.Is(err, tacnode.ErrNoDaemon) && !address {
			if identity, err = home.ReadIdentity(a.home); err == nil && !a.json {
				defer a.notef("No daemon is running, so there are no addresses. Start one with: tacnode daemon")
			}
		}
		switch {
		case err != nil:
			return err
		case a.json:
			return a.printJSON(identity)
		case address:
			a.printf("%s", bestAddress(identity))
		default:
			a.printIdentity(identity)
		}
		return nil
	})
	cmd.Flags().BoolVar(&address, "address", false, "print only the address that others are most likely to reach")
	return cmd
}

func nameCommand(a *app) *cobra.Command {
	return command("name NAME", "Change the name that others see", func(ctx context.Context, args []string) error {
		identity, err := a.node().SetName(ctx, tacnode.Name(args[0]))
		if err != nil {
			return err
		}
		return a.result(identity, "You are now %s. Your contacts keep the nicknames that they have for you.", identity.Name)
	})
}

func (a *app) printIdentity(identity tacnode.Identity) {
	a.printf("name       %s\nid         %s", identity.Name, identity.ID)
	for _, address := range identity.Addrs {
		a.printf("address    %s", address)
	}
	if identity.HTTP != "" {
		a.printf("http       %s", identity.HTTP)
	}
}

// bestAddress prefers a public address to a private one, and that to loopback.
func bestAddress(identity tacnode.Identity) string {
	best, bestReach := string(identity.ID), 0
	for _, text := range identity.Addrs {
		address, err := multiaddr.NewMultiaddr(text)
		reach := 2
		switch {
		case err != nil:
			continue
		case manet.IsIPLoopback(address):
			reach = 1
		case manet.IsPublicAddr(address):
			reach = 3
		}
		if reach > bestReach {
			best, bestReach = text, reach
		}
	}
	return best
}

func statusCommand(a *app) *cobra.Command {
	const timeout, pause = 30 * time.Second, 20 * time.Millisecond
	var wait bool
	cmd := command("status [--wait]", "Show your node's health", func(ctx context.Context, _ []string) error {
		status, err := a.node().Status(ctx)
		for start := time.Now(); wait && errors.Is(err, tacnode.ErrNoDaemon) && time.Since(start) < timeout; {
			time.Sleep(pause)
			status, err = a.node().Status(ctx)
		}
		if err != nil {
			return err
		}
		if a.json {
			return a.printJSON(status)
		}
		a.printIdentity(status.Identity)
		if pairing, err := device.Read(a.home); err == nil {
			a.printf("device     This is %s, a device of that node.", pairing.Name)
		}
		a.printf("network    %s", oneLine(status.Network.Text))
		a.printf("people     %s, %d linked, %d online", counted(status.Contacts, "contact"), status.Linked, status.Online)
		a.printf("edges      %d issued, %d held, %d pending", status.Issued, status.Held, status.Pending)
		a.printf("sharing    %s, %s", counted(status.Resources, "resource"), counted(status.Rules, "rule"))
		for _, gap := range status.Missing {
			a.printf("missing    %s", describeGap(gap))
		}
		for _, warning := range status.Warnings {
			a.printf("warning    %s", oneLine(warning))
		}
		return nil
	})
	cmd.Flags().BoolVar(&wait, "wait", false, "wait up to 30 seconds for a daemon that is starting")
	return cmd
}

func versionCommand(a *app) *cobra.Command {
	return command("version", "Show tacnode's version", func(context.Context, []string) error {
		return a.result(map[string]string{"version": version(), "go": runtime.Version()}, "tacnode %s (%s)", version(), runtime.Version())
	})
}

// release is set by `make dist`. Other builds have the version that Go gives them.
var release string

func version() string {
	if release != "" {
		return release
	}
	if build, ok := debug.ReadBuildInfo(); ok && build.Main.Version != "" {
		return build.Main.Version
	}
	return "(devel)"
}
