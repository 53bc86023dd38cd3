package authzen

import (
	"cmp"
	"context"
	"encoding/json"

	"github.com/tacnode/tacnode"
)

const maxEvaluations = 1000

// evaluation is one decision.
type evaluation struct {
	Decision bool            `json:"decision"`
	Context  decisionContext `json:"context"`
}

// decisionContext explains a decision to the owner's programs. A requester is told none of it.
type decisionContext struct {
	Reason      tacnode.Reason       `json:"reason,omitempty"`
	Explanation string               `json:"explanation,omitempty"`
	Rule        string               `json:"rule,omitempty"`
	Depth       int                  `json:"depth,omitempty"`
	Trust       *tacnode.PathTrust   `json:"trust,omitempty"`
	Path        []tacnode.Name       `json:"path,omitempty"`
	Obligations []tacnode.Obligation `json:"obligations"`
	Error       *failure             `json:"error,omitempty"`
}

func evaluationOf(d tacnode.Decision, err error) evaluation {
	if err != nil {
		return evaluation{Context: decisionContext{Obligations: []tacnode.Obligation{}, Error: failureOf(err)}}
	}
	return evaluation{d.Granted, decisionContext{
		Reason: d.Reason, Explanation: d.Explanation, Rule: d.Rule, Depth: d.Depth, Trust: d.Trust, Path: d.Path,
		Obligations: append([]tacnode.Obligation{}, d.Obligations...),
	}}
}

func (d decider) check(ctx context.Context, q question) (tacnode.Decision, error) {
	if err := d.unsupported(q); err != nil {
		return tacnode.Decision{}, err
	}
	decision, err := d.owner.CheckAction(ctx, tacnode.Name(q.Subject.ID), tacnode.Action(q.Action), tacnode.DataName(q.Resource.ID), d.purposes(q)...)
	if decision.Reason == tacnode.ReasonUnknownAction {
		return tacnode.Decision{}, tacnode.Errorf(tacnode.ErrNotFound, "%s", decision.Explanation)
	}
	return decision, err
}

func readEvaluation(body object, defaults question) (question, error) {
	q, err := readQuestion(body, defaults)
	return q, cmp.Or(err, q.needAllBut(nothing))
}

func (d decider) evaluation(ctx context.Context, body object) (any, error) {
	q, err := readEvaluation(body, question{})
	if err != nil {
		return nil, err
	}
	decision, err := d.check(ctx, q)
	if isFault(err) {
		return nil, err
	}
	return evaluationOf(decision, err), nil
}

// stopsAt says, for each semantic, whether a decision ends a batch.
var stopsAt = map[string]func(decision bool) bool{
	"execute_all":            func(bool) bool { return false },
	"deny_on_first_deny":     func(decision bool) bool { return !decision },
	"permit_on_first_permit": func(decision bool) bool { return decision },
}

func (d decider) evaluations(ctx context.Context, body object) (any, error) {
	var r reader
	items := field[[]json.RawMessage](&r, body, "", "evaluations", "a list")
	options := field[object](&r, body, "", "options", "an object")
	semantic := cmp.Or(field[string](&r, options, "options.", "evaluations_semantic", "a string"), "execute_all")
	defaults, err := readQuestion(body, question{})
	switch err = cmp.Or(r.err, err); {
	case err != nil:
		return nil, err
	case stopsAt[semantic] == nil:
		return nil, invalidf("options.evaluations_semantic must be execute_all, deny_on_first_deny or permit_on_first_permit")
	case len(items) > maxEvaluations:
		return nil, invalidf("a request takes at most %d evaluations", maxEvaluations)
	case len(items) == 0:
		return d.evaluation(ctx, body)
	}
	// The specification wants a 400, where the first release failed only the item. Its settings named no types.
	if len(d.words.SubjectTypes)+len(d.words.ResourceTypes) > 0 {
		if err := needEntities(body, items); err != nil {
			return nil, err
		}
	}
	var results []evaluation
	for _, item := range items {
		result := evaluationOf(d.checkItem(ctx, item, defaults))
		if results = append(results, result); stopsAt[semantic](result.Decision) || ctx.Err() != nil {
			break
		}
	}
	return map[string][]evaluation{"evaluations": results}, ctx.Err()
}

// needEntities refuses a whole batch if an item lacks an entity for which the top level has no default.
func needEntities(top object, items []json.RawMessage) error {
	absent := func(from object, key string) bool { return from[key] == nil || string(from[key]) == "null" }
	for i, raw := range items {
		var item object
		if json.Unmarshal(raw, &item) != nil || item == nil {
			continue // that is the item's own fault
		}
		for _, key := range []string{"subject", "action", "resource"} {
			if absent(item, key) && absent(top, key) {
				return invalidf("evaluations[%d] has no %s, and nor has the top level", i, key)
			}
		}
	}
	return nil
}

func (d decider) checkItem(ctx context.Context, item json.RawMessage, defaults question) (tacnode.Decision, error) {
	var body object
	if json.Unmarshal(item, &body) != nil || body == nil {
		return tacnode.Decision{}, invalidf("an evaluation must be an object")
	}
	q, err := readEvaluation(body, defaults)
	if err != nil {
		return tacnode.Decision{}, err
	}
	return d.check(ctx, q)
}
