package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/tacnode/tacnode"
)

// Scene is one thing that somebody did.
type Scene struct {
	Story string
	Actor tacnode.Name
	// Command does the same from the command line.
	Command string
	// Decision is the entry that a request left in the owner's log.
	Decision *tacnode.Decision
	// Outcome says what came of it, if there is no Decision.
	Outcome string
}

// Tour plays the story, and fails if the nodes decide otherwise than it says.
func (n *Network) Tour(ctx context.Context, show func(Scene) error) error {
	for _, s := range steps {
		play := n.request
		if s.revoke != "" {
			play = n.revoke
		} else if s.play != nil {
			play = func(ctx context.Context, s step, scene *Scene) error { return s.play(n, ctx, s, scene) }
		}
		scene := Scene{Story: s.story, Actor: s.actor}
		if err := play(ctx, s, &scene); err != nil {
			return err
		}
		if err := show(scene); err != nil {
			return err
		}
		if scene.Decision != nil && scene.Decision.Reason != s.expect {
			return fmt.Errorf("the demo expected %q here, and %s's node decided %q", s.expect, s.owner, scene.Decision.Reason)
		}
	}
	return nil
}

func (n *Network) request(ctx context.Context, s step, scene *Scene) error {
	o := owners[slices.IndexFunc(owners, func(o owner) bool { return o.name == s.owner })]
	scene.Command = fmt.Sprintf("tacnode get %s %s --purpose %s", o.name, o.data, s.wants)
	download, err := n.people[s.actor].Get(ctx, tacnode.Request{Owner: o.name, Data: o.data, Purposes: []tacnode.Purpose{s.wants}, Agree: true})
	if err == nil {
		defer download.Close()
		if len(download.Receipt.Obligations) > 0 {
			scene.Command += " --agree"
		}
		_, err = io.Copy(io.Discard, download) // reading to the end checks the hash
	}
	if err != nil && !errors.Is(err, tacnode.ErrRefused) {
		return err
	}
	entries, err := n.people[o.name].Log(ctx, tacnode.LogFilter{Peer: s.actor, Limit: 1})
	if err != nil {
		return err
	}
	if len(entries) == 0 {
		return fmt.Errorf("%s's log lacks the request of %s", o.name, s.actor)
	}
	scene.Decision = &entries[0].Decision
	return nil
}

func (n *Network) revoke(ctx context.Context, s step, scene *Scene) error {
	const typ = "friend"
	scene.Command = fmt.Sprintf("tacnode revoke %s --type %s", s.revoke, typ)
	if _, err := n.people[s.actor].Revoke(ctx, s.revoke, typ); err != nil {
		return err
	}
	n.edges = slices.DeleteFunc(n.edges, func(e edge) bool { return e.issuer == s.actor && e.subject == s.revoke && e.typ == typ })
	return n.awaitSync(ctx)
}
