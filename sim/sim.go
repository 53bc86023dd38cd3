// Package sim runs scenarios: many real nodes in one process, on one fake clock.
// Each has its own key and store, and learns only what the protocol tells it.
package sim

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/sim/internal/oracle"
)

// Decision is an owner's answer to one request, with what the request cost.
type Decision struct {
	// Step counts from 1 over all steps.
	Step    int              `json:"step"`
	As      tacnode.Name     `json:"as"`
	From    tacnode.Name     `json:"from"`
	Data    tacnode.DataName `json:"data"`
	Granted bool             `json:"granted"`
	Reason  tacnode.Reason   `json:"reason"`
	// Depth, Trust, Path and Type describe the relationship that decided, if one did.
	Depth       int                  `json:"depth,omitempty"`
	Trust       *tacnode.PathTrust   `json:"trust,omitempty"`
	Path        []tacnode.Name       `json:"path,omitempty"`
	Obligations []tacnode.Obligation `json:"obligations"`
	// Peers counts the nodes other than the two ends that either end asked.
	Peers int `json:"peers"`
	// Bytes is all protocol traffic for the request.
	Bytes int64 `json:"bytes"`
	// Milliseconds run from the requester's call to its last byte.
	Milliseconds float64          `json:"ms"`
	Type         tacnode.EdgeType `json:"type,omitempty"`
	Rule         string           `json:"rule,omitempty"`
	// Action is empty for read, and Intake is set for a grant of add.
	Action tacnode.Action `json:"action,omitempty"`
	Intake tacnode.Intake `json:"intake,omitzero"`
	// Files is what a request for a folder got.
	Files []tacnode.DataName `json:"files,omitempty"`
	// Sampled is set for a workload's request.
	Sampled bool `json:"sampled,omitempty"`
}

// Options say whom a run tells what it does. Either may be nil.
type Options struct {
	// Decided is given each decision as it is made. An error ends the run.
	Decided func(Decision) error
	// Progress is given remarks on the input, and news of a long run.
	Progress func(string)
}

// Result is what a run found.
type Result struct {
	// Failures are the expectations that were not met, the disagreements with the
	// oracle, and the requests whose two ends saw different things.
	Failures []tacnode.Problem

	scenario *Scenario
	requests []measured
	// These count from the start of the run.
	firstDecision, elapsed time.Duration
	// asked and sent have each node's load, and stores the bytes that a sample of them hold.
	asked, sent, stores sample
	started             int
	truth               *oracle.Graph // as the run left it
}

// run is a scenario under way.
type run struct {
	*Result
	options Options
	net     *network
	// number and line are those of the present step.
	number, line    int
	began, lastNews time.Time
}

// Run plays the scenario to its end, whatever expectations fail. An error means
// that it could not: [tacnode.ErrInvalid] if the scenario is at fault.
func (s *Scenario) Run(ctx context.Context, options Options) (_ *Result, err error) {
	began := time.Now()
	r := &run{Result: &Result{scenario: s}, options: options, began: began, lastNews: began}
	for _, note := range s.notes {
		r.tell(note)
	}
	if r.net, err = newNetwork(ctx, s, r.progress); err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, r.net.close()) }()
	if err := r.net.build(ctx); err != nil {
		return nil, err
	}
	for i, step := range s.steps {
		r.number, r.line = i+1, step.line
		r.progress("step %d of %d", r.number, len(s.steps))
		if err := r.play(ctx, step); err != nil {
			return nil, err
		}
	}
	r.elapsed = time.Since(began)
	return r.Result, r.measureNodes(ctx)
}

func (r *run) play(ctx context.Context, s step) error {
	err := s.do(ctx, r)
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case s.wantError == "":
		return r.scenario.atLine(s.line, fmt.Sprintf("step %d", r.number), err)
	case err == nil:
		r.failf("expected an error with %q, but the step succeeded", s.wantError)
	case !strings.Contains(strings.ToLower(message(err)), strings.ToLower(s.wantError)):
		r.failf("expected an error with %q, got: %v", s.wantError, err)
	}
	return nil
}

// message leaves out the file's name, which could pass for the expected text.
func message(err error) string {
	problems, ok := errors.AsType[*tacnode.ProblemsError](err)
	if !ok {
		return err.Error()
	}
	var text strings.Builder
	for _, problem := range problems.Problems {
		problem.File = ""
		text.WriteString(problem.String() + "\n")
	}
	return text.String()
}

// atLine gives an error the scenario's line, unless it has one.
func (s *Scenario) atLine(line int, what string, err error) error {
	if _, ok := errors.AsType[*tacnode.ProblemsError](err); ok || err == nil {
		return err
	}
	return fmt.Errorf("%s:%d: %s: %w", s.file, line, what, err)
}

func (r *run) failf(format string, args ...any) {
	r.Failures = append(r.Failures, tacnode.Problem{
		File: r.scenario.file, Line: r.line,
		Message: fmt.Sprintf("step %d: ", r.number) + fmt.Sprintf(format, args...),
	})
}

func (r *run) tell(text string) {
	if r.options.Progress != nil {
		r.options.Progress(text)
	}
}

// progress reports at most once in five seconds, so a short run is silent.
func (r *run) progress(format string, args ...any) {
	const interval = 5 * time.Second
	if time.Since(r.lastNews) >= interval {
		r.lastNews = time.Now()
		r.tell(fmt.Sprintf(format, args...))
	}
}

func invalidf(format string, args ...any) error {
	return tacnode.Errorf(tacnode.ErrInvalid, format, args...)
}
