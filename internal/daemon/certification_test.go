package daemon

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/daemon/authzen"
)

// The requests are those of the Core levels and of Discovery in the OpenID AuthZEN working group's "Authorization
// API 1.0 - Certification Scenario", by Alex Olivier (github.com/openid/authzen, commit 000c009b). The numbers are its sections.

const (
	certificationSettings = "authzen: {subject-types: user, resource-types: record, purpose: general}\n"
	certificationPolicy   = `actions: [write, delete]
rules:
  - {data: record-1, allow: {peer: [alice, bob]}}
  - {data: record-1, actions: [write], allow: {peer: alice}}
  - {data: record-2, allow: {peer: alice}}`
)

var certificationParts = strings.NewReplacer(
	"ALICE", `"subject": {"type": "user", "id": "alice"}`, "BOB", `"subject": {"type": "user", "id": "bob"}`, "USERS", `"subject": {"type": "user"}`,
	"READ", `"action": {"name": "read"}`, "WRITE", `"action": {"name": "write"}`,
	"ONE", `"resource": {"type": "record", "id": "record-1"}`, "TWO", `"resource": {"type": "record", "id": "record-2"}`, "RECORDS", `"resource": {"type": "record"}`,
	"CONTEXT", `"context": {"time": "2025-06-27T18:03-07:00", "ip": "192.168.1.1"}`, "ALL", `"options": {"evaluations_semantic": "execute_all"}`,
)

const bothUsers, bothRecords = "user alice, user bob", "record record-1, record record-2"

var certificationCases = []struct{ section, path, body, want string }{
	{"2.2.1", "evaluation", `{ALICE, READ, ONE}`, "true"},
	{"2.2.2", "evaluation", `{BOB, WRITE, ONE}`, "false"},
	{"2.2.3", "evaluation", `{ALICE, READ, ONE, CONTEXT}`, "true"},
	{"2.2.8", "evaluation", `{"subject": {"type": "user", "id": "alice", "properties": {"department": "Sales", "role": "manager"}},
		"action": {"name": "read", "properties": {"method": "GET"}},
		"resource": {"type": "record", "id": "record-1", "properties": {"status": "active", "owner": "bob"}}}`, "true"},
	{"2.2.9", "evaluation", `{ALICE, READ, ONE, "foo": "bar", "futureField": {"nested": true}}`, "true"},
	{"2.4.1", "evaluation", `{READ, ONE}`, "400"},
	{"2.4.1", "evaluation", `{ALICE, ONE}`, "400"},
	{"2.4.1", "evaluation", `{ALICE, READ}`, "400"},
	{"2.4.2", "evaluation", `{"subject": {"id": "alice"}, READ, ONE}`, "400"},
	{"2.4.2", "evaluation", `{USERS, READ, ONE}`, "400"},
	{"2.4.2", "evaluation", `{ALICE, "action": {}, ONE}`, "400"},
	{"2.4.2", "evaluation", `{ALICE, READ, "resource": {"id": "record-1"}}`, "400"},
	{"2.4.2", "evaluation", `{ALICE, READ, RECORDS}`, "400"},
	{"2.4.4", "evaluation", `{ALICE,`, "400"},
	{"2.4.5", "evaluation", ``, "400"},
	{"2.4.6", "evaluation", `{"subject": "alice", READ, ONE}`, "400"},
	{"2.4.6", "evaluation", `{ALICE, "action": {"name": 123}, ONE}`, "400"},

	{"3.2.1", "evaluations", `{ALICE, READ, "evaluations": [{ONE}, {TWO}]}`, "[{true} {true}]"},
	{"3.2.2", "evaluations", `{BOB, ONE, "evaluations": [{READ}, {WRITE}]}`, "[{true} {false}]"},
	{"3.2.5", "evaluations", `{"evaluations": [{ALICE, READ, ONE}, {BOB, WRITE, ONE}]}`, "[{true} {false}]"},
	{"3.2.6", "evaluations", `{ALICE, READ, "context": {"time": "2025-06-27T18:03-07:00"},
		"evaluations": [{ONE}, {TWO, "context": {"time": "2025-06-27T19:00-07:00", "source": "batch-override"}}]}`, "[{true} {true}]"},
	{"3.4.1", "evaluations", `{ALICE, READ, ONE, ALL, "evaluations": [{}, {RECORDS}]}`, "[{true} {false}]"},
	{"3.4.2", "evaluations", `{ALICE, READ, ONE}`, "true"},
	{"3.4.3", "evaluations", `{ALICE, READ, ONE, "evaluations": []}`, "true"},
	{"3.4.4", "evaluations", `{ALICE, READ, ALL, "evaluations": [{ONE}, {}]}`, "400"},

	{"4.2.1", "search/subject", `{USERS, READ, ONE}`, bothUsers},
	{"4.2.2", "search/subject", `{USERS, READ, ONE, CONTEXT}`, bothUsers},
	{"4.2.3", "search/subject", `{ALICE, READ, ONE}`, bothUsers},
	{"4.3.1", "search/resource", `{ALICE, READ, RECORDS}`, bothRecords},
	{"4.3.2", "search/resource", `{ALICE, READ, RECORDS, CONTEXT}`, bothRecords},
	{"4.3.3", "search/resource", `{ALICE, READ, ONE}`, bothRecords},
	{"4.4.1", "search/action", `{ALICE, ONE}`, "read, write"},
	{"4.4.2", "search/action", `{ALICE, ONE, CONTEXT}`, "read, write"},
	{"4.5.1", "search/subject", `{USERS, READ, ONE, "page": {"limit": 1}}`, "user alice, more"},
	{"4.5.2", "search/subject", `{USERS, READ, ONE, "page": {"limit": 1, "token": "NEXT"}}`, "user bob"},
	{"4.6.1", "search/action", `{"subject": {"type": "user", "id": "nonexistent-user"}, ONE}`, "none"},
	{"4.6.2", "search/subject", `{"subject": {"type": "spaceship"}, READ, ONE}`, "none"},
	{"4.7.1", "search/subject", `{USERS, ONE}`, "400"},
	{"4.7.1", "search/resource", `{READ, RECORDS}`, "400"},
	{"4.7.1", "search/action", `{ALICE}`, "400"},
	{"4.7.2", "search/subject", `{USERS, READ, RECORDS}`, "400"},
	{"4.7.2", "search/resource", `{USERS, READ, RECORDS}`, "400"},
	{"4.7.2", "search/action", `{USERS, ONE}`, "400"},

	// The scenario asks these of the fixture and of the other searches, and prints no request for them.
	{"1.4", "evaluations", `{"evaluations": [{ALICE, WRITE, ONE}, {BOB, READ, ONE}, {ALICE, READ, TWO}]}`, "[{true} {true} {true}]"},
	{"4.6", "search/subject", `{USERS, READ, "resource": {"type": "record", "id": "no-such-record"}}`, "none"},
	{"4.6", "search/resource", `{"subject": {"type": "user", "id": "nonexistent-user"}, READ, RECORDS}`, "none"},
	{"4.6", "search/resource", `{ALICE, READ, "resource": {"type": "spaceship"}}`, "none"},
	{"4.6", "search/action", `{ALICE, "resource": {"type": "spaceship", "id": "record-1"}}`, "none"},
}

// String gives a decision, a batch of them, or a page of results.
func (a authzenAnswer) String() string {
	switch {
	case a.Decision != nil && a.Evaluations == nil:
		return fmt.Sprint(*a.Decision)
	case a.Decision == nil && a.Evaluations != nil:
		return fmt.Sprint(a.Evaluations)
	case a.Results == nil:
		return "malformed"
	case len(a.Results) == 0:
		return "none"
	}
	var found []string
	for _, result := range a.Results {
		found = append(found, strings.TrimSpace(result.Type+" "+result.ID+result.Name))
	}
	if a.Page.NextToken != "" {
		found = append(found, "more")
	}
	return strings.Join(found, ", ")
}

// behindTLS puts the proxy of docs/authzen.md before a daemon, and returns a way to call it.
func behindTLS(t *testing.T, owner person) (base string, call func(method, path, body string, headers ...string) reply) {
	listener, err := url.Parse(owner.HTTP)
	noError(t, err)
	proxy := httptest.NewTLSServer(&httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) {
		r.SetURL(listener)
		r.SetXForwarded()
	}})
	t.Cleanup(proxy.Close)
	owner.HTTP = proxy.URL
	return proxy.URL, func(method, path, body string, headers ...string) reply {
		return replyOf(t)(proxy.Client().Do(owner.request(t, method, path, body, headers...))) //nolint:bodyclose // replyOf closes it
	}
}

func certificationOwner(t *testing.T) person {
	owner := newPerson(t, "owner", certificationSettings)
	for _, name := range []tacnode.Name{"alice", "bob"} {
		_, err := owner.AddContact(t.Context(), name, string(newPerson(t, name, "").ID))
		noError(t, err)
	}
	owner.adopt(t, certificationPolicy)
	return owner
}

func TestAuthZENCertificationScenario(t *testing.T) {
	base, call := behindTLS(t, certificationOwner(t))
	var last authzenAnswer
	for _, c := range certificationCases {
		body := strings.Replace(certificationParts.Replace(c.body), "NEXT", last.Page.NextToken, 1)
		// Twice (2.6), with a request id (2.5.1) and without (2.5.2).
		for _, headers := range [][]string{{requestID, "r-" + c.section}, nil} {
			answer := call("POST", authzen.Prefix+c.path, body, headers...)
			got := fmt.Sprint(answer.status)
			if last = (authzenAnswer{}); answer.status == http.StatusOK && answer.header.Get("Content-Type") == "application/json" {
				noError(t, json.Unmarshal([]byte(answer.body), &last))
				got = last.String()
			}
			if got != c.want || headers != nil && answer.header.Get(requestID) != headers[1] {
				t.Errorf("%s: %s gives %s, want %s: %+v", c.section, c.body, got, c.want, answer)
			}
		}
	}
	if got := call("POST", authzen.Prefix+"evaluation", certificationParts.Replace(`{ALICE, READ, ONE}`), "Content-Type", "text/plain"); got.status != http.StatusBadRequest {
		t.Errorf("2.4.3: %+v", got)
	}

	var metadata map[string]string
	document := call("GET", authzen.MetadataPath, "", "Authorization", "")
	noError(t, json.Unmarshal([]byte(document.body), &metadata))
	for key, path := range map[string]string{
		"policy_decision_point": "", "access_evaluation_endpoint": "/access/v1/evaluation", "access_evaluations_endpoint": "/access/v1/evaluations",
		"search_subject_endpoint": "/access/v1/search/subject", "search_resource_endpoint": "/access/v1/search/resource", "search_action_endpoint": "/access/v1/search/action",
	} {
		if metadata[key] != base+path || document.status != http.StatusOK || document.header.Get("Content-Type") != "application/json" {
			t.Errorf("6.5: %s is not %s in %+v", key, base+path, document)
		}
	}
}

func TestAuthZENDecidesActionsInTheirTime(t *testing.T) {
	p := decisionPoint{t, certificationOwner(t)}
	day := func(days int) string { return time.Now().AddDate(0, 0, days).Format(time.RFC3339) }
	p.owner.adopt(t, fmt.Sprintf(`actions: [write, delete]
rules:
  - {data: record-1, purposes: [general], allow: {peer: alice}, until: %[2]s}
  - {data: record-1, actions: [write], allow: {peer: alice}, until: %[1]s}
  - {data: record-1, actions: [delete], allow: {peer: alice}, from: %[2]s}
  - {data: record-1, actions: [add], quota: 1MB, allow: {peer: bob}}
  - {data: record-1, deny: {peer: bob}, until: %[1]s}
  - {data: record-2, actions: [write], purposes: [admin], allow: {peer: bob}}`, day(-1), day(1)))
	for _, c := range []struct{ path, body, want string }{
		{"evaluations", `{ALICE, ONE, "evaluations": [{READ}, {WRITE}, {"action": {"name": "delete"}}, {"action": {"name": "fly"}}]}`, "[{true} {false} {false} {false}]"},
		{"search/action", `{ALICE, ONE}`, "read"},
		{"search/action", `{BOB, ONE}`, "add"},
		{"search/subject", `{USERS, WRITE, ONE}`, "none"},
		{"search/resource", `{ALICE, WRITE, RECORDS}`, "none"},
		// A purpose that is sent replaces the one in the settings.
		{"search/resource", `{BOB, WRITE, RECORDS}`, "none"},
		{"search/resource", `{BOB, WRITE, RECORDS, "context": {"purpose": "record"}}`, "record record-2"},
		{"evaluation", `{ALICE, READ, ONE, "context": {"purpose": "curiosity"}}`, "false"},
	} {
		if got := p.post(c.path, certificationParts.Replace(c.body), http.StatusOK).String(); got != c.want {
			t.Errorf("%s %s gives %s, want %s", c.path, c.body, got, c.want)
		}
	}
}
