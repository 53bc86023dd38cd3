package oracle

import (
	"bytes"
	"encoding/json"
	"slices"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
)

// Policy is a policy in plain structs, with all names in canonical form. Fields
// left empty have the language's defaults.
type Policy struct {
	Types       []tacnode.EdgeType                    `json:"types,omitempty"`
	Actions     []tacnode.Action                      `json:"actions,omitempty"`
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
	ID          string               `json:"id,omitempty"`
	Data        tacnode.DataName     `json:"data"`
	Purposes    []tacnode.Purpose    `json:"purposes,omitempty"`
	Allow       *Condition           `json:"allow,omitempty"`
	Deny        *Condition           `json:"deny,omitempty"`
	Obligations []tacnode.Obligation `json:"obligations,omitempty"`
	From        time.Time            `json:"from,omitzero"`
	Until       time.Time            `json:"until,omitzero"`
	NotFor      []tacnode.Purpose    `json:"not-for,omitempty"`
	Widens      []string             `json:"widens,omitempty"`
	Also        bool                 `json:"also,omitempty"`
	Only        bool                 `json:"only,omitempty"`
	Actions     []tacnode.Action     `json:"actions,omitempty"`
	Quota       string               `json:"quota,omitempty"`
	Review      *bool                `json:"review,omitempty"`
}

// isFor takes an allow rule with no actions for read, and such a deny rule for all.
func (r Rule) isFor(action tacnode.Action) bool {
	if len(r.Actions) == 0 {
		return r.Deny != nil || action == "read"
	}
	return slices.Contains(r.Actions, action)
}

// Wildcard is any anchor, or any declared type.
const Wildcard = "*"

// Condition is Anyone, Nobody, Peer, Any, All, or else a relationship.
type Condition struct {
	Anyone bool         `json:"-"`
	Nobody bool         `json:"-"`
	Peer   tacnode.Name `json:"peer,omitempty"`
	Any    []Condition  `json:"any,omitempty"`
	All    []Condition  `json:"all,omitempty"`

	Of    tacnode.Name     `json:"of,omitempty"`
	Type  tacnode.EdgeType `json:"type,omitempty"`
	Depth int              `json:"depth,omitempty"`
	Trust tacnode.Trust    `json:"trust,omitempty"`

	Except []tacnode.DataName `json:"except,omitempty"`
}

// MarshalJSON writes the condition as a policy file does.
func (c Condition) MarshalJSON() ([]byte, error) {
	if c.Anyone {
		return []byte(`"anyone"`), nil
	}
	if c.Nobody {
		return []byte(`"nobody"`), nil
	}
	type fields Condition
	return json.Marshal(fields(c))
}

// UnmarshalJSON undoes MarshalJSON, and also reads a list of peers.
func (c *Condition) UnmarshalJSON(text []byte) error {
	if c.Anyone, c.Nobody = string(text) == `"anyone"`, string(text) == `"nobody"`; c.Anyone || c.Nobody {
		return nil
	}
	var several struct {
		Peer   []tacnode.Name     `json:"peer"`
		Except []tacnode.DataName `json:"except"`
	}
	if json.Unmarshal(text, &several) == nil && several.Peer != nil {
		c.Except = several.Except
		for _, name := range several.Peer {
			c.Any = append(c.Any, Condition{Peer: name})
		}
		return nil
	}
	type fields Condition
	return json.Unmarshal(text, (*fields)(c))
}

// ReadPolicy reads a file that has only the keys of a Policy, and all names in canonical form.
func ReadPolicy(source []byte) (p Policy, err error) {
	var tree any
	if err = yaml.Unmarshal(source, &tree); err == nil {
		source, err = json.Marshal(tree)
	}
	if err != nil {
		return p, err
	}
	decoder := json.NewDecoder(bytes.NewReader(source))
	decoder.DisallowUnknownFields()
	err = decoder.Decode(&p)
	return p, err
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
