package daemon

import (
	"bufio"
	"cmp"
	"encoding/json"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/api"
)

func TestMetricsCountAndNameNobody(t *testing.T) {
	alice, bob := newPerson(t, "alice", ""), newPerson(t, "bob", "")
	alice.befriend(t, bob)
	alice.adopt(t, "rules: [{data: diary, allow: {type: friend}}]", "diary")
	for _, data := range []string{"diary", "diary", "unshared"} {
		bob.call(t, "POST", "/v1/get", `{"owner": "alice", "data": "`+data+`", "purposes": ["record"]}`)
	}
	alice.call(t, "GET", "/diary/"+string(bob.ID), "")
	if got := alice.call(t, "GET", healthPath, "", "Authorization", ""); got.status != 200 || got.body != "ok\n" {
		t.Errorf("the health check: %+v", got)
	}
	if got := alice.call(t, "GET", metricsPath, "", "Authorization", ""); got.status != 401 {
		t.Errorf("the metrics without the token: %d", got.status)
	}
	metrics := alice.call(t, "GET", metricsPath, "").body
	for _, want := range []string{
		`tacnode_decisions_total{reason="granted"} 2`, `tacnode_decisions_total{reason="no-rule"} 1`, `tacnode_decisions_total{reason="undecided"} 0`,
		`tacnode_edges{state="issued"} 1`, `tacnode_contacts 1`, `tacnode_resources 1`, `tacnode_rules 1`, `tacnode_healthy 1`,
		`tacnode_http_requests_total{code="200",route="/v1/edges/vouch"} 1`, `tacnode_http_requests_total{code="404",route="other"} 1`,
	} {
		if !strings.Contains(metrics, want+"\n") {
			t.Errorf("the metrics lack %s", want)
		}
	}
	if named := regexp.MustCompile(`.*(alice|bob|diary|unshared|12D3).*`).FindString(metrics); named != "" {
		t.Errorf("the metrics name someone or something: %s", named)
	}
	page, err := os.ReadFile("../../docs/operating.md")
	noError(t, err)
	for _, name := range regexp.MustCompile(`# TYPE (tacnode_\w+)`).FindAllStringSubmatch(metrics, -1) {
		if !strings.Contains(string(page), "`"+name[1]+"`") {
			t.Errorf("docs/operating.md lacks %s", name[1])
		}
	}
}

// described checks a daemon's answers against the description that it serves.
type described struct {
	t      *testing.T
	doc    *openapi3.T
	called map[string]bool
}

func (d described) conforms(what string, schema *openapi3.SchemaRef, text string) {
	d.t.Helper()
	var value any
	noError(d.t, json.Unmarshal([]byte(text), &value))
	if err := schema.Value.VisitJSON(value); err != nil {
		d.t.Errorf("%s is not as described: %v", what, err)
	}
}

// call checks a request that is meant to get that status. With 0, any will do.
func (d described) call(p person, target, body string, status int) string {
	d.t.Helper()
	path, _, _ := strings.Cut(target, "?")
	d.called[path] = true
	routes := api.Routes()
	method := routes[slices.IndexFunc(routes, func(r api.Route) bool { return r.Path == path })].Method
	operation := d.doc.Paths.Value(path).GetOperation(method)
	if status == 200 && method == http.MethodPost {
		d.conforms("the request to "+path, operation.RequestBody.Value.Content.Get("application/json").Schema, body)
	}
	got := p.call(d.t, method, target, body)
	if got.status != cmp.Or(status, got.status) {
		d.t.Fatalf("%s: %+v, want %d", path, got, status)
	}
	media := got.header.Get("Content-Type")
	content := cmp.Or(operation.Responses.Status(got.status), operation.Responses.Default()).Value.Content[media]
	if content == nil {
		d.t.Errorf("%s answers %d with %s, which is not described", path, got.status, media)
	} else if media == "application/json" {
		d.conforms("the answer of "+path, content.Schema, got.body)
	}
	return got.body
}

func TestTheOpenAPIDescriptionIsTrue(t *testing.T) {
	alice, bob := newPerson(t, "alice", "site: "+siteURL), newPerson(t, "bob", "")
	served := alice.call(t, "GET", api.OpenAPIPath, "")
	doc, err := openapi3.NewLoader().LoadFromData([]byte(served.body))
	if err != nil || served.status != 200 {
		t.Fatalf("%v: %+v", err, served)
	}
	noError(t, doc.Validate(t.Context()))
	if doc.Paths.Len() != len(api.Routes()) {
		t.Errorf("%d paths are described, and there are %d routes", doc.Paths.Len(), len(api.Routes()))
	}
	events, err := new(http.Transport).RoundTrip(alice.request(t, "GET", "/v1/events", ""))
	noError(t, err)
	defer events.Body.Close()

	d := described{t, doc, map[string]bool{"/v1/events": true}}
	first := func(pattern, text string) string { return regexp.MustCompile(pattern).FindStringSubmatch(text)[1] }
	const use = `"data": "diary", "purposes": ["record"]`
	d.call(alice, "/v1/contacts/add", `{"name": "bob", "address": "`+bob.Addrs[0]+`"}`, 200)
	d.call(bob, "/v1/contacts/add", `{"name": "alice", "address": "`+alice.Addrs[0]+`"}`, 200)
	d.call(alice, "/v1/edges/vouch", `{"subject": "bob", "type": "friend", "trust": 0.9, "expires": "30d"}`, 200)
	d.call(alice, "/v1/resources/content?data=diary", "dear diary", 200)
	d.call(alice, "/v1/policy/edit", `{"add": "{data: diary, allow: {type: friend}, obligations: [notify, retain(1d)]}"}`, 200)
	d.call(alice, "/v1/policy/edit", `{"add": "{data: diary, allow: {type: undeclared}}"}`, 400)
	d.call(bob, "/v1/get", `{"owner": "alice", `+use+`}`, 428)
	d.call(bob, "/v1/get", `{"owner": "alice", "agree": true, `+use+`}`, 200)
	d.call(bob, "/v1/offers/page", `{"owner": "alice", "after": "a"}`, 200)
	d.call(bob, "/v1/offers", `{"name": "alice", `+use+`}`, 200)
	ticket := first(`ticket=([^"]+)`, d.call(bob, "/v1/ticket", `{"owner": "alice", "agree": true, `+use+`}`, 200))
	pass := first(`"secret":"([^"]+)`, d.call(alice, "/v1/site/redeem", `{"ticket": "`+ticket+`"}`, 200))
	d.call(alice, "/v1/site/admit", `{"passes": ["`+pass+`"], "path": "/diary"}`, 200)
	d.call(alice, "/v1/check", `{"name": "bob", `+use+`}`, 200)
	d.call(alice, "/v1/who", `{`+use+`}`, 200)
	d.call(alice, "/v1/link", `{`+use+`}`, 200)
	d.call(alice, "/v1/invitations/make", `{}`, 200)
	receipt := first(`"id":"([^"]+)`, d.call(alice, "/v1/receipts", "", 200))
	d.call(bob, "/v1/receipts/copy", `{"id": "`+receipt+`"}`, 200)
	d.call(alice, "/v1/receipts/breach", `{"id": "`+receipt+`", "note": "passed on"}`, 200)
	d.call(alice, "/v1/resources/content?data=diary/page", "a page", 200)
	lines := strings.Split(d.call(bob, "/v1/get/folder", `{"owner": "alice", "agree": true, "have": "AAAAAAAAAAE=", `+use+`}`, 200), "\n")
	d.conforms("a folder's grant", doc.Components.Schemas["FolderHeading"], lines[0])
	d.conforms("a folder's file", doc.Components.Schemas["FileHeading"], lines[1])
	d.call(bob, "/v1/follows/add", `{"owner": "alice", "dir": `+strconv.Quote(t.TempDir())+`, `+use+`}`, 200)
	d.call(alice, "/v1/inbox/answer", `{"id": "1", "answer": "dismiss"}`, 200)
	d.call(alice, "/v1/log", `{}`, 200)
	d.call(alice, "/v1/resources/list", `{}`, 200)
	for _, route := range api.Routes() {
		if route.Method == http.MethodGet && !d.called[route.Path] {
			d.call(alice, route.Path, "", 200)
			d.call(bob, route.Path, "", 200)
		}
	}
	d.call(alice, "/v1/resources/remove", `{"data": "diary"}`, 200)
	d.call(alice, "/v1/edges/revoke", `{"name": "bob", "type": "friend"}`, 200)
	d.call(alice, "/v1/contacts/remove", `{"name": "bob"}`, 200)
	// A route with no example above gets an empty request, which it may refuse.
	for _, route := range api.Routes() {
		if !d.called[route.Path] {
			d.call(bob, route.Path, `{}`, 0)
		}
	}

	for lines := bufio.NewScanner(events.Body); lines.Scan(); {
		if event, found := strings.CutPrefix(lines.Text(), "data: "); found {
			if d.conforms("an event", doc.Components.Schemas["Event"], event); strings.Contains(event, `"kind":"`+string(tacnode.EventInbox)) {
				return
			}
		}
	}
	t.Error("the events ended before the first notice")
}
