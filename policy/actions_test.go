package policy

import (
	"strings"
	"testing"

	"github.com/tacnode/tacnode"
)

func TestNoActionImpliesOrTightensAnother(t *testing.T) {
	source := "actions: [Sign_Off, delete]\ndata: {album: {prohibit: marketing}}\n" + rules(
		`{id: see, data: album, allow: {type: friend}}`,
		`{id: give, data: album, actions: add, quota: 1GB, allow: {peer: carl}}`,
		`{id: box, data: album/box, actions: [add], quota: 5MB, only: true, allow: {peer: [dave, mallory]}}`,
		`{id: both, data: plan, actions: [read, sign off], allow: anyone}`,
		`{id: bar, data: "*", deny: {peer: mallory}}`,
		`{id: hands-off, data: plan, actions: [sign-off], deny: {peer: bob}}`)
	expect(t, source, graph{"alice friend bob 1"},
		"bob album personal => granted", "bob:read album/box personal => granted", "bob:add album personal => no-path",
		"carl album personal => no-path", "carl:add album personal => granted rule=give give:1GB", "carl:add album/box personal => no-path",
		"dave:add album/box personal => granted rule=box box:5MB", "dave album/box personal => no-path",
		"carl:add album marketing => purpose", "carl:delete album marketing => purpose", "carl:delete album personal => no-rule",
		"mallory:add album/box personal => denied", "mallory:sign-off plan personal => denied",
		"bob plan personal => granted", "bob:sign-off plan personal => denied", "carl:sign-off plan personal => granted",
		"bob:fly plan personal => unknown-action", "alice:add album personal => owner")

	p := mustParse(t, source)
	if got := p.For(tacnode.ActionAdd).Queries("album", nil); len(got) != 0 {
		t.Errorf("the hint for add has %v", got)
	}
	if got := p.For("fly").Queries("album", nil); len(got) != 0 {
		t.Errorf("the hint for an unknown action has %v", got)
	}
	if read, add := p.Scope("album/box/a"), p.For(tacnode.ActionAdd).Scope("album/box/a"); read != "album" || add != "album/box" {
		t.Errorf("the scopes are %q for read and %q for add", read, add)
	}
}

func TestEveryQuotaOfAGrantHolds(t *testing.T) {
	expect(t, rules(
		`{id: all, data: a, actions: add, quota: 1GB, review: false, allow: {type: friend}}`,
		`{id: more, data: a, actions: add, quota: 2GB, widens: all, allow: {peer: carl}}`,
		`{id: inner, data: a/b, actions: add, quota: 3GB, allow: anyone}`,
		`{id: quick, data: a/c, actions: add, quota: 4GB, review: false, allow: anyone}`,
		`{id: own, data: a, actions: add, quota: 5GB, review: false, also: true, allow: {peer: dave}}`,
	), graph{"alice friend bob 1"},
		"bob:add a personal admin => granted rule=all friend=1 all:1GB unreviewed",
		"bob:add a/b personal => granted rule=all friend=1 all:1GB inner:3GB",
		"bob:add a/c personal => granted rule=all friend=1 all:1GB quick:4GB unreviewed",
		"carl:add a personal => granted rule=more all:1GB more:2GB",
		"dave:add a/b personal => granted rule=own own:5GB unreviewed")
}

func TestMistakesWithActions(t *testing.T) {
	for source, want := range map[string]string{
		"actions: [write]\n" + rules(`{data: a, actions: wirte, allow: anyone}`):                                  `did you mean "write"?`,
		rules(`{data: a, actions: "*", allow: anyone}`):                                                           "no wildcard",
		rules(`{data: a, actions: [], deny: anyone}`):                                                             "empty list",
		rules(`{data: a, actions: add, allow: anyone}`):                                                           "needs a quota",
		rules(`{data: a, actions: add, quota: 0, allow: anyone}`):                                                 "not a quota",
		rules(`{data: a, quota: 1GB, allow: anyone}`):                                                             "quota is for an allow rule with the action add",
		rules(`{data: a, review: false, actions: add, deny: anyone}`):                                             "review is for an allow rule with the action add",
		rules(`{id: x, data: a, allow: anyone}`, `{data: a, actions: add, quota: 1GB, widens: x, allow: anyone}`): "the same actions",
		rules(`{data: a, actions: [read, add], quota: 1GB, obligations: retain(1d), allow: anyone}`,
			`{data: a/b, actions: add, quota: 1GB, obligations: retain(2d), allow: anyone}`): "conflict between",
	} {
		_, err := Parse([]byte(source), testOptions())
		if err == nil {
			t.Fatalf("no error for:\n%s", source)
		}
		wantContains(t, err.Error(), want)
	}
	mustParse(t, rules(`{data: a, obligations: retain(1d), allow: anyone}`, `{data: a, actions: add, quota: 1GB, obligations: retain(2d), allow: anyone}`))
}

func TestWarningsAboutActions(t *testing.T) {
	const add = "actions: add, quota: 1GB, "
	for source, want := range map[string]string{
		rules(`{data: a, allow: {peer: bob}}`, `{data: a/b, `+add+`allow: {peer: carl}}`, `{data: a/b, deny: {peer: kim}}`): "",
		rules(`{data: a, `+add+`allow: {type: friend}}`, `{data: a, deny: {peer: kim}}`):                                    "",
		rules(`{data: a, `+add+`allow: {type: friend}}`, `{data: a/b, actions: add, quota: 1MB, allow: {type: friend}}`):    "",
		rules(`{data: a, allow: anyone}`, `{data: a, actions: read, deny: {peer: kim}}`, `{data: a, deny: {peer: kim}}`):    "rule-2 changes nothing: rule-3",
		rules(`{data: a, allow: anyone}`, `{data: a, actions: add, deny: {peer: kim}}`):                                     `no rule allows add on "a"`,
		rules(`{data: a, actions: add, quota: 500, allow: {type: friend}}`):                                                 "its quota of 500B has no room for a file",
		rules(`{data: a, ` + add + `review: false, allow: anyone}`):                                                         `a stranger asks to add to "a"`,
		rules(`{data: a, `+add+`allow: {type: friend}}`, `{data: a/b, `+add+`allow: {type: family}}`):                       "add also: true to rule-2 (for a share: --also)",
		rules(`{data: a, allow: {peer: bob}}`, `{data: a/b, actions: [read, add], quota: 1GB, allow: {peer: carl}}`):        "for the action read, rule-2 can never grant",
		rules(`{data: a, actions: [read, add], quota: 1GB, allow: {type: friend, depth: 5}}`):                               "beyond what peers show",
	} {
		warnings := mustParse(t, source).Warnings()
		if len(warnings) != min(len(want), 1) {
			t.Errorf("%s: got %v", source, warnings)
		} else if want != "" {
			wantContains(t, warnings[0].String(), want)
		}
	}
}

func TestAnEditSplitsOnlyWhatItTouches(t *testing.T) {
	source := rules(`{data: a, actions: [read, add], quota: 1GB, allow: {peer: bob}} # kept`, `{data: b, actions: [read, add], quota: 1GB, allow: {peer: bob}}`)
	for want, share := range map[int]tacnode.Share{3: {Mode: tacnode.ShareAlso}, 4: {}} {
		share.Data, share.With = "a", []tacnode.Name{"carl"}
		edited, err := Edit([]byte(source), tacnode.PolicyEdit{Share: &share}, testOptions())
		if err != nil {
			t.Fatal(err)
		}
		if got := mustParse(t, string(edited)).Rules(); got != want || strings.Count(string(edited), "# kept") != 1 {
			t.Errorf("got %d rules, want %d:\n%s", got, want, edited)
		}
		expect(t, string(edited), nil, "bob a admin => granted", "bob:add a admin => granted", "carl a admin => granted", "carl:add a admin => no-path")
	}
}
