package node

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/policy"
)

// checkMemory is the longest that Check repeats a decision without weighing again.
const checkMemory = time.Second

type checkKey struct {
	who      peer.ID
	data     tacnode.DataName
	purposes string
}

// checked is a decision, and all that it depends on.
type checked struct {
	decision    tacnode.Decision
	consents    []tacnode.DataName
	basis       basis
	from, until time.Time
}

// Check says what would happen if someone asked for data, and why. It assumes that
// they agree to the obligations, and that the data exists. It logs nothing.
func (n *Node) Check(ctx context.Context, who tacnode.Name, data tacnode.DataName, purposes ...tacnode.Purpose) (tacnode.Decision, error) {
	id, err := n.lookUp(who)
	if err != nil {
		return tacnode.Decision{}, err
	}
	if data, purposes, err = parseQuestion(data, purposes); err != nil {
		return tacnode.Decision{}, err
	}
	decision, consents, err := n.decideForward(ctx, id, data, purposes)
	if err != nil {
		return tacnode.Decision{}, err
	}
	if decision.Granted && id != n.id && n.graph.Restored() {
		decision.Granted, decision.Reason = false, tacnode.ReasonUndecided
		decision.Explanation = refusal(&decision, "the policy allows it, but "+localgraph.ErrRestored.Error())
	}
	err = n.foreseeConsent(ctx, &decision, consents)
	return decision, err
}

func parseQuestion(data tacnode.DataName, purposes []tacnode.Purpose) (tacnode.DataName, []tacnode.Purpose, error) {
	data, err := tacnode.ParseDataName(string(data))
	if err != nil {
		return "", nil, err
	}
	purposes, err = parsePurposes(purposes)
	return data, purposes, err
}

func (n *Node) decideForward(ctx context.Context, who peer.ID, data tacnode.DataName, purposes []tacnode.Purpose) (tacnode.Decision, []tacnode.DataName, error) {
	key, now := checkKey{who, data, strings.Join(pb.Strings(purposes), " ")}, n.now()
	if last, found := n.memory.checks.Get(key); found && last.basis == n.basis() && !now.Before(last.from) && now.Before(last.until) {
		return cloneDecision(last.decision), last.consents, nil
	}
	asked := newQuestion(who, data, purposes)
	var verdict policy.Verdict
	w, err := n.inquire("").settle(ctx, func(w *weighing) { verdict = w.decide(w.rules, asked) })
	if err != nil {
		return tacnode.Decision{}, nil, err
	}
	decision := w.describe(asked, verdict)
	// A refusal that rests on a fetched list is repeated live each time.
	if !n.settings.Live && verdict.Reason != tacnode.ReasonUndecided && !w.doubtsFetched() {
		until := now.Add(checkMemory)
		if w.view.Until().Before(until) {
			until = w.view.Until()
		}
		n.memory.checks.Add(key, checked{cloneDecision(decision), verdict.Consents, w.basis, now, until})
	}
	return decision, verdict.Consents, nil
}

// doubtsFetched reports whether a refusal rests on the word of a node that does
// not announce its changes to this one.
func (w *weighing) doubtsFetched() bool {
	silent := func(id peer.ID) bool { return id != w.q.n.id && !w.q.n.inStep(id) }
	for _, r := range w.reliances {
		if !r.doubted {
			continue
		}
		for _, link := range slices.Concat(r.Paths...) {
			if silent(link.Issuer) {
				return true
			}
		}
		for stop := range r.Stops() {
			if silent(stop.ID()) {
				return true
			}
		}
	}
	return false
}

// cloneDecision keeps a caller's edits out of the node's memory.
func cloneDecision(d tacnode.Decision) tacnode.Decision {
	d.Purposes, d.Path, d.Steps = slices.Clone(d.Purposes), slices.Clone(d.Path), slices.Clone(d.Steps)
	d.Obligations, d.Missing = slices.Clone(d.Obligations), slices.Clone(d.Missing)
	if d.Trust != nil {
		d.Trust = new(*d.Trust)
	}
	if d.Condition != nil {
		d.Condition = new(*d.Condition)
	}
	return d
}

// foreseeConsent refuses a grant that needs a consent which the owner has not
// given.
func (n *Node) foreseeConsent(ctx context.Context, d *tacnode.Decision, consents []tacnode.DataName) error {
	if !d.Granted {
		return nil
	}
	word, err := n.consentTo(ctx, *d, consents)
	if err != nil || word != consentGiven {
		why := "the policy allows it, once you have consented"
		if word == consentRefused {
			why = consentRefusedText
		}
		d.Granted, d.Reason = false, tacnode.ReasonObligations
		d.Explanation = refusal(d, why)
	}
	d.AwaitsConsent = err == nil && word == consentAwaited
	return err
}
