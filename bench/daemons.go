package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"go.etcd.io/bbolt"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/store"
	"github.com/tacnode/tacnode/internal/testkit"
)

// execute runs a command to its end, and returns its standard output.
func execute(ctx context.Context, words ...string) ([]byte, error) {
	output, err := exec.CommandContext(ctx, words[0], words[1:]...).Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		err = fmt.Errorf("%s: %w\n%s", strings.Join(words, " "), err, exit.Stderr)
	}
	return output, err
}

// server is a program that listens on loopback, behind a proxy.
type server struct {
	process *exec.Cmd
	*testkit.Proxy
}

func startServer(ctx context.Context, address string, words ...string) (s server, err error) {
	if s.Proxy, err = testkit.StartProxy(address); err != nil {
		return s, err
	}
	s.process = exec.CommandContext(ctx, words[0], words[1:]...)
	s.process.Stderr = os.Stderr
	return s, s.process.Start()
}

func (s server) stop() {
	_, _ = s.Close(), s.process.Process.Signal(syscall.SIGTERM)
	_ = s.process.Wait() // rsync's status says that it was signalled
}

// startRsync serves a directory as the module "data".
func startRsync(ctx context.Context, dir, served string) (server, error) {
	address, err := freeAddress()
	if err != nil {
		return server{}, err
	}
	host, port, _ := net.SplitHostPort(address)
	config := fmt.Sprintf("address = %s\nport = %s\nuse chroot = no\nreverse lookup = no\nlog file = %s\n[data]\npath = %s\n", host, port, filepath.Join(dir, "rsyncd.log"), served)
	if os.Geteuid() == 0 {
		config += "uid = 0\ngid = 0\n" // or else it reads as nobody
	}
	path := filepath.Join(dir, "rsyncd.conf")
	if err := os.WriteFile(path, []byte(config), 0o600); err != nil {
		return server{}, err
	}
	s, err := startServer(ctx, address, "rsync", "--daemon", "--no-detach", "--config="+path)
	if err != nil {
		return s, fmt.Errorf("%w (Debian: apt-get install rsync)", err)
	}
	for range 100 {
		if _, err = execute(ctx, "rsync", "rsync://"+address+"/"); err == nil {
			return s, nil
		}
		time.Sleep(50 * time.Millisecond)
	}
	s.stop()
	return s, err
}

// home is a daemon of the built binary.
type home struct {
	server
	binary, dir string
	id          tacnode.PeerID
}

func (h *home) command(args ...string) []string {
	return append([]string{h.binary, "--home", h.dir}, args...)
}

func startHome(ctx context.Context, binary, parent, name string) (_ *home, err error) {
	h := &home{binary: binary, dir: filepath.Join(parent, name)}
	address, err := freeAddress()
	if err != nil {
		return nil, err
	}
	output, err := execute(ctx, h.command("init", "--json")...)
	var identity tacnode.Identity
	if err == nil {
		err = json.Unmarshal(output, &identity)
	}
	if h.id = identity.ID; err == nil {
		settings := fmt.Sprintf("name: %s\nlisten: %s\nhttp: off\nnetwork: {port-mapping: off, mdns: off, dht: off}\n", name, multiaddrOf(address))
		err = os.WriteFile(filepath.Join(h.dir, "settings.yaml"), []byte(settings), 0o600)
	}
	if err == nil {
		h.server, err = startServer(ctx, address, h.command("daemon", "--log-level", "error")...)
	}
	if err != nil {
		return nil, err
	}
	if _, err = execute(ctx, h.command("status", "--wait")...); err != nil {
		h.stop()
	}
	return h, err
}

func multiaddrOf(address string) string { return "/ip4/" + strings.Replace(address, ":", "/tcp/", 1) }

// peakMemory returns the most bytes that the daemon has had in memory, mapped files included.
func (h *home) peakMemory() (float64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", h.process.Process.Pid))
	if err != nil {
		return 0, err
	}
	var kibibytes float64
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	_, err = fmt.Sscan(rest, &kibibytes)
	return kibibytes * 1024, err
}

// usage is what a home holds, in bytes.
type usage struct {
	// pages are those of the store that hold records, and records is the part of them in use.
	pages, records int
	// others is the size of all other files.
	others int64
}

// usage reads a copy of the store, whose own size grows in large steps. The daemon must be idle.
func (h *home) usage() (u usage, err error) {
	copies := h.dir + ".store"
	if err := os.Mkdir(copies, 0o700); err != nil {
		return u, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(copies)) }()
	if err := filepath.Walk(h.dir, func(name string, info os.FileInfo, err error) error {
		if err != nil || !info.Mode().IsRegular() {
			return err
		} else if !strings.HasPrefix(name, filepath.Join(h.dir, "store.db")) {
			u.others += info.Size()
			return nil
		}
		content, err := os.ReadFile(name)
		return errors.Join(err, os.WriteFile(filepath.Join(copies, info.Name()), content, 0o600))
	}); err != nil {
		return u, err
	}
	path := filepath.Join(copies, "store.db")
	copied, err := store.Open(path)
	if err != nil {
		return u, err
	}
	// Closing moves what the write-ahead log holds into the two files.
	return u, errors.Join(copied.Close(), u.add(path), u.add(path+".history"))
}

func (u *usage) add(path string) error {
	db, err := bbolt.Open(path, 0o600, &bbolt.Options{ReadOnly: true})
	if err != nil {
		return err
	}
	err = db.View(func(tx *bbolt.Tx) error {
		return tx.ForEach(func(_ []byte, bucket *bbolt.Bucket) error {
			stats := bucket.Stats()
			u.pages += stats.BranchAlloc + stats.LeafAlloc
			u.records += stats.LeafInuse
			return nil
		})
	})
	return errors.Join(err, db.Close())
}

// pair is alice and her friend bob, who reaches her only through her proxy.
type pair struct{ alice, bob *home }

// withPair starts two fresh daemons, and stops them after use. The line has its delay from
// the start, since a connection sizes its windows by the round trip that it measures then.
func withPair(ctx context.Context, binary, parent string, delay time.Duration, use func(pair) error) error {
	dir, err := os.MkdirTemp(parent, "")
	if err != nil {
		return err
	}
	alice, err := startHome(ctx, binary, dir, "alice")
	if err != nil {
		return err
	}
	defer alice.stop()
	alice.RoundTrip.Store(int64(delay))
	bob, err := startHome(ctx, binary, dir, "bob")
	if err != nil {
		return err
	}
	defer bob.stop()
	for _, words := range [][]string{
		bob.command("contact", "add", "alice", multiaddrOf(alice.Address())+"/p2p/"+string(alice.id)),
		alice.command("contact", "add", "bob", string(bob.id)),
		bob.command("ls", "alice"),
		alice.command("vouch", "bob", "--type", "friend", "--trust", "1"),
	} {
		if _, err := execute(ctx, words...); err != nil {
			return err
		}
	}
	return use(pair{alice, bob})
}
