package guards

// edgeGuards keep a change of edges from widening access unsaid.
var edgeGuards = []guard{
	{"an expiry that lets someone in is warned of", "node/internal/people/people.go",
		"assessor.Expiry(ctx, e)", "", "cmd/tacnode", "Script/impact"},
	{"a dry run changes no edge", "node/internal/account/edit.go",
		"e.After.Graph = e.Before.Graph.Draft()", "", "node", "RemovingAWeakEdgeSaysWhoGetsIn"},
	{"a draft is not stored", "localgraph/draft.go",
		"draft.config.Store = datastore.NewNullDatastore()", "_ = datastore.ErrNotFound", "node", "ADryRunStoresNothing"},
	{"a bar is stored with the revocation", "node/internal/account/edit.go",
		"return stored.Save(ctx, batch, policyKey, e.After.policy)", "_ = stored.Load[int]; return nil", "node", "RemovingAWeakEdgeSaysWhoGetsIn"},
	{"a bar covers all data", "policy/scope.go",
		"return p.scopes[wildcard]", "return nil", "policy", "ABarCoversEverything"},
	{"only a deny rule covers all data", "policy/everything.go",
		"e == denies && ", "", "policy", "ABarCoversEverything"},
	{"a report takes in deny rules", "policy/dependencies.go",
		"append(rules, p.scopeOf(data.Key()).covering(denies)...)", "append(rules, []*rule{}...)", "node", "TakingBackABarringEdge"},
	{"a report takes in later keys", "node/internal/impact/edges.go",
		"append(starts, r.successors[id]...)", "starts", "node", "TakingBackTheEdgeThatBarsAFormerKey"},
	{"a report takes in everyone when an anchor goes", "node/internal/impact/edges.go",
		"moved = []peer.ID{decide.Stranger}", "", "node", "UnlinkingAnAnchorWarns"},
	{"a report says who may gain", "node/internal/impact/impact.go",
		"open = addNew(open, asked.Purposes)", "", "node", "RemovingAWeakEdgeWhileEvidenceIsMissing"},
}
