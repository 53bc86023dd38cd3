package daemon

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tacnode/tacnode/internal/daemon/authzen"
)

// Parts of requests, which decisionPoint.post fills in.
var authzenParts = strings.NewReplacer(
	"BOB", `"subject": {"type": "peer", "id": "bob"}`, "PEERS", `"subject": {"type": "peer"}`,
	"READ", `"action": {"name": "read"}`, "WHY", `"context": {"purpose": "record"}`,
	"BLOG", `"resource": {"type": "data", "id": "blog/a"}`, "DATA", `"resource": {"type": "data"}`,
	"PRIVATE", `"resource": {"type": "data", "id": "private"}`, "HEALTH", `"resource": {"type": "data", "id": "health"}`,
)

type authzenAnswer struct {
	Decision    *bool
	Evaluations []struct{ Decision bool }
	Results     []struct{ Type, ID, Name string }
	Context     struct {
		Reason      string
		Obligations []string
		Complete    bool
		Error       struct{ Status int }
	}
	Page struct {
		NextToken    string `json:"next_token"`
		Count, Total int
	}
}

type decisionPoint struct {
	t     *testing.T
	owner person
}

func (p decisionPoint) post(path, body string, status int) (answer authzenAnswer) {
	p.t.Helper()
	got := p.owner.call(p.t, "POST", authzen.Prefix+path, authzenParts.Replace(body), "X-Request-ID", "r-1")
	if got.status != status || got.header.Get("X-Request-ID") != "r-1" {
		p.t.Errorf("%s %.200s: %+v, want %d", path, body, got, status)
	} else if status == 200 && (got.header.Get("Content-Type") != "application/json" || json.Unmarshal([]byte(got.body), &answer) != nil) {
		p.t.Errorf("%s %s: %+v", path, body, got)
	}
	return answer
}

func TestAuthZEN(t *testing.T) {
	alice, bob, carol := newPerson(t, "alice", ""), newPerson(t, "bob", ""), newPerson(t, "carol", "")
	alice.befriend(t, bob)
	alice.befriend(t, carol)
	alice.adopt(t, `rules:
  - {data: blog, purposes: [admin], allow: {type: friend}, obligations: [no-reshare]}
  - {data: blog/c, deny: {peer: bob}}
  - {data: elsewhere, allow: anyone}
  - {data: health, allow: {type: friend}, obligations: [consent]}`, "blog/a", "blog/b", "blog/c", "health", "private")
	friends := []string{string(bob.ID), string(carol.ID)}
	slices.Sort(friends)

	t.Run("evaluation", func(t *testing.T) { testEvaluation(decisionPoint{t, alice}, string(bob.ID)) })
	t.Run("batch", func(t *testing.T) { testBatch(decisionPoint{t, alice}) })
	t.Run("search", func(t *testing.T) { testSearch(decisionPoint{t, alice}, friends) })
	t.Run("transport", func(t *testing.T) {
		path, body := authzen.Prefix+"evaluation", authzenParts.Replace(`{BOB, READ, BLOG, WHY}`)
		if got := alice.call(t, "POST", path, body, "Authorization", "", "X-Request-ID", "r-2"); got.status != 401 || got.header.Get("X-Request-ID") != "r-2" {
			t.Errorf("without the token: %+v", got)
		}
		for media, status := range map[string]int{"text/plain": 400, "": 400, "Application/JSON; charset=utf-8": 200} {
			if got := alice.call(t, "POST", path, body, "Content-Type", media); got.status != status {
				t.Errorf("as %q: %+v", media, got)
			}
		}
		for base, headers := range map[string][]string{
			alice.HTTP:            {"Authorization", ""},
			"https://pdp.example": {"X-Forwarded-Proto", "https", "X-Forwarded-Host", "pdp.example"},
		} {
			var metadata map[string]string
			noError(t, json.Unmarshal([]byte(alice.call(t, "GET", authzen.MetadataPath, "", headers...).body), &metadata))
			if len(metadata) != 6 || metadata["policy_decision_point"] != base || metadata["search_action_endpoint"] != base+"/access/v1/search/action" {
				t.Errorf("the metadata of %s: %v", base, metadata)
			}
		}
	})
}

func testEvaluation(p decisionPoint, bob string) {
	for body, want := range map[string]string{
		`{BOB, READ, BLOG, WHY}`: "true granted [no-reshare] 0",
		`{"subject": {"type": "peer", "id": "` + bob + `", "ID": "x", "properties": {"a": 1}}, READ, BLOG, WHY, "new": {}}`: "true granted [no-reshare] 0",
		`{BOB, READ, BLOG, "context": {"purpose": ["Record", "advertise"], "time": 1}}`:                                     "true granted [no-reshare] 0",
		`{BOB, READ, BLOG, "context": {"purpose": ["record", "marketing"]}}`:                                                "false no-rule [] 0",
		`{BOB, READ, BLOG}`:                                                       "false unknown-purpose [] 0",
		`{BOB, READ, PRIVATE, WHY}`:                                               "false no-rule [] 0",
		`{BOB, READ, HEALTH, WHY}`:                                                "false obligations [consent] 0",
		`{BOB, "action": {"name": "write"}, BLOG, WHY}`:                           "false  [] 404",
		`{"subject": {"type": "user", "id": "bob"}, READ, BLOG, WHY}`:             "false  [] 404",
		`{"subject": {"type": "peer", "id": "nobody"}, READ, BLOG, WHY}`:          "false  [] 404",
		`{BOB, READ, "resource": {"type": "data", "id": "blog/../private"}, WHY}`: "false  [] 400",
	} {
		// Without a list, the batch endpoint is the single one.
		for _, path := range []string{"evaluation", "evaluations"} {
			a := p.post(path, body, 200)
			if a.Decision == nil || fmt.Sprintf("%t %s %v %d", *a.Decision, a.Context.Reason, a.Context.Obligations, a.Context.Error.Status) != want {
				p.t.Errorf("%s: %+v, want %s", body, a, want)
			}
		}
	}
	for _, body := range []string{
		``, `{`, `null`, `[]`, `{BOB, READ, BLOG} {}`, `{READ, BLOG}`, `{BOB, BLOG}`, `{BOB, READ}`, `{PEERS, READ, BLOG}`, `{BOB, READ, DATA}`,
		`{"subject": {"id": "bob"}, READ, BLOG}`, `{BOB, READ, "resource": {"id": "a"}}`, `{BOB, "action": {}, BLOG}`,
		`{"subject": "bob", READ, BLOG}`, `{BOB, "action": {"name": 1}, BLOG}`, `{BOB, READ, BLOG, "context": {"purpose": 1}}`,
		`{BOB, READ, BLOG, "pad": "` + strings.Repeat("x", 1<<20) + `"}`,
	} {
		p.post("evaluation", body, 400)
	}
}

func testBatch(p decisionPoint) {
	semantic := func(name string) string { return `"options": {"evaluations_semantic": "` + name + `"}, ` }
	for rest, want := range map[string]string{
		`"evaluations": [{BLOG}, {PRIVATE}, {BLOG}]`:                                                                      "[{true} {false} {true}]",
		semantic("execute_all") + `"evaluations": [{PRIVATE}, {BLOG}, {PRIVATE}]`:                                         "[{false} {true} {false}]",
		semantic("deny_on_first_deny") + `"evaluations": [{BLOG}, {PRIVATE}, {BLOG}]`:                                     "[{true} {false}]",
		semantic("deny_on_first_deny") + `"evaluations": [{DATA}, {BLOG}]`:                                                "[{false}]",
		semantic("permit_on_first_permit") + `"evaluations": [{PRIVATE}, {BLOG}, {BLOG}]`:                                 "[{false} {true}]",
		`"evaluations": [{DATA}, 7, {"resource": 7}, {BLOG, "context": {}}, {BLOG, "action": {"name": "write"}}, {BLOG}]`: "[{false} {false} {false} {false} {false} {true}]",
		// As in the first release, since the settings name no other types.
		`"evaluations": [{BLOG}, {}, {"resource": null}]`: "[{true} {false} {false}]",
		// What an item gives replaces the default whole, so a part of it is not enough.
		`DATA, "evaluations": [{"resource": {"id": "blog/b"}}, {BLOG}]`:                             "[{false} {true}]",
		`BLOG, "evaluations": [{DATA}, {"resource": {}}, {"action": {}}, {"action": {"name": ""}}]`: "[{false} {false} {false} {false}]",
		`BLOG, "evaluations": [{PEERS}, {"subject": {"id": "carol"}}, {"subject": {}}]`:             "[{false} {false} {false}]",
		`BLOG, "evaluations": [{}, {"subject": {"id": ""}}, {"subject": {"id": null}}]`:             "[{true} {false} {false}]",
	} {
		if a := p.post("evaluations", `{BOB, READ, WHY, `+rest+`}`, 200); fmt.Sprint(a.Evaluations) != want || a.Decision != nil {
			p.t.Errorf("%s: %+v, want %s", rest, a, want)
		}
	}
	if a := p.post("evaluations", `{BOB, READ, BLOG, WHY, "evaluations": []}`, 200); a.Decision == nil || !*a.Decision {
		p.t.Errorf("with an empty list: %+v", a)
	}
	for _, rest := range []string{`"evaluations": {}`, semantic("first") + `"evaluations": [{}]`, `"evaluations": [{}` + strings.Repeat(",{}", 1000) + `]`} {
		p.post("evaluations", `{BOB, READ, BLOG, WHY, `+rest+`}`, 400)
	}
}

func testSearch(p decisionPoint, friends []string) {
	for _, test := range []struct{ kind, question, want string }{
		{"subject", `PEERS, READ, BLOG, WHY`, "peer " + friends[0] + ", peer " + friends[1]},
		{"subject", `BOB, READ, BLOG, WHY`, "peer " + friends[0] + ", peer " + friends[1]},
		{"subject", `PEERS, READ, HEALTH, WHY`, ""},
		{"subject", `"subject": {"type": "spaceship"}, READ, BLOG, WHY`, ""},
		{"resource", `BOB, READ, DATA, WHY`, "data blog/a, data blog/b, data elsewhere"},
		{"resource", `BOB, READ, DATA, "context": {"purpose": "marketing"}`, "data elsewhere"},
		{"action", `BOB, BLOG, WHY`, "read"},
		{"action", `BOB, PRIVATE, WHY`, ""},
		{"action", `"subject": {"type": "peer", "id": "nobody"}, BLOG, WHY`, ""},
	} {
		for _, limit := range []int{0, 1, 2} {
			var found []string
			for page := fmt.Sprintf(`"limit": %d`, limit); len(found) < 10; {
				a := p.post("search/"+test.kind, `{`+test.question+`, "page": {`+page+`}}`, 200)
				for _, result := range a.Results {
					found = append(found, strings.TrimSpace(result.Type+" "+result.ID+result.Name))
				}
				if a.Results == nil || a.Page.Count != len(a.Results) || limit > 0 && a.Page.Count > limit || (a.Page.NextToken == "") != (len(found) == a.Page.Total) {
					p.t.Fatalf("%s, limit %d: %+v", test.question, limit, a)
				}
				if page = `"token": "` + a.Page.NextToken + `"`; a.Page.NextToken == "" {
					break
				}
			}
			if got := strings.Join(found, ", "); got != test.want {
				p.t.Errorf("%s, limit %d: %s, want %s", test.question, limit, got, test.want)
			}
		}
	}
	first := p.post("search/subject", `{PEERS, READ, BLOG, WHY, "page": {"limit": 1}}`, 200)
	open := p.post("search/subject", `{PEERS, READ, "resource": {"type": "data", "id": "elsewhere"}, WHY}`, 200)
	misspelt := p.post("search/resource", `{BOB, READ, DATA, "context": {"purpose": "no-such-purpose"}}`, 200)
	if !first.Context.Complete || open.Context.Complete || misspelt.Context.Error.Status != 400 {
		p.t.Errorf("for friends %+v, for anyone %+v, misspelt %+v", first.Context, open.Context, misspelt.Context)
	}
	token := `"token": "` + first.Page.NextToken + `"`
	for body, kind := range map[string]string{
		`{PEERS, READ, HEALTH, WHY, "page": {` + token + `}}`:           "subject",
		`{PEERS, READ, BLOG, WHY, "page": {"limit": 2, ` + token + `}}`: "subject",
		`{PEERS, READ, BLOG, WHY, "page": {"token": "x"}}`:              "subject",
		`{PEERS, READ, BLOG, WHY, "page": {"limit": -1}}`:               "subject",
		`{PEERS, BLOG}`: "subject", `{PEERS, READ, DATA, WHY}`: "subject",
		`{READ, DATA}`: "resource", `{PEERS, READ, DATA}`: "resource", `{BOB}`: "action",
	} {
		p.post("search/"+kind, body, 400)
	}
}
