package oracle

import (
	"encoding/json"
	"time"

	"github.com/tacnode/tacnode"
)

// Policy is a policy in plain structs, with all names in canonical form. Fields
// left empty have the language's defaults.
type Policy struct {
	Types       []tacnode.EdgeType                    `json:"types,omitempty"`
	Purposes    map[tacnode.Purpose][]tacnode.Purpose `json:"purposes,omitempty"`
	Trust       string                                `json:"trust,omitempty"`
	Prohibition string                                `json:"prohibition,omitempty"`
	Groups      map[tacnode.Name][]tacnode.Name       `json:"groups,omitempty"`
	Data        map[tacnode.DataName]Entry            `json:"data,omitempty"`
	Rules       []Rule                                `json:"rules,omitempty"`
}

// Entry is what a piece of data is intended for.
type Entry struct {
	Allow    []tacnode.Purpose `json:"allow,omitempty"`
	Prohibit []tacnode.Purpose `json:"prohibit,omitempty"`
	Combine  string            `json:"combine,omitempty"`
}

// Rule has one of Allow and Deny.
type Rule struct {
	Data        tacnode.DataName     `json:"data"`
	Purposes    []tacnode.Purpose    `json:"purposes,omitempty"`
	Allow       *Condition           `json:"allow,omitempty"`
	Deny        *Condition           `json:"deny,omitempty"`
	Obligations []tacnode.Obligation `json:"obligations,omitempty"`
	From        time.Time            `json:"from,omitzero"`
	Until       time.Time            `json:"until,omitzero"`
}

// Wildcard is any anchor, or any declared type.
const Wildcard = "*"

// Condition is Anyone, Peer, Any, All, or else a relationship.
type Condition struct {
	Anyone bool         `json:"-"`
	Peer   tacnode.Name `json:"peer,omitempty"`
	Any    []Condition  `json:"any,omitempty"`
	All    []Condition  `json:"all,omitempty"`

	Of    tacnode.Name     `json:"of,omitempty"`
	Type  tacnode.EdgeType `json:"type,omitempty"`
	Depth int              `json:"depth,omitempty"`
	Trust tacnode.Trust    `json:"trust,omitempty"`
}

// MarshalJSON writes the condition as a policy file does.
func (c Condition) MarshalJSON() ([]byte, error) {
	if c.Anyone {
		return []byte(`"anyone"`), nil
	}
	type fields Condition
	return json.Marshal(fields(c))
}

// YAML writes the policy as a file, in the part of YAML that is also JSON.
func (p Policy) YAML() ([]byte, error) { return json.Marshal(p) }

func (p Policy) types() []tacnode.EdgeType {
	if p.Types == nil {
		return []tacnode.EdgeType{"friend", "colleague", "family", "classmate"}
	}
	return p.Types
}

func (p Policy) hierarchy() map[tacnode.Purpose][]tacnode.Purpose {
	if p.Purposes == nil {
		return map[tacnode.Purpose][]tacnode.Purpose{
			"general": {"personal", "admin", "marketing", "purchase", "problem-solving"},
			"admin":   {"advertise", "record"},
		}
	}
	return p.Purposes
}

// below reports whether purpose is top, or lies under it.
func (p Policy) below(purpose, top tacnode.Purpose) bool {
	for _, child := range p.hierarchy()[top] {
		if p.below(purpose, child) {
			return true
		}
	}
	return purpose == top
}

func (p Policy) knows(purpose tacnode.Purpose) bool {
	for top := range p.hierarchy() {
		if p.below(purpose, top) {
			return true
		}
	}
	return false
}

// allows takes an empty list for every purpose.
func (p Policy) allows(allowed []tacnode.Purpose, purpose tacnode.Purpose) bool {
	for _, top := range allowed {
		if p.below(purpose, top) {
			return true
		}
	}
	return len(allowed) == 0
}

func (p Policy) bars(prohibited []tacnode.Purpose, purpose tacnode.Purpose) bool {
	for _, barred := range prohibited {
		if p.below(barred, purpose) || (p.Prohibition != "paper" && p.below(purpose, barred)) {
			return true
		}
	}
	return false
}

func (p Policy) members(name tacnode.Name) []tacnode.Name {
	if group, ok := p.Groups[name]; ok {
		return group
	}
	return []tacnode.Name{name}
}
