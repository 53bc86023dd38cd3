package policy

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/suggest"
	"github.com/tacnode/tacnode/internal/yamlfile"
)

const (
	me     = "me"
	anyone = "anyone"
	nobody = "nobody"
)

// group is whom a name stands for: one person, or several.
type group struct {
	name    tacnode.Name
	members []tacnode.PeerID
	// set indexes the members of a declared group, and is nil for one person.
	set map[tacnode.PeerID]bool
}

func (g *group) has(id tacnode.PeerID) bool {
	if g.set == nil {
		return g.members[0] == id
	}
	return g.set[id]
}

var anybody = &group{name: wildcard, members: []tacnode.PeerID{Anybody}}

// directory resolves the names in a policy.
type directory struct {
	checked bool
	people  map[tacnode.Name]tacnode.PeerID
	// spellings holds the nicknames of people by their keys.
	spellings map[string][]tacnode.Name
	// known holds the groups, and the people met so far, by their keys.
	known map[string]*group
	used  map[tacnode.Name]tacnode.PeerID
}

func newDirectory(options Options, checked bool) *directory {
	d := &directory{
		checked: checked, people: options.People, spellings: make(map[string][]tacnode.Name),
		known: map[string]*group{me: {name: me, members: []tacnode.PeerID{cmp.Or(options.Owner, me)}}},
		used:  make(map[tacnode.Name]tacnode.PeerID),
	}
	for name := range options.People {
		d.spellings[name.Key()] = append(d.spellings[name.Key()], name)
	}
	return d
}

// find returns whom text names: me, a group, a peer id or a contact.
func (d *directory) find(text string) (*group, error) {
	name, err := tacnode.ParseName(text)
	if err != nil {
		return nil, err
	}
	key := name.Key()
	if g := d.known[key]; g != nil {
		return g, nil
	}
	id, err := d.identify(name)
	if err != nil {
		return nil, err
	}
	d.known[key] = &group{name: name, members: []tacnode.PeerID{id}}
	return d.known[key], nil
}

func (d *directory) identify(name tacnode.Name) (tacnode.PeerID, error) {
	key := name.Key()
	id, err := tacnode.ParsePeerID(string(name))
	switch spellings := d.spellings[key]; {
	case err == nil:
		return id, nil
	case key == wildcard || key == anyone:
		return "", invalidf(`%q is not a person: for everyone, write allow: anyone or deny: anyone; for any anchor, of: "*"`, name)
	case len(spellings) > 0:
		id = d.people[spellings[0]]
		if slices.ContainsFunc(spellings, func(other tacnode.Name) bool { return d.people[other] != id }) {
			return "", invalidf("two people are called %q: name the one you mean by peer id", name)
		}
		d.used[slices.Min(spellings)] = id
		return id, nil
	case d.checked && (strings.HasPrefix(string(name), "12D3…") || strings.HasPrefix(string(name), "12D3...")):
		return "", invalidf("%q is a short id, which a rule cannot go by: give the whole peer id, as `tacnode who` and `tacnode log --json` show it", name)
	case strings.HasPrefix(key, "12d3koo"):
		return "", err
	case !d.checked:
		return tacnode.PeerID(key), nil
	}
	choices := texts(slices.Collect(maps.Keys(d.people)))
	for _, g := range d.known {
		choices = append(choices, string(g.name))
	}
	slices.Sort(choices)
	if closest, ok := suggest.Closest(string(name), choices); ok {
		return "", invalidf("unknown person or group %q: did you mean %q?", name, closest)
	}
	return "", invalidf("unknown person or group %q: write me, a contact's name, a group or a peer id, or add the contact first", name)
}

// reserved reports whether a name means a person or everyone, and so cannot be a group's.
func (d *directory) reserved(name tacnode.Name) bool {
	_, notID := tacnode.ParsePeerID(string(name))
	key := name.Key()
	return key == me || key == anyone || key == wildcard || notID == nil || d.spellings[key] != nil
}

func (d *directory) readGroups(f *yamlfile.File, node *yaml.Node) []*group {
	pairs := f.Pairs(node, "groups")
	if len(pairs) > maxGroups {
		f.Errorf(node, "there are too many groups: the limit is %d", maxGroups)
		return nil
	}
	groups := make([]*group, len(pairs))
	// All are named first, so that a group among members is not taken for a person.
	for i, pair := range pairs {
		name, ok := yamlfile.Value(f, pair.Key, "a group's name", tacnode.ParseName)
		groups[i] = &group{name: name, set: make(map[tacnode.PeerID]bool)}
		switch key := name.Key(); {
		case !ok:
		case d.reserved(name):
			f.Errorf(pair.Key, "a group cannot be called %q, which already names someone: rename the group", name)
		case d.known[key] != nil:
			f.Errorf(pair.Key, "the group %q is repeated: join the two", name)
		default:
			d.known[key] = groups[i]
		}
	}
	for i, g := range groups {
		for _, item := range f.OneOrMore(pairs[i].Value, "the group "+string(g.name)) {
			if f.Full() {
				return nil
			}
			switch member, ok := yamlfile.Value(f, item, "a member", d.find); {
			case !ok:
			case member.set != nil:
				f.Errorf(item, "the group %q holds the group %q: groups do not nest, so list the people", g.name, member.name)
			case !g.has(member.members[0]):
				g.members, g.set[member.members[0]] = append(g.members, member.members[0]), true
			}
		}
	}
	return groups
}
