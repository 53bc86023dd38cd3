package policy_test

import (
	"fmt"
	"testing"

	"github.com/tacnode/tacnode/policy"
)

func TestDifferences(t *testing.T) {
	const blog, diary, notes = "{id: b, data: blog, allow: {type: friend}}", "{id: d, data: blog/diary, allow: {type: family}}", "{id: n, data: notes, allow: anyone}"
	parse := func(source string) *policy.Policy {
		p, err := policy.Parse([]byte(source), policy.Options{})
		if err != nil {
			t.Fatal(err)
		}
		return p
	}
	all := fmt.Sprintf("rules: [%s, %s, %s]", blog, diary, notes)
	for after, want := range map[string]string{
		all: "[]",
		fmt.Sprintf("rules: [%s, %s]", blog, notes):                                                        "[blog/diary]",
		fmt.Sprintf("rules: [{id: b, data: blog, allow: {type: friend, depth: 2}}, %s, %s]", diary, notes): "[blog blog/diary]",
		all + "\ndata: {notes: {prohibit: [marketing]}}":                                                   "[notes]",
		all + "\ntrust: min":                   "[blog blog/diary]",
		all + "\npurposes: {general: [admin]}": "[blog blog/diary notes]",
	} {
		if got := fmt.Sprint(policy.Differences(parse(all), parse(after))); got != want {
			t.Errorf("after %s: %s, want %s", after, got, want)
		}
	}
}
