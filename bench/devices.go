package main

import (
	"cmp"
	"context"
	"encoding/json"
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

	"github.com/tacnode/tacnode"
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
		for _, next := range deviceCommands(ctx, p, folder, note) {
			_, near, nearErr := fastest(ctx, o.rounds, p.bob, next)
			args, far, farErr := fastest(ctx, o.rounds, laptop, next)
			if err := errors.Join(nearErr, farErr); err != nil {
				return err
			}
			fmt.Fprintf(table, "%s\t%v\t%v\t%.1f\n", strings.Join(args[:min(2, len(args))], " "), near.Round(time.Millisecond), far.Round(time.Millisecond), float64(far-near)/float64(probeDelay))
		}
		return table.Flush()
	})
}

// nextCommand prepares one run of a command, and returns its arguments.
type nextCommand func() ([]string, error)

func deviceCommands(ctx context.Context, p pair, folder, note string) (commands []nextCommand) {
	for _, args := range [][]string{
		{"status"}, {"contact", "ls"}, {"vouch", "alice", "--type", "friend", "--trust", "1"}, {"put", "note", note}, {"ls"},
		{"share", "note", "--type", "friend"}, {"share", "letters", "--type", "friend", "--action", "add", "--quota", "1MB"}, {"shares"},
		{"check", "alice", "note", "--purpose", "general"}, {"get", "me", "note", "--purpose", "general"}, {"inbox"}, {"log"}, {"put", "notes", folder},
	} {
		commands = append(commands, func() ([]string, error) { return args, nil })
	}
	// What the node has already is not sent again.
	newFolder := func() (string, error) {
		dir, err := os.MkdirTemp(filepath.Dir(folder), "")
		if err != nil {
			return "", err
		}
		return dir, os.WriteFile(filepath.Join(dir, "note"), []byte(dir), 0o600)
	}
	takeDelivery := func() ([]string, error) {
		dir, dirErr := newFolder()
		_, sendErr := execute(ctx, p.alice.command("send", "bob", "letters", dir, "--purpose", "general")...)
		listed, listErr := execute(ctx, p.bob.command("inbox", "--json")...)
		var notices []tacnode.Notice
		if err := cmp.Or(dirErr, sendErr, listErr, json.Unmarshal(listed, &notices)); err != nil || len(notices) == 0 {
			return nil, cmp.Or(err, errors.New("no delivery waits"))
		}
		return []string{"inbox", "yes", string(notices[0].ID)}, nil
	}
	addFolder := func() ([]string, error) {
		dir, err := newFolder()
		time.Sleep(2 * time.Second) // or the scan waits for the file to settle, which hides round trips
		return []string{"folder", "add", filepath.Base(dir), dir}, err
	}
	return append(commands, takeDelivery, addFolder)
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

func fastest(ctx context.Context, rounds int, h *home, next nextCommand) (args []string, _ time.Duration, err error) {
	times := make([]time.Duration, rounds)
	for i := range times {
		if args, err = next(); err != nil {
			return nil, 0, err
		}
		start := time.Now()
		if _, err := execute(ctx, h.command(args...)...); err != nil {
			return nil, 0, err
		}
		times[i] = time.Since(start)
	}
	return args, slices.Min(times), nil
}
