package policy

import (
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
)

// Rename returns the source of a policy with another name, or a peer id, wherever it names a person by a nickname.
func Rename(source []byte, old, name tacnode.Name, options Options) ([]byte, error) {
	rename := func(nodes []*yaml.Node) (changed bool) {
		for _, node := range nodes {
			if written, _ := tacnode.ParseName(node.Value); written.Key() == old.Key() {
				setText(node, string(name))
				changed = true
			}
		}
		return changed
	}
	edited, err := apply(source, options, func(e *editor) error {
		for _, r := range e.policy.rules {
			e.rewrite(r, func(item *yaml.Node) (changed bool) {
				eachCondition(valueOf(item, r.effect.key()), func(c *yaml.Node) {
					changed = rename(slices.Concat(itemsOf(valueOf(c, "peer")), itemsOf(valueOf(c, "of")))) || changed
				})
				return changed
			})
		}
		e.rewriteKey("groups", func(groups *yaml.Node) (changed bool) {
			for pair := range slices.Chunk(groups.Content, 2) {
				changed = rename(itemsOf(pair[1])) || changed
			}
			return changed
		})
		return nil
	})
	return edited.Source, err
}

// Move returns the source of a policy in which all that was said of from, and of the names below it, is said of to.
func Move(source []byte, from, to tacnode.DataName, options Options) ([]byte, error) {
	m := &mover{from: from, to: to}
	edited, err := apply(source, options, func(e *editor) error {
		for _, r := range e.policy.rules {
			e.rewrite(r, func(item *yaml.Node) bool { return m.rule(r, item) })
		}
		if len(e.policy.entries) > 0 {
			e.rewriteKey("data", func(entries *yaml.Node) (changed bool) {
				for pair := range slices.Chunk(entries.Content, 2) {
					changed = m.name(pair[0]) || changed
				}
				return changed
			})
		}
		return m.err
	})
	return edited.Source, err
}

type mover struct {
	from, to tacnode.DataName
	err      error
}

// moved returns the new name, or "" for one that stays.
func (m *mover) moved(text string) tacnode.DataName {
	name, err := tacnode.ParseDataName(text)
	if err != nil || !m.from.Covers(name) {
		return ""
	}
	if name, err = name.Moved(m.from, m.to); err != nil {
		m.err = err
	}
	return name
}

func (m *mover) name(node *yaml.Node) bool {
	name := m.moved(node.Value)
	if name != "" {
		setText(node, string(name))
	}
	return name != ""
}

func (m *mover) rule(r *rule, item *yaml.Node) bool {
	changed := m.name(valueOf(item, "data"))
	data, _ := tacnode.ParseDataName(valueOf(item, "data").Value)
	eachCondition(valueOf(item, r.effect.key()), func(c *yaml.Node) {
		// What has moved out of the rule's data needs no exception.
		except := slices.DeleteFunc(itemsOf(valueOf(c, "except")), func(name *yaml.Node) bool {
			moved := m.name(name)
			changed = changed || moved
			return moved && !data.Covers(tacnode.DataName(name.Value))
		})
		if len(except) == 0 {
			drop(c, "except")
		} else {
			setItems(valueOf(c, "except"), except)
		}
	})
	for _, node := range itemsOf(valueOf(item, "obligations")) {
		if obligation, _ := tacnode.ParseObligation(node.Value); obligation.Kind() == tacnode.Agree {
			if terms := m.moved(obligation.Argument()); terms != "" {
				setText(node, "agree("+string(terms)+")")
				changed = true
			}
		}
	}
	return changed
}
