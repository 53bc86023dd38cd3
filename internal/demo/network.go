// Package demo runs the people of the paper as real daemons on loopback, and
// takes them through a few requests.
package demo

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
	"github.com/tacnode/tacnode/internal/daemon"
)

// Network is the running daemons. Their homes are temporary.
type Network struct {
	dir    string
	people map[tacnode.Name]*person
	edges  []edge
}

type person struct {
	*client.Client
	daemon   *daemon.Daemon
	identity tacnode.Identity
}

// Start returns once everyone has vouched, and the owners have their data and rules.
func Start(ctx context.Context) (*Network, error) {
	dir, err := os.MkdirTemp("", "tacnode-demo-")
	if err != nil {
		return nil, err
	}
	n := &Network{dir: dir, people: map[tacnode.Name]*person{}, edges: slices.Clone(edges)}
	if err := n.populate(ctx); err != nil {
		return nil, errors.Join(err, n.Close())
	}
	return n, nil
}

// Home returns a person's home.
func (n *Network) Home(name tacnode.Name) string { return filepath.Join(n.dir, string(name)) }

// People yields each person's name and daemon, in the order of the names.
func (n *Network) People() iter.Seq2[tacnode.Name, *client.Client] {
	return func(yield func(tacnode.Name, *client.Client) bool) {
		for _, name := range slices.Sorted(maps.Keys(n.people)) {
			if !yield(name, n.people[name].Client) {
				return
			}
		}
	}
}

// Close stops the daemons, and deletes their homes.
func (n *Network) Close() (err error) {
	for _, p := range n.people {
		err = errors.Join(err, p.Close(), p.daemon.Close())
	}
	return errors.Join(err, os.RemoveAll(n.dir))
}

func (n *Network) populate(ctx context.Context) error {
	for _, e := range n.edges {
		if err := errors.Join(n.startPerson(ctx, e.issuer), n.startPerson(ctx, e.subject)); err != nil {
			return err
		}
	}
	for _, e := range n.edges {
		if _, err := n.people[e.issuer].Vouch(ctx, tacnode.Vouch{Subject: e.subject, Type: e.typ, Trust: e.trust}); err != nil {
			return err
		}
	}
	if err := n.awaitSync(ctx); err != nil {
		return err
	}
	for _, o := range owners {
		if _, err := n.people[o.name].Put(ctx, o.data, strings.NewReader(o.content)); err != nil {
			return err
		}
		source := "rules:\n  - " + strings.Join(o.rules, "\n  - ") + "\n"
		if _, err := n.people[o.name].EditPolicy(ctx, tacnode.PolicyEdit{Set: []byte(source)}); err != nil {
			return err
		}
	}
	return nil
}

// startPerson starts a person's daemon. Everyone becomes everyone's contact, so that explanations use
// names; being a contact gives no access.
func (n *Network) startPerson(ctx context.Context, name tacnode.Name) error {
	if n.people[name] != nil {
		return nil
	}
	running, err := daemon.Start(ctx, daemon.Config{Home: n.Home(name), Name: name, Listen: []string{"/ip4/127.0.0.1/tcp/0"}})
	if err != nil {
		return err
	}
	p := &person{Client: client.New(n.Home(name)), daemon: running}
	n.people[name] = p
	if p.identity, err = p.Identity(ctx); err != nil {
		return err
	}
	for otherName, other := range n.people {
		if other == p {
			continue
		}
		if _, err := p.AddContact(ctx, otherName, other.identity.Addrs[0]); err != nil {
			return err
		}
		if _, err := other.AddContact(ctx, name, p.identity.Addrs[0]); err != nil {
			return err
		}
	}
	return nil
}

// awaitSync waits until each issuer knows whom its subjects vouch for.
func (n *Network) awaitSync(ctx context.Context) error {
	const timeout, pause = 30 * time.Second, 20 * time.Millisecond
	deadline := time.Now().Add(timeout)
	for _, e := range n.edges {
		for {
			known, err := n.people[e.issuer].Network(ctx)
			if err != nil {
				return err
			}
			if n.current(known, e.issuer) && n.current(known, e.subject) {
				break
			}
			if time.Now().After(deadline) {
				return fmt.Errorf("after %s, %s still lacks the edges of %s", timeout, e.issuer, e.subject)
			}
			time.Sleep(pause)
		}
	}
	return nil
}

// current reports whether known has as many accepted edges of the issuer's as the story.
func (n *Network) current(known []tacnode.Edge, issuer tacnode.Name) bool {
	lacking := 0
	for _, e := range n.edges {
		if e.issuer == issuer {
			lacking++
		}
	}
	for _, e := range known {
		if e.Issuer == n.people[issuer].identity.ID && e.Accepted {
			lacking--
		}
	}
	return lacking == 0
}
