package node

import (
	"context"
	"fmt"
	"maps"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/policy"
)

const policyKey = "/policy"

// adoptedPolicy is the policy in force. Its names are bound when it is set, so
// nothing that later happens to a nickname changes whom a rule means.
type adoptedPolicy struct {
	Source string                          `json:"source"`
	People map[tacnode.Name]tacnode.PeerID `json:"people"`
	// Replaced is the number of rules that the policy before this one had.
	Replaced int `json:"replaced,omitempty"`
	// EncodingChecked is unset in a policy from a release that guessed at encodings unchecked.
	EncodingChecked bool `json:"encoding_checked,omitempty"`

	rules *policy.Policy
}

func (n *Node) rules() *policy.Policy { return n.policy.Load().rules }

func (n *Node) loadPolicy(ctx context.Context) error {
	adopted, err := loadValue[adoptedPolicy](ctx, n.store, policyKey)
	if err != nil {
		return err
	}
	for _, former := range n.lineage.keys() {
		adopted = adopted.rekeyed(former, n.id)
	}
	if adopted.rules, err = policy.Parse([]byte(adopted.Source), policy.Options{Owner: n.self, People: adopted.People}); err != nil {
		return fmt.Errorf("the stored policy cannot be read by this tacnode: %w", err)
	}
	n.policy.Store(&adopted)
	return nil
}

func (n *Node) policyUses(name tacnode.Name) bool {
	for used := range n.policy.Load().People {
		if used.Key() == name.Key() {
			return true
		}
	}
	return false
}

func (n *Node) policyOptions(file string) policy.Options {
	people := map[tacnode.Name]tacnode.PeerID{n.settings.Name: n.self}
	for id, c := range n.contacts.all() {
		maps.DeleteFunc(people, func(name tacnode.Name, whom tacnode.PeerID) bool { return whom == n.self && name.Key() == c.Name.Key() })
		people[c.Name] = textID(id)
	}
	// The owner's former name goes on meaning the owner where the policy has it.
	for name, id := range n.policy.Load().People {
		if _, taken := n.contacts.named(name); id == n.self && !taken && !n.isOwnName(name) {
			people[name] = id
		}
	}
	return policy.Options{
		File: file, Owner: n.self, People: people, NoMail: !n.settings.HasMail(), NoWebhook: !n.settings.HasWebhook(),
		Linked:        func(id tacnode.PeerID) bool { return id == n.self || n.graph.IsLinked(binaryID(id)) },
		IgnoreUnknown: n.settings.IgnoreUnknown,
	}
}

func (n *Node) policyWarnings(stored []tacnode.Resource) []string {
	adopted, options := n.policy.Load(), n.policyOptions("")
	options.Stored = func() []tacnode.Resource { return stored }
	options.Replaces, options.MaybeGuessed = adopted.Replaced, !adopted.EncodingChecked
	return adopted.rules.Review(options)
}

// Policy returns the text of the policy in force.
func (n *Node) Policy(context.Context) (string, error) { return n.policy.Load().Source, nil }

// EditPolicy changes the policy, and says who gains and who loses access by that.
// After an error, which for a faulty policy is a [*tacnode.ProblemsError], the old
// policy stays.
func (n *Node) EditPolicy(ctx context.Context, edit tacnode.PolicyEdit) (tacnode.PolicyChange, error) {
	before, after, err := n.adopt(ctx, edit)
	if err != nil {
		return tacnode.PolicyChange{}, err
	}
	change := tacnode.PolicyChange{
		Source: after.Source, Rules: after.rules.Rules(), Warnings: append([]tacnode.Problem{}, after.rules.Warnings()...),
		Gains: []tacnode.Access{}, Losses: []tacnode.Access{},
	}
	// The change is in force by now. A report that cannot be finished says so.
	if !edit.NoImpact {
		n.assessImpact(ctx, before.rules, after.rules, &change)
	}
	return change, nil
}

func (n *Node) adopt(ctx context.Context, edit tacnode.PolicyEdit) (before, after *adoptedPolicy, err error) {
	n.editing.Lock()
	defer n.editing.Unlock()
	before, options := n.policy.Load(), n.policyOptions(edit.File)
	stored, err := n.Resources(ctx, "")
	if err != nil {
		return nil, nil, err
	}
	options.Stored, options.Replaces = func() []tacnode.Resource { return stored }, before.rules.Rules()
	options.MaybeGuessed = !before.EncodingChecked && before.Source != "" && edit.Set == nil
	source, err := policy.Edit([]byte(before.Source), edit, options)
	if err != nil {
		return nil, nil, err
	}
	rules, err := policy.Parse(source, options)
	if err != nil {
		return nil, nil, err
	}
	after = &adoptedPolicy{Source: string(source), People: rules.People(), Replaced: options.Replaces, EncodingChecked: !options.MaybeGuessed, rules: rules}
	if edit.DryRun {
		return before, after, nil
	}
	if err := saveValue(ctx, n.store, policyKey, after); err != nil {
		return nil, nil, err
	}
	n.policy.Store(after)
	n.publish(tacnode.Event{Kind: tacnode.EventPolicy})
	return before, after, nil
}
