package authzen

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"path"
	"slices"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/policy"
)

const (
	maxPage       = 1000
	cursorVersion = 1
)

// found is the whole result of a search.
type found struct {
	ids []string
	// complete is false if more may be permitted than ids has.
	complete bool
}

// result is a subject, a resource or an action.
type result struct {
	Type string `json:"type,omitempty"`
	ID   string `json:"id,omitempty"`
	Name string `json:"name,omitempty"`
}

type searchAnswer struct {
	Page struct {
		NextToken string `json:"next_token"`
		Count     int    `json:"count"`
		Total     int    `json:"total"`
	} `json:"page"`
	Context struct {
		Complete bool     `json:"complete"`
		Error    *failure `json:"error,omitempty"`
	} `json:"context"`
	Results []result `json:"results"`
}

func searchFor(sought part, search func(decider, context.Context, question) (found, error)) func(decider, context.Context, object) (any, error) {
	return func(d decider, ctx context.Context, body object) (any, error) {
		q, err := readQuestion(body, question{})
		if err = cmp.Or(err, q.needAllBut(sought)); err != nil {
			return nil, err
		}
		var resultOf func(id string) result
		switch sought {
		case subjectID:
			q.Subject.ID, resultOf = "", func(id string) result { return result{Type: q.Subject.Type, ID: id} }
		case resourceID:
			q.Resource.ID, resultOf = "", func(id string) result { return result{Type: q.Resource.Type, ID: id} }
		default:
			q.Action, resultOf = "", func(id string) result { return result{Name: id} }
		}
		at, err := readCursor(body, q)
		if err != nil {
			return nil, err
		}

		answer := searchAnswer{Results: []result{}}
		var all found
		if err = d.unsupported(q); err == nil {
			all, err = search(d, ctx, q)
		}
		if isFault(err) {
			return nil, err
		} else if err != nil {
			answer.Context.Error = failureOf(err)
			return answer, nil
		}
		var page []string
		page, answer.Page.NextToken = at.page(all.ids)
		for _, id := range page {
			answer.Results = append(answer.Results, resultOf(id))
		}
		answer.Page.Count, answer.Page.Total, answer.Context.Complete = len(page), len(all.ids), all.complete
		return answer, nil
	}
}

// cursor is a page's token. It names the last result, not a position, so that a
// change between two pages neither repeats nor skips the others.
type cursor struct {
	Version  int    `json:"v"`
	Question string `json:"q"`
	Limit    uint32 `json:"n"`
	After    string `json:"a"`
}

func readCursor(body object, q question) (cursor, error) {
	var r reader
	page := field[object](&r, body, "", "page", "an object")
	token := field[string](&r, page, "page.", "token", "a string")
	limit := field[uint32](&r, page, "page.", "limit", "a whole number, not below 0")
	digest := sha256.Sum256(fmt.Appendf(nil, "%q", q))
	first := cursor{Version: cursorVersion, Question: fmt.Sprintf("%x", digest[:12]), Limit: limit}
	if r.err != nil || token == "" {
		return first, r.err
	}
	var next cursor
	raw, err := base64.RawURLEncoding.DecodeString(token)
	if err != nil || json.Unmarshal(raw, &next) != nil || next.Version != cursorVersion {
		return next, invalidf("page.token is not one that this node made: start again without it")
	}
	if next.Question != first.Question || limit != 0 && limit != next.Limit {
		return next, invalidf("page.token is for another search or another limit: change nothing else between pages")
	}
	return next, nil
}

func (c cursor) page(ids []string) (page []string, nextToken string) {
	slices.Sort(ids)
	start, seen := slices.BinarySearch(ids, c.After)
	if seen {
		start++
	}
	page, size := ids[start:], int(min(cmp.Or(c.Limit, maxPage), maxPage))
	if len(page) <= size {
		return page, ""
	}
	c.After = page[size-1]
	raw, _ := json.Marshal(c) // strings and numbers cannot fail
	return page[:size], base64.RawURLEncoding.EncodeToString(raw)
}

func (d decider) subjects(ctx context.Context, q question) (found, error) {
	if len(d.purposes(q)) == 0 { // WhoMay would take that for any purpose, and an evaluation for none
		return found{}, invalidf("the request names no purpose")
	}
	audience, err := d.owner.WhoMay(ctx, tacnode.Action(q.Action), tacnode.DataName(q.Resource.ID), d.purposes(q)...)
	all := found{complete: audience.Complete}
	for _, decision := range audience.Granted {
		switch {
		case !decision.Granted: // they still need the owner's consent
		case q.Subject.Type == subjectType:
			all.ids = append(all.ids, string(decision.Requester))
		default: // a caller with a type of its own knows people by name
			all.ids = append(all.ids, string(decision.As))
		}
	}
	return all, err
}

func (d decider) actions(ctx context.Context, q question) (found, error) {
	rules, err := d.rules(ctx)
	if err != nil {
		return found{}, err
	}
	all := found{complete: true}
	for _, each := range rules.Actions() {
		q.Action = string(each)
		decision, err := d.check(ctx, q)
		if err = cmp.Or(err, unknownPurpose(decision)); err != nil {
			return found{}, err
		}
		all.note(q.Action, decision)
	}
	return all, nil
}

func (f *found) note(id string, decision tacnode.Decision) {
	if decision.Granted {
		f.ids = append(f.ids, id)
	}
	f.complete = f.complete && decision.Reason != tacnode.ReasonUndecided
}

func (d decider) rules(ctx context.Context) (*policy.Policy, error) {
	source, err := d.owner.Policy(ctx)
	if err != nil {
		return nil, err
	}
	return policy.Parse([]byte(source), policy.Options{})
}

// unknownPurpose keeps a misspelt purpose from passing for an empty result.
func unknownPurpose(decision tacnode.Decision) error {
	if decision.Reason == tacnode.ReasonUnknownPurpose {
		return invalidf("%s", decision.Explanation)
	}
	return nil
}

func (d decider) resources(ctx context.Context, q question) (found, error) {
	names, rules, err := d.candidates(ctx, q.Action)
	if err != nil {
		return found{}, err
	}
	all := found{complete: true}
	// Names with one scope get one decision, but consent is given name by name.
	byScope := map[tacnode.DataName]tacnode.Decision{}
	for _, name := range names {
		scope := rules.Scope(name)
		decision, decided := byScope[scope]
		if !decided || slices.Contains(decision.Obligations, tacnode.Obligation(tacnode.Consent)) {
			q.Resource.ID = string(name)
			decision, err = d.check(ctx, q)
			if err = cmp.Or(err, unknownPurpose(decision)); err != nil {
				return found{}, err
			}
			byScope[scope] = decision
		}
		all.note(string(name), decision)
	}
	return all, nil
}

// candidates returns the node's own data, and the names in the action's rules that have none of it
// below them, since those stand for data that is kept elsewhere. For add it returns just the rules' names, which are folders.
func (d decider) candidates(ctx context.Context, name string) (names []tacnode.DataName, rules *policy.Policy, err error) {
	if rules, err = d.rules(ctx); err != nil {
		return nil, nil, err
	}
	asked, err := tacnode.ParseAction(name)
	if err = cmp.Or(err, rules.CheckAction(asked)); err != nil {
		return nil, nil, err
	}
	if rules = rules.For(asked); asked == tacnode.ActionAdd {
		return rules.Scopes(""), rules, nil
	}
	stored, err := d.owner.Resources(ctx, "")
	occupied := map[string]bool{}
	for _, resource := range stored {
		names = append(names, resource.Name)
		for key := resource.Name.Key(); key != "." && !occupied[key]; key = path.Dir(key) {
			occupied[key] = true
		}
	}
	for _, scope := range rules.Scopes("") {
		if !occupied[scope.Key()] {
			names = append(names, scope)
		}
	}
	return names, rules, err
}
