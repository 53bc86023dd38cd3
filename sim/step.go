package sim

import (
	"cmp"
	"context"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/graphfile"
	"github.com/tacnode/tacnode/internal/yamlfile"
)

// step is one entry under `steps`.
type step struct {
	line int
	do   func(context.Context, *run) error
	// wantError is text that the step's error must have.
	wantError string
}

// request is a `get`.
type request struct {
	as, from     tacnode.Name
	data         tacnode.DataName
	purposes     []tacnode.Purpose
	agree, cheat bool
	// folder makes it one for all that is below data.
	folder bool
}

func (q request) parsedPurposes() (purposes []tacnode.Purpose) {
	for _, text := range q.purposes {
		purpose, _ := tacnode.ParsePurpose(string(text)) // the request itself reports a bad one
		purposes = append(purposes, purpose)
	}
	return purposes
}

var actions = []string{"get", "check", "vouch", "revoke", "remove", "add", "rotate", "confirm", "policy", "stop", "start", "advance", "workload"}

func (p *parser) readStep(node *yaml.Node) step {
	before := p.Count()
	fields := p.Fields(node, "a step", append([]string{"expect"}, actions...)...)
	var present []string
	for _, action := range actions {
		if fields[action] != nil {
			present = append(present, action)
		}
	}
	s := step{line: node.Line}
	if len(present) != 1 {
		if len(present) > 1 {
			p.Errorf(node, "a step does one thing, and this has %s: start each with `- `", strings.Join(present, " and "))
		} else if p.Count() == before {
			p.Errorf(node, "a step needs one of %s", strings.Join(actions, ", "))
		}
		return s
	}
	action, value := present[0], fields[present[0]]
	var wanted []expectation
	wanted, s.wantError = p.readExpect(fields["expect"], action == "get" || action == "check")
	switch action {
	case "get":
		get := p.readGet(value)
		s.do = func(ctx context.Context, r *run) error { return r.get(ctx, get, wanted, s.wantError != "") }
	case "check":
		s.do = p.readCheck(value, wanted)
	case "vouch", "revoke":
		s.do = p.readChange(value, action, s.wantError != "")
	case "remove":
		name, contact := p.readPair(value, action, "contact")
		s.do = func(ctx context.Context, r *run) error { return r.net.removeContact(ctx, name, contact) }
	case "add":
		name, contact := p.readPair(value, action, "contact")
		s.do = func(ctx context.Context, r *run) error { return r.net.addContact(ctx, name, contact) }
	case "rotate":
		name := p.readPerson(value, action)
		p.rotation = cmp.Or(p.rotation, node)
		s.do = func(ctx context.Context, r *run) error { return r.net.rotateKey(ctx, name) }
	case "confirm":
		name, whose := p.readPair(value, action, "key")
		s.do = func(ctx context.Context, r *run) error { return r.net.confirmKey(ctx, name, whose) }
	case "policy":
		fields := p.Fields(value, "a policy step", "as", "set")
		if p.require(value, "a policy step", fields, "as", "set"); fields["set"] != nil {
			text := p.readPolicy(p.readPerson(fields["as"], "as"), fields["set"], s.wantError != "")
			s.do = func(ctx context.Context, r *run) error { return r.net.setPolicy(ctx, text) }
		}
	case "stop":
		name := p.readPerson(value, action)
		s.do = func(ctx context.Context, r *run) error { return r.net.stop(ctx, name) }
	case "start":
		name := p.readPerson(value, action)
		s.do = func(ctx context.Context, r *run) error { return r.net.start(ctx, name) }
	case "advance":
		period, _ := yamlfile.Value(p.File, value, action, tacnode.ParseDuration)
		s.do = func(ctx context.Context, r *run) error { return r.net.advance(ctx, time.Duration(period)) }
	case "workload":
		load := p.readWorkload(value)
		s.do = func(ctx context.Context, r *run) error { return r.workload(ctx, load) }
	}
	return s
}

// readPair reads who acts, and the other person under the given key.
func (p *parser) readPair(node *yaml.Node, action, key string) (actor, other tacnode.Name) {
	before, what := p.Count(), "`"+action+"`"
	fields := p.Fields(node, what, "as", key)
	if p.Count() == before {
		p.require(node, what, fields, "as", key)
	}
	actor, other = p.readPerson(fields["as"], "as"), p.readPerson(fields[key], key)
	if actor == other && actor != "" {
		p.Errorf(node, "%s takes two people, and both are %s", what, actor)
	}
	return actor, other
}

// readChange leaves a bad edge for the step to fail on, if it is meant to fail.
func (p *parser) readChange(node *yaml.Node, action string, mayFail bool) func(context.Context, *run) error {
	text, ok := p.String(node, action)
	var edge graphfile.Edge
	var err error
	if ok {
		edge, err = p.edge(text, action == "vouch")
	}
	if err != nil && !mayFail {
		p.Errorf(node, "%v", err)
	}
	return func(ctx context.Context, r *run) error {
		switch {
		case err != nil:
			return err
		case action == "vouch":
			return r.net.vouch(ctx, edge)
		}
		return r.net.revoke(ctx, edge)
	}
}

// readGet leaves the data name and the purposes for the requester's node to check.
func (p *parser) readGet(node *yaml.Node) request {
	before := p.Count()
	fields := p.Fields(node, "a get", "as", "from", "data", "folder", "purposes", "agree", "cheat")
	what := "data"
	if fields["folder"] != nil {
		what = "folder"
		if fields["data"] != nil {
			p.Errorf(node, "a get has `data` or `folder`, and not both")
		}
	}
	if p.Count() == before {
		p.require(node, "a get", fields, "as", "from", what)
	}
	data, _ := p.String(fields[what], what)
	agree, said := p.Bool(fields["agree"], "agree")
	_, cheat := p.Choice(fields["cheat"], "cheat", "hide-shortest")
	return request{
		as: p.readPerson(fields["as"], "as"), from: p.readPerson(fields["from"], "from"), data: tacnode.DataName(data),
		purposes: p.readPurposes(fields["purposes"]),
		agree:    agree || !said, cheat: cheat, folder: what == "folder",
	}
}
