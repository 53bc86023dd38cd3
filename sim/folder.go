package sim

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/sim/internal/oracle"
)

// delivery is the files that a request got, by name.
type delivery map[tacnode.DataName]string

// fetchFolder gives an error if all that is offered is left out, as a request for one file would.
func fetchFolder(ctx context.Context, requester *instance, request tacnode.Request) (_ delivery, whole bool, err error) {
	download, err := requester.GetFolder(ctx, tacnode.FolderRequest{Request: request})
	if err != nil {
		return nil, errors.Is(err, tacnode.ErrRefused), err
	}
	defer func() { err = errors.Join(err, download.Close()) }()
	if len(download.Files) == 0 {
		return nil, false, tacnode.ErrObligations
	}
	got := delivery{}
	for _, file := range download.Files {
		if err := download.Next(); err != nil {
			return nil, false, err
		}
		content, err := io.ReadAll(download)
		if err != nil {
			return nil, false, err
		}
		got[file.Name] = string(content)
	}
	return got, download.Complete && len(download.LeftOut) == 0, nil
}

// checkFolder holds what a request for a folder got against the owner's policy on the true
// graph, file by file. It returns the first difference, or "". Whole says that the owner kept nothing waiting.
func (n *network) checkFolder(q request, got []tacnode.DataName, whole bool) (string, error) {
	owner, requester := n.byName[q.from], n.byName[q.as]
	// Whoever is away may know of a change that the owner does not.
	if owner.policy == nil || n.scenario.settings.IgnoreUnknown || slices.ContainsFunc(n.members, func(m *member) bool { return m.stopped.Load() }) {
		return "", nil
	}
	rules, err := n.rulesOf(owner)
	if err != nil {
		return "", err
	}
	// A node may refuse more than the model does for these.
	strict := whole && !q.cheat && n.truth.Pending == nil && !n.rotated()
	facts := func(query policy.Query) policy.Finding {
		strict = strict && query.Depth <= n.scenario.settings.Reach
		return policy.Finding{Outcome: n.trueOutcome(query, q.as)}
	}
	folder, _ := tacnode.ParseDataName(string(q.data)) // the request has reported a bad one
	for _, key := range slices.Sorted(maps.Keys(owner.resources)) {
		name := tacnode.DataName(key)
		verdict := rules.At(n.now()).Decide(policy.Request{Requester: tacnode.PeerID(requester.peerID()), Data: name, Purposes: q.parsedPurposes()}, facts)
		due := verdict.Granted() && folder.Covers(name) && folder.Key() != key
		switch sent := slices.ContainsFunc(got, func(file tacnode.DataName) bool { return file.Key() == key }); {
		case sent && !due:
			return fmt.Sprintf("%s was sent, and the oracle refuses it", name), nil
		case due && !sent && strict && !slices.ContainsFunc(verdict.Obligations, needsTerms):
			return fmt.Sprintf("%s was not sent, and the oracle grants it", name), nil
		}
	}
	return "", nil
}

// needsTerms is for obligations whose terms may be missing, which the oracle does not know.
func needsTerms(o tacnode.Obligation) bool { return o.Kind() == tacnode.Agree }

func (n *network) rotated() bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	return len(n.byID) > len(n.members)
}

// trueOutcome is the oracle's answer to one of a policy's queries.
func (n *network) trueOutcome(query policy.Query, requester tacnode.Name) policy.Outcome {
	anchors := []tacnode.Name{n.nameOf(tacnode.Name(query.Anchor))}
	if query.Anchor == policy.Anybody {
		anchors = n.scenario.people
	}
	outcome := policy.NoPath
	for _, anchor := range anchors {
		path, found := n.truth.Relationship(oracle.Question{Anchor: anchor, Requester: requester, Type: query.Type, Depth: query.Depth, Weakest: query.Mode == tacnode.TrustMin})
		if found && path.Meets(query.Threshold) {
			return policy.Holds
		} else if found {
			outcome = policy.LowTrust
		}
	}
	return outcome
}
