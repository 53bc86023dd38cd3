package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
	"github.com/tacnode/tacnode/internal/testkit"
)

// register is one thing that a writer keeps changing. After a crash it must hold
// the last value that was acknowledged, or the one that was under way.
type register struct {
	name        string
	acked, next string
	// write makes change number n. It sets next before it calls the daemon.
	write func(ctx context.Context, r *register, n int) error
	read  func(ctx context.Context) (string, error)
	acks  int
}

// crashes is an owner whose daemon is killed again and again, and a linked witness who stays up.
type crashes struct {
	t              *testing.T
	binary, home   string
	owner, witness *client.Client
	registers      []*register
	// puts has the hash of all content that was ever offered to Put.
	puts sync.Map
	// served has the receipt of every grant that reached the witness.
	served []tacnode.Receipt
}

func TestNothingAcknowledgedIsLostToSIGKILL(t *testing.T) {
	kills := 200
	if testing.Short() {
		kills = 10
	}
	c := newCrashes(t)
	for round := range kills {
		began := time.Now()
		p := c.start()
		startUp := time.Since(began)
		c.audit(round)
		c.writeUntilKilled(p)
		if round%10 == 0 {
			c.killWhileStarting(startUp)
		}
		if t.Failed() {
			t.Fatalf("round %d; the daemon's log:\n%s", round, &p.Log)
		}
	}
	c.start()
	c.audit(kills)
	c.auditLog()
	c.auditWitness()
	for _, r := range c.registers {
		if t.Logf("%s: %d writes acknowledged", r.name, r.acks); r.acks == 0 && !testing.Short() {
			t.Errorf("%s was never written", r.name)
		}
	}
	if t.Logf("%d grants", len(c.served)); len(c.served) == 0 && !testing.Short() {
		t.Error("nothing was ever granted")
	}
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func newCrashes(t *testing.T) *crashes {
	dir, ctx := t.TempDir(), t.Context()
	c := &crashes{t: t, binary: filepath.Join(dir, "tacnode"), home: filepath.Join(dir, "owner")}
	// Built as it ships: under the race detector, the starts alone would take minutes.
	build := exec.CommandContext(ctx, "go", "build", "-buildvcs=false", "-trimpath", "-o", c.binary, ".")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	witness := daemonFor(t, c.binary, filepath.Join(dir, "witness"))
	c.owner, c.witness = client.New(c.home), client.New(filepath.Join(dir, "witness"))
	c.registers = []*register{c.edge("family"), c.edge("colleague"), c.resource(), c.policy()}

	p := c.start()
	must(c.owner.AddContact(ctx, "witness", witness.Addrs[0]))(t)
	must(c.owner.Vouch(ctx, tacnode.Vouch{Subject: "witness", Type: "friend", Trust: tacnode.FullTrust}))(t)
	for _, r := range c.registers {
		if err := r.write(ctx, r, 1); err != nil {
			t.Fatal(err)
		}
		r.acked = r.next
	}
	c.kill(p)
	return c
}

// daemonFor starts a daemon that ends with the test.
func daemonFor(t *testing.T, binary, home string) *testkit.Daemon {
	t.Helper()
	p := must(startDaemon(binary, home, testkit.AnyLoopbackPort))(t)
	t.Cleanup(func() {
		if err := p.End(os.Kill); err != nil {
			t.Error(err)
		}
	})
	return p
}

func (c *crashes) start() *testkit.Daemon {
	p := daemonFor(c.t, c.binary, c.home)
	must(c.witness.AddContact(c.t.Context(), "owner", p.Addrs[0]))(c.t)
	return p
}

func (c *crashes) kill(p *testkit.Daemon) {
	if err := errors.Join(p.End(os.Kill), c.owner.Close()); err != nil {
		c.t.Error(err)
	}
}

func (c *crashes) killWhileStarting(startUp time.Duration) {
	ctx, cancel := context.WithTimeout(c.t.Context(), rand.N(startUp))
	defer cancel()
	if out, err := exec.CommandContext(ctx, c.binary, "--home", c.home, "daemon", "--listen", testkit.AnyLoopbackPort).CombinedOutput(); ctx.Err() == nil {
		c.t.Errorf("the daemon ended by itself: %v\n%s", err, out)
	}
}

func (c *crashes) edge(typ tacnode.EdgeType) *register {
	return &register{
		name: "the " + string(typ) + " edge",
		write: func(ctx context.Context, r *register, n int) (err error) {
			if r.acked != "" && n%3 == 0 {
				r.next = ""
				_, err = c.owner.Revoke(ctx, "witness", typ)
				return err
			}
			trust := tacnode.Trust(n % int(tacnode.FullTrust))
			r.next = trust.String()
			_, err = c.owner.Vouch(ctx, tacnode.Vouch{Subject: "witness", Type: typ, Trust: trust})
			return err
		},
		read: func(ctx context.Context) (string, error) {
			edges, err := c.owner.Edges(ctx)
			return trusts(edges)[typ], err
		},
	}
}

func trusts(edges []tacnode.Edge) map[tacnode.EdgeType]string {
	byType := map[tacnode.EdgeType]string{}
	for _, edge := range edges {
		byType[edge.Type] += edge.Trust.String() // two of one type would show
	}
	return byType
}

func (c *crashes) resource() *register {
	return &register{
		name: "the resource",
		write: func(ctx context.Context, r *register, n int) error {
			content := bytes.Repeat(fmt.Appendf(nil, "%d\n", n), 1+n%50_000)
			r.next = fmt.Sprintf("%x", sha256.Sum256(content))
			c.puts.Store(tacnode.Hash(r.next), true)
			_, err := c.owner.Put(ctx, "file", bytes.NewReader(content))
			return err
		},
		read: func(ctx context.Context) (string, error) {
			data, err := c.owner.Get(ctx, tacnode.Request{Owner: "me", Data: "file", Purposes: []tacnode.Purpose{"general"}})
			if err != nil {
				return "", err
			}
			defer data.Close()
			content, err := io.ReadAll(data)
			return fmt.Sprintf("%x", sha256.Sum256(content)), err
		},
	}
}

func (c *crashes) policy() *register {
	return &register{
		name: "the policy",
		write: func(ctx context.Context, r *register, n int) error {
			r.next = fmt.Sprintf("rules:\n  - {id: version-%d, data: file, allow: {type: friend}}\n", n)
			_, err := c.owner.EditPolicy(ctx, tacnode.PolicyEdit{Set: []byte(r.next)})
			return err
		},
		read: c.owner.Policy,
	}
}

// writeUntilKilled kills just after an acknowledgement to a random writer, when
// all the others are somewhere in the middle of theirs.
func (c *crashes) writeUntilKilled(p *testkit.Daemon) {
	ctx, cancel := context.WithCancel(c.t.Context())
	defer cancel()
	var progress []chan struct{}
	var writers sync.WaitGroup
	repeat := func(name string, write func() error) {
		done := make(chan struct{}, 1)
		progress = append(progress, done)
		writers.Go(func() {
			for ctx.Err() == nil {
				if err := write(); err != nil {
					if !isAny(err, tacnode.ErrNoDaemon, context.Canceled) {
						c.t.Errorf("%s: %v", name, err)
					}
					cancel()
				}
				select {
				case done <- struct{}{}:
				default:
				}
			}
		})
	}
	for _, r := range c.registers {
		repeat(r.name, func() error {
			err := r.write(ctx, r, rand.N(1_000_000))
			if err == nil {
				r.acked, r.acks = r.next, r.acks+1
			}
			return err
		})
	}
	repeat("get", func() error { return c.get(ctx) })

	chosen := progress[rand.N(len(progress))]
	for range 1 + rand.N(3) {
		select {
		case <-chosen:
		case <-ctx.Done():
		}
	}
	c.kill(p)
	cancel()
	writers.Wait()
}

func (c *crashes) get(ctx context.Context) error {
	data, err := c.witness.Get(ctx, tacnode.Request{Owner: "owner", Data: "file", Purposes: []tacnode.Purpose{"general"}})
	if err == nil {
		defer data.Close()
		c.served = append(c.served, data.Receipt)
		if _, whole := c.puts.Load(data.Receipt.SHA256); !whole {
			return fmt.Errorf("served %d bytes that were never put", data.Receipt.Size)
		}
		_, err = io.Copy(io.Discard, data)
	}
	if errors.Is(err, tacnode.ErrUnreachable) {
		return nil
	}
	return err
}

func (c *crashes) audit(round int) {
	for _, r := range c.registers {
		got, err := r.read(c.t.Context())
		if err != nil || (got != r.acked && got != r.next) {
			c.t.Fatalf("after %d kills, %s is %q (%v); acknowledged %q, under way %q", round, r.name, got, err, r.acked, r.next)
		}
		r.acked, r.next = got, got
	}
}

func (c *crashes) auditLog() {
	t := c.t
	if check := must(c.owner.VerifyLog(t.Context()))(t); !check.Intact {
		t.Errorf("the log does not verify: %s", check.Problem)
	}
	logged := map[tacnode.ReceiptID]int{}
	for _, entry := range must(c.owner.Log(t.Context(), tacnode.LogFilter{Peer: "witness", Granted: true}))(t) {
		logged[entry.Receipt]++
	}
	for _, receipt := range c.served {
		if logged[receipt.ID]--; logged[receipt.ID] < 0 {
			t.Errorf("the grant with the receipt %s is not in the log", receipt.ID)
		}
	}
}

// auditWitness finds a number that was used twice: the witness would report the
// owner's key as bad, or hold a certificate that the owner does not.
func (c *crashes) auditWitness() {
	t := c.t
	issued := trusts(must(c.owner.Edges(t.Context()))(t))
	if err := testkit.Eventually(func() error {
		held, err := c.witness.Edges(t.Context())
		if err == nil && !maps.Equal(trusts(held), issued) {
			err = fmt.Errorf("the witness holds %v, and the owner has issued %v", trusts(held), issued)
		}
		return err
	}); err != nil {
		t.Error(err)
	}
	for _, node := range []*client.Client{c.witness, c.owner} {
		if warnings := must(node.Status(t.Context()))(t).Warnings; len(warnings) > 0 {
			t.Errorf("warnings: %q", warnings)
		}
	}
}
