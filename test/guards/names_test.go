package guards

var nameGuards = []guard{
	{"a claimed name stays in its quotes", "node/internal/account/claims.go",
		"tacnode.Claim{Name: tacnode.CleanName(name), Connection: a.connection(id)}", "tacnode.Claim{Name: tacnode.ClaimedName(name), Connection: a.connection(id)}", "test/promises", "AClaimComesWith"},
	{"an empty listing has no name", "node/internal/request/list.go",
		"p.ownName(len(p.items)+len(p.places) > 0)", "p.ownName(true)", "test/promises", "DoesNotLearnTheOwnersName"},
	{"an edge from anybody is no connection", "node/internal/decide/explain.go",
		" && v.Query.Anchor != policy.Anybody", "", "test/promises", "DoesNotLearnTheOwnersName"},
	{"a summary counts nothing that waits for consent", "node/internal/request/list.go",
		"	if e.hidden {\n		key", "	if e.hidden && p.totals == nil {\n		key", "test/promises", "ASummaryIsMade"},
	{"a short id must be unique", "node/internal/account/shortids.go",
		"case len(ids) > 1:", "case false:", "test/promises", "TwoIDsWithOneShortForm"},
	{"a stranger's short id is given nothing", "node/internal/account/shortids.go",
		"case !strangers && !matches[ids[0]]:", "case false:", "test/promises", "AShortIDGives"},
}
