package node_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/policy"
)

func TestStepsAreOneChange(t *testing.T) {
	h, ctx := newHousehold(t, ""), t.Context()
	const before = "rules:\n  - {id: old, data: diary, allow: {peer: bob}}\n"
	_, err := h.alice.EditPolicy(ctx, tacnode.PolicyEdit{Set: []byte(before)})
	noError(t, err)
	steps := []tacnode.PolicyEdit{
		{Unshare: &tacnode.Unshare{Data: "diary", ID: "old"}},
		{AddToGroup: &tacnode.Group{Name: "club", Members: []tacnode.Name{"bob"}}},
		{Share: &tacnode.Share{Data: "diary", With: []tacnode.Name{"club"}}},
	}
	share := &tacnode.Share{Data: "cv", With: []tacnode.Name{"bob"}}
	for name, last := range map[string]tacnode.PolicyEdit{
		"an unknown person": {Share: &tacnode.Share{Data: "cv", With: []tacnode.Name{"nobody at all"}}},
		"a dry run":         {Share: share, DryRun: true},
		"more steps":        {Steps: []tacnode.PolicyEdit{{Share: share}}},
		"a whole policy":    {Set: []byte("rules: []")},
		"nothing":           {},
	} {
		_, err := h.alice.EditPolicy(ctx, tacnode.PolicyEdit{Steps: append(slices.Clone(steps), last)})
		if now, _ := h.alice.Policy(ctx); !errors.Is(err, tacnode.ErrInvalid) || now != before {
			t.Errorf("with %s as the last step: %v, and the policy is\n%s", name, err, now)
		}
	}
	change, err := h.alice.EditPolicy(ctx, tacnode.PolicyEdit{Steps: steps})
	if err != nil || len(change.Added) != 1 || len(change.Removed) != 1 || len(change.Gains)+len(change.Losses) != 0 {
		t.Errorf("%v, %+v", err, change)
	}
}

func TestAnEditForAnOlderPolicyIsRefused(t *testing.T) {
	h, ctx := newHousehold(t, ""), t.Context()
	source, err := h.alice.Policy(ctx)
	noError(t, err)
	seen, err := policy.ReadOutline([]byte(source))
	noError(t, err)
	edit := tacnode.PolicyEdit{Version: seen.Version, Share: &tacnode.Share{Data: "cv", Type: "family"}}
	_, err = h.alice.EditPolicy(ctx, edit)
	noError(t, err)
	edit.Share.Type = "friend"
	if _, err := h.alice.EditPolicy(ctx, edit); !errors.Is(err, tacnode.ErrInvalid) {
		t.Errorf("the second edit: %v", err)
	}
}
