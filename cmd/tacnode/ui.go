package main

import (
	"context"
	"os"
	"os/exec"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
	"github.com/tacnode/tacnode/internal/home"
	"github.com/tacnode/tacnode/internal/web"
)

func uiCommand(a *app) *cobra.Command {
	var printOnly bool
	cmd := command("ui [--print]", "Open your node's web page", func(ctx context.Context, _ []string) error {
		if !printOnly && !a.json {
			if err := a.ensureDaemon(ctx); err != nil {
				return err
			}
		}
		// Without its own daemon a device asks its node, whose page is not here.
		if dir, err := home.Resolve(a.home); err == nil && home.IsDevice(dir) && !daemonAnswers(ctx, dir) {
			return tacnode.Errorf(tacnode.ErrNoDaemon, "a device's page is served by its own daemon, and none is running on %s: `tacnode ui` alone starts one", dir)
		}
		link, err := pageLink(ctx, a.node())
		if err != nil {
			return err
		}
		result := struct {
			URL string `json:"url"`
		}{link}
		if err := a.result(result, "%s", link); err != nil || printOnly || a.json {
			return err
		}
		if openBrowser(link) {
			a.notef("Opening it in your browser. The link works once, within an hour.")
		} else {
			a.notef("Open this link in a browser on this computer. It works once, within an hour.")
		}
		return nil
	})
	cmd.Long = cmd.Short + ".\nIf no daemon is running, it starts one in the background."
	cmd.Flags().BoolVar(&printOnly, "print", false, "only print the link: start no daemon, and open no browser")
	return cmd
}

func pageLink(ctx context.Context, daemon *client.Client) (string, error) {
	identity, err := daemon.Identity(ctx)
	if err != nil {
		return "", err
	}
	return web.Link(identity)
}

// openBrowser reports whether it could start the desktop's opener of links.
func openBrowser(link string) bool {
	opener := exec.Command("xdg-open", link)
	switch {
	case runtime.GOOS == "darwin":
		opener = exec.Command("open", link)
	case runtime.GOOS == "windows":
		opener = exec.Command("rundll32", "url.dll,FileProtocolHandler", link)
	case os.Getenv("DISPLAY") == "" && os.Getenv("WAYLAND_DISPLAY") == "":
		return false // a text browser would use the link up, and cannot show the page
	}
	return opener.Start() == nil && opener.Process.Release() == nil
}
