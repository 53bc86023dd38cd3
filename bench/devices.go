package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"text/tabwriter"
	"time"

	homes "github.com/tacnode/tacnode/internal/home"
)

// runDevices times commands on a node, and on a device whose line to it is slow. The difference counts round trips.
func runDevices(ctx context.Context, o options) (err error) {
	dir, err := os.MkdirTemp("", "tacnode-bench-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	folder, note := filepath.Join(dir, "notes"), filepath.Join(dir, "notes", "note")
	if err := errors.Join(os.Mkdir(folder, 0o700), os.WriteFile(note, []byte("a note"), 0o600)); err != nil {
		return err
	}
	return withPair(ctx, o.devices, dir, 0, func(p pair) error {
		// It is bob's device, since alice never dials him, and so his proxy carries nothing else.
		laptop := &home{binary: o.devices, dir: filepath.Join(dir, "laptop")}
		stop, err := laptop.pairWith(ctx, p.bob)
		if err != nil {
			return err
		}
		defer stop()
		table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
		fmt.Fprintf(table, "command\ton the node\ton a device %v away\tmore round trips\n", probeDelay)
		for _, args := range [][]string{
			{"status"}, {"contact", "ls"}, {"vouch", "alice", "--type", "friend", "--trust", "1"}, {"put", "note", note}, {"ls"},
			{"share", "note", "--type", "friend"}, {"shares"}, {"check", "alice", "note", "--purpose", "general"},
			{"get", "me", "note", "--purpose", "general"}, {"inbox"}, {"log"}, {"put", "notes", folder},
		} {
			near, nearErr := fastest(ctx, o.rounds, p.bob.command(args...))
			far, farErr := fastest(ctx, o.rounds, laptop.command(args...))
			if err := errors.Join(nearErr, farErr); err != nil {
				return err
			}
			fmt.Fprintf(table, "%s\t%v\t%v\t%.1f\n", strings.Join(args[:min(2, len(args))], " "), near.Round(time.Millisecond), far.Round(time.Millisecond), float64(far-near)/float64(probeDelay))
		}
		return table.Flush()
	})
}

// pairWith makes the home a device, and starts its daemon, which reaches the node through the node's proxy.
func (h *home) pairWith(ctx context.Context, node *home) (stop func(), _ error) {
	code, err := execute(ctx, node.command("device", "invite")...)
	if err == nil {
		_, err = execute(ctx, h.command("device", "join", strings.TrimSpace(string(code)))...)
	}
	if err == nil {
		err = homes.UpdateDevice(h.dir, func(d *homes.Device) { d.Addrs, d.Guides = []string{multiaddrOf(node.Address())}, nil })
	}
	if err != nil {
		return nil, err
	}
	words := h.command("daemon", "--http", "off", "--log-level", "error")
	daemon := exec.CommandContext(ctx, words[0], words[1:]...)
	daemon.Stderr = os.Stderr
	if err := daemon.Start(); err != nil {
		return nil, err
	}
	stop = func() { _, _ = daemon.Process.Signal(syscall.SIGTERM), daemon.Wait() }
	if _, err := execute(ctx, h.command("status", "--wait")...); err != nil {
		stop()
		return nil, err
	}
	node.RoundTrip.Store(int64(probeDelay))
	return stop, nil
}

func fastest(ctx context.Context, rounds int, words []string) (time.Duration, error) {
	times := make([]time.Duration, rounds)
	for i := range times {
		start := time.Now()
		if _, err := execute(ctx, words...); err != nil {
			return 0, err
		}
		times[i] = time.Since(start)
	}
	return slices.Min(times), nil
}
