package account

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"strings"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/node/internal/stored"
	"github.com/tacnode/tacnode/policy"
)

const policyKey = "/policy"

// storedPolicy is the policy in force. Its names are bound when it is set, so
// nothing that later happens to a nickname changes whom a rule means.
type storedPolicy struct {
	Source string                          `json:"source"`
	People map[tacnode.Name]tacnode.PeerID `json:"people"`
	// Replaced is the number of rules that the policy before this one had.
	Replaced int `json:"replaced,omitempty"`
	// EncodingChecked is false in a policy stored by a release that could misread a file's encoding.
	EncodingChecked bool `json:"encoding_checked,omitempty"`
	// KnowsPersonal is false in a policy stored by a release whose default purposes lacked personal.
	KnowsPersonal bool `json:"knows_personal,omitempty"`

	rules *policy.Policy
}

// MarshalJSON marks the policy as one that needs no upgrade, since each in memory has had it.
func (p storedPolicy) MarshalJSON() ([]byte, error) {
	type fields storedPolicy
	p.KnowsPersonal = true
	return json.Marshal(fields(p))
}

// Rules returns the policy in force.
func (a *Account) Rules() *policy.Policy { return a.policy.Load().rules }

func (a *Account) loadPolicy(ctx context.Context) error {
	adopted, err := stored.Load[storedPolicy](ctx, a.Store, policyKey)
	if err != nil {
		return err
	}
	if !adopted.KnowsPersonal {
		source, err := policy.Upgrade([]byte(adopted.Source))
		if err != nil {
			return fmt.Errorf("the stored policy cannot be read by this tacnode: %w", err)
		}
		adopted.Source = string(source)
	}
	for _, former := range a.lineage {
		adopted = adopted.rekeyed(former.Issuer, a.ID)
	}
	if adopted.rules, err = policy.Parse([]byte(adopted.Source), policy.Options{Owner: a.Self, People: adopted.People, Zone: a.Now().Location()}); err != nil {
		return fmt.Errorf("the stored policy cannot be read by this tacnode: %w", err)
	}
	a.policy.Store(&adopted)
	return nil
}

func (p *storedPolicy) uses(name tacnode.Name) bool {
	for used := range p.People {
		if used.Key() == name.Key() {
			return true
		}
	}
	return false
}

func (a *Account) policyOptions(file string) policy.Options {
	people := map[tacnode.Name]tacnode.PeerID{a.MyName(): a.Self}
	for id, c := range a.contacts.all() {
		maps.DeleteFunc(people, func(name tacnode.Name, whom tacnode.PeerID) bool { return whom == a.Self && name.Key() == c.Name.Key() })
		people[c.Name] = peerid.Text(id)
	}
	// If the owner has been renamed, the old name in the policy still means the owner.
	for name, id := range a.policy.Load().People {
		if _, taken := a.contacts.named(name); id == a.Self && !taken && !a.isOwnName(name) {
			people[name] = id
		}
	}
	return policy.Options{
		File: file, Owner: a.Self, People: people, NoMail: !a.Settings.HasMail(), NoWebhook: !a.Settings.HasWebhook(),
		Linked:        func(id tacnode.PeerID) bool { return id == a.Self || a.Graph.IsLinked(peerid.Parse(id)) },
		IgnoreUnknown: a.Settings.IgnoreUnknown, Now: a.Now(), Zone: a.Now().Location(),
	}
}

// PolicyWarnings returns what is doubtful about the policy in force, given the data that the node holds.
func (a *Account) PolicyWarnings(data []tacnode.Resource) []string {
	adopted, options := a.policy.Load(), a.policyOptions("")
	options.Stored = func() []tacnode.Resource { return data }
	options.Replaces, options.MaybeGuessed = adopted.Replaced, !adopted.EncodingChecked
	return adopted.rules.Review(options)
}

// PolicySource returns the text of the policy in force.
func (a *Account) PolicySource() string { return a.policy.Load().Source }

// PolicyChange is a policy before and after an edit.
type PolicyChange struct {
	Before, After *policy.Policy
	policy.Edited
	options policy.Options
}

func newPolicyChange(before, after *storedPolicy, edited policy.Edited, options policy.Options) PolicyChange {
	edited.Source = []byte(after.Source)
	return PolicyChange{before.rules, after.rules, edited, options}
}

// Report describes the change, but for who gains and who loses. It lists the rules that differ if asked to.
func (c PolicyChange) Report(rules bool) tacnode.PolicyChange {
	report := tacnode.PolicyChange{
		Source: string(c.Source), Rules: c.After.Rules(), Warnings: c.After.Warnings(), Gains: []tacnode.Access{}, Losses: []tacnode.Access{},
		ID: c.ID, Notes: c.Notes, Overlapping: c.Overlapping, SamePeople: c.SamePeople,
	}
	if rules {
		report.Added, report.Changed, report.Removed = policy.Changes(c.Before, c.After, c.options)
	}
	return report
}

// Opened returns what a move, of which this is the change, opens. See [policy.Opened].
func (c PolicyChange) Opened(move tacnode.Move) (shares, bars []tacnode.Rule) {
	return policy.Opened(c.Before, c.After, move.From, move.To, c.options)
}

// Shares returns, in words, the rules that bear on some data.
func (a *Account) Shares(data tacnode.DataName) []tacnode.Rule {
	return a.Rules().Describe(data, a.policyOptions(""))
}

// Groups returns the policy's groups.
func (a *Account) Groups() []tacnode.Group { return a.Rules().Groups(a.policyOptions("")) }

// EditPolicy puts a changed policy in force, unless it is a dry run. Data is what the node holds, for warnings.
func (a *Account) EditPolicy(ctx context.Context, edit tacnode.PolicyEdit, data []tacnode.Resource) (PolicyChange, error) {
	a.editing.Lock()
	defer a.editing.Unlock()
	before, options := a.policy.Load(), a.policyOptions(edit.File)
	options.Stored, options.Replaces = func() []tacnode.Resource { return data }, before.rules.Rules()
	options.MaybeGuessed = !before.EncodingChecked && before.Source != "" && edit.Set == nil
	edited, err := policy.Apply([]byte(before.Source), edit, options)
	if err != nil {
		return PolicyChange{}, err
	}
	rules, err := policy.Parse(edited.Source, options)
	if err != nil {
		return PolicyChange{}, err
	}
	after := &storedPolicy{Source: string(edited.Source), People: rules.People(), Replaced: options.Replaces, EncodingChecked: !options.MaybeGuessed, rules: rules}
	if !edit.DryRun {
		if err := stored.Save(ctx, a.Store, policyKey, after); err != nil {
			return PolicyChange{}, err
		}
		a.adopt(after)
	}
	return newPolicyChange(before, after, edited, options), nil
}

// adopt puts a policy in force that has been stored.
func (a *Account) adopt(p *storedPolicy) {
	a.policy.Store(p)
	a.Publish(tacnode.Event{Kind: tacnode.EventPolicy})
}

// OptOut bars the requester of a notice from its data. The rule has their peer id, which outlasts any nickname.
func (a *Account) OptOut(ctx context.Context, notice tacnode.Notice) error {
	id := "opt-out-1"
	for i := 2; strings.Contains(a.PolicySource(), id); i++ {
		id = fmt.Sprintf("opt-out-%d", i)
	}
	rule := fmt.Sprintf("{id: %s, data: %q, deny: {peer: %s}}", id, notice.Data, notice.Requester)
	_, err := a.EditPolicy(ctx, tacnode.PolicyEdit{Add: rule}, nil)
	return err
}

// with returns the policy with one more rule.
func (p *storedPolicy) with(rule string, options policy.Options) (*storedPolicy, error) {
	source, err := policy.Edit([]byte(p.Source), tacnode.PolicyEdit{Add: rule}, options)
	if err != nil {
		return nil, err
	}
	return p.rewritten(source, options)
}

// rewritten returns the policy with the text that an edit has made of it.
func (p *storedPolicy) rewritten(source []byte, options policy.Options) (*storedPolicy, error) {
	rules, err := policy.Parse(source, options)
	if err != nil {
		return nil, err
	}
	return &storedPolicy{Source: string(source), People: rules.People(), EncodingChecked: p.EncodingChecked || p.Source == "", rules: rules}, nil
}

// rekeyed returns the policy, unparsed, with one key replaced by another.
func (p *storedPolicy) rekeyed(old, id peer.ID) storedPolicy {
	people := maps.Clone(p.People)
	for name, whom := range people {
		if whom == peerid.Text(old) {
			people[name] = peerid.Text(id)
		}
	}
	moved := *p
	moved.Source, moved.People, moved.rules = strings.ReplaceAll(p.Source, old.String(), id.String()), people, nil
	return moved
}
