package policy

import (
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/suggest"
)

// Groups returns the declared groups, in file order. Members have the nicknames in options, or else their peer ids.
func (p *Policy) Groups(options Options) []tacnode.Group {
	groups, name := []tacnode.Group{}, nicknames(options)
	for _, g := range p.groups {
		listed := tacnode.Group{Name: g.name}
		for _, id := range g.members {
			listed.Members = append(listed.Members, name(&group{name: tacnode.Name(id), members: []tacnode.PeerID{id}}))
		}
		groups = append(groups, listed)
	}
	return groups
}

// groupEdit returns the declared group of that name, or nil, and the people whom the edit names.
func (e *editor) groupEdit(edit tacnode.Group) (name tacnode.Name, g *group, people []*group, err error) {
	if name, err = tacnode.ParseName(string(edit.Name)); err != nil {
		return "", nil, nil, err
	}
	if g = e.names.known[name.Key()]; g != nil && g.set == nil {
		g = nil
	}
	for _, member := range edit.Members {
		one, err := e.names.find(string(member))
		if err != nil {
			return "", nil, nil, err
		} else if one.set != nil {
			return "", nil, nil, invalidf("%q is a group, and groups do not nest: list the people", member)
		}
		people = append(people, one)
	}
	return name, g, people, nil
}

// groupIndex returns where the map of groups has that one.
func (e *editor) groupIndex(g *group) int { return 2 * slices.Index(e.policy.groups, g) }

func (e *editor) addToGroup(edit tacnode.Group) error {
	name, g, people, err := e.groupEdit(edit)
	switch {
	case err != nil:
		return err
	case len(people) == 0:
		return invalidf("name at least one person to add to the group %q", name)
	case g == nil && e.names.reserved(name):
		return invalidf("a group cannot be called %q, which already names someone: choose another name", name)
	}
	e.rewriteKey("groups", func(groups *yaml.Node) bool {
		members := flowList(nil)
		if g == nil {
			groups.Content = append(groups.Content, scalar(string(name)), members)
		} else {
			members = groups.Content[e.groupIndex(g)+1]
		}
		for _, one := range people {
			if !slices.ContainsFunc(itemsOf(members), e.naming([]*group{one})) {
				setItems(members, append(itemsOf(members), scalar(string(one.name))))
			}
		}
		return true
	})
	return nil
}

// removeFromGroup removes members. With none named, or none left, the group goes, and leaves the allow rules.
func (e *editor) removeFromGroup(edit tacnode.Group) error {
	name, g, people, err := e.groupEdit(edit)
	if err != nil {
		return err
	} else if g == nil {
		return tacnode.Errorf(tacnode.ErrNotFound, "you have no group called %q: `tacnode group ls` lists them", name)
	}
	for _, one := range people {
		if !g.has(one.members[0]) {
			return tacnode.Errorf(tacnode.ErrNotFound, "%s is not in the group %q: `tacnode group ls` lists who is", one.name, name)
		}
	}
	gone := false
	e.rewriteKey("groups", func(groups *yaml.Node) bool {
		at := e.groupIndex(g)
		left := slices.DeleteFunc(itemsOf(groups.Content[at+1]), e.naming(people))
		if gone = len(people) == 0 || len(left) == 0; gone {
			groups.Content = slices.Delete(groups.Content, at, at+2)
		} else {
			setItems(groups.Content[at+1], left)
		}
		return true
	})
	if !gone {
		return nil
	}
	peers, named := e.ofPeers([]*group{g}), e.naming([]*group{g})
	mentions := func(c *yaml.Node) (selected, rest *yaml.Node) {
		if of := valueOf(c, "of"); of != nil && named(of) {
			return c, nil
		}
		return peers(c)
	}
	var touched []tacnode.DataName
	for _, r := range e.policy.rules {
		if changed, _ := e.strikeFrom(r, mentions, ""); changed && r.effect == denies {
			return invalidf("the group %q would be gone, and %s bars by it: if that is to end, first run tacnode policy rm %s", name, r.title(), suggest.Word(r.id))
		} else if changed {
			touched = append(touched, r.scope.name)
		}
	}
	e.notef("The group %s is gone.", name)
	return e.prune(touched...)
}
