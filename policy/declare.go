package policy

import (
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/suggest"
)

// declare adds the type and the purposes of a share that the policy lacks.
func (e *editor) declare(share tacnode.Share) error {
	if share.Type != "" && share.Type != wildcard {
		if err := e.declareType(share); err != nil {
			return err
		}
	}
	if err := e.declareAction(share.Action.OrRead()); err != nil {
		return err
	}
	for _, purpose := range slices.Concat(share.Purposes, share.NotFor) {
		if err := e.declarePurpose(purpose); err != nil {
			return err
		}
	}
	return nil
}

func (e *editor) declareType(share tacnode.Share) error {
	typ, err := tacnode.ParseEdgeType(string(share.Type))
	if err != nil || slices.Contains(e.policy.types, typ) {
		return err
	}
	e.noteDeclared("type", string(typ), texts(e.policy.types))
	for _, r := range e.policy.rules {
		anyType := false
		eachCondition(valueOf(e.ruleCopy(r), r.effect.key()), func(c *yaml.Node) {
			anyType = anyType || valueOf(c, "type") != nil && valueOf(c, "type").Value == wildcard
		})
		if anyType && r.effect == denies && share.Mode == tacnode.ShareAlso {
			return invalidf("%s bars every declared type, so declaring %s could take access away: change that rule first", r.title(), typ)
		} else if anyType {
			e.notef("%s is about every type, and so now about %s too.", r.id, typ)
		}
	}
	e.rewriteKey("types", func(types *yaml.Node) bool {
		if types.Kind == yaml.MappingNode {
			*types = *flowList(texts(e.policy.types))
		}
		setItems(types, append(itemsOf(types), scalar(string(typ))))
		return true
	})
	return e.reload()
}

func (e *editor) declareAction(text tacnode.Action) error {
	action, err := tacnode.ParseAction(string(text))
	if err != nil || slices.Contains(e.policy.actions, action) {
		return err
	}
	e.noteDeclared("action", string(action), texts(e.policy.actions))
	e.rewriteKey("actions", func(actions *yaml.Node) bool {
		if actions.Kind == yaml.MappingNode {
			*actions = *flowList(nil)
		}
		setItems(actions, append(itemsOf(actions), scalar(string(action))))
		return true
	})
	return e.reload()
}

// declarePurpose puts a purpose under general, or beside the others if there is no such root.
func (e *editor) declarePurpose(text tacnode.Purpose) error {
	h := e.policy.purposes
	purpose, err := tacnode.ParsePurpose(string(text))
	if _, known := h.index[purpose]; err != nil || known {
		return err
	}
	e.noteDeclared("purpose", string(purpose), texts(h.names))
	e.rewriteKey("purposes", func(purposes *yaml.Node) bool {
		if len(purposes.Content) == 0 {
			for _, parent := range h.names {
				if below := h.children[parent]; len(below) > 0 {
					put(purposes, string(parent), flowList(texts(below)))
				}
			}
		}
		root, hasRoot := h.index[general]
		for pair := range slices.Chunk(purposes.Content, 2) {
			if at, _ := h.find(pair[0].Value); hasRoot && at == root {
				setItems(pair[1], append(itemsOf(pair[1]), scalar(string(purpose))))
				return true
			}
		}
		put(purposes, string(purpose), flowList(nil))
		return true
	})
	return e.reload()
}

func (e *editor) noteDeclared(kind, name string, known []string) {
	if closest, near := suggest.Closest(name, known); near {
		e.notef("Your policy has the new %s %q: did you mean %q?", kind, name, closest)
	} else {
		e.notef("Your policy has the new %s %q.", kind, name)
	}
}
