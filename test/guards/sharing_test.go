package guards

const sharingPromises = "SharingKeepsItsPromises"

// sharingGuards keep what share and unshare promise.
var sharingGuards = []guard{
	{"only stops the rules above", "policy/scope.go",
		"outer.closed && e == allows {", "false {", "sim", sharingPromises},
	{"only ends the other shares", "policy/share.go",
		"\t\te.clear(wanted.scope)\n", "", "sim", sharingPromises},
	{"also puts nobody behind a consent", "policy/independent.go",
		"first := slices.IndexFunc(ways, (*rule).needsConsent)", "first := -1", "sim", sharingPromises},
	{"unshare keeps a rule that restricts another", "policy/unshare.go",
		"dead(r) && e.policy.inEvery(r, (*Policy).idle)", "dead(r)", "sim", sharingPromises},
	{"unshare closes a name inside a share", "policy/unshare.go",
		"e.clear(s); above == nil {", "e.clear(s); true {", "sim", sharingPromises},
	{"a move reports the exceptions that it leaves behind", "node/internal/impact/impact.go",
		"range before.Scopes(move.From) {", "range before.Scopes(move.To) {", "node", "AMoveSaysWhatItOpens"},
	{"a report has the obligations that are shed", "node/internal/impact/impact.go",
		"if was.Granted() && is.Granted() {", "if false {", "node", "AMoveSaysWhatItOpens"},
	{"an edit for an older policy is refused", "policy/editor.go",
		"edit.Version != versionOf(source) {", "false {", "node", "AnEditForAnOlderPolicyIsRefused"},
	{"a step that asks for a dry run is not carried out", "policy/steps.go",
		" || step.DryRun", "", "node", "StepsAreOneChange"},
	{"a move stores its rules", "node/internal/account/rename.go",
		"stored.Save(ctx, tx.Raw(), policyKey, after)", "nil", "node", "ARenameIsWholeOrNotAtAll"},
}
