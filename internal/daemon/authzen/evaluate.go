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
	if err := q.unsupported(); err != nil {
		return tacnode.Decision{}, err
	}
	return d.owner.Check(ctx, tacnode.Name(q.Subject.ID), tacnode.DataName(q.Resource.ID), q.Purposes...)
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
	var results []evaluation
	for _, item := range items {
		result := evaluationOf(d.checkItem(ctx, item, defaults))
		if results = append(results, result); stopsAt[semantic](result.Decision) || ctx.Err() != nil {
			break
		}
	}
	return map[string][]evaluation{"evaluations": results}, ctx.Err()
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
