package guards

// fileGuards keep a misread file from widening access.
var fileGuards = []guard{
	{"a guessed name is refused", "policy/encoding.go",
		"doubted.Matters(name.text) || ", "", "policy", "GuessedNames"},
	{"a name with two readings is refused", "policy/encoding.go",
		" || ambiguousNames[name]", "", "policy", "GuessedNames"},
	{"a policy is checked before it is decoded", "policy/edit.go",
		"len(textfile.Guessed(edit.Set)) > 0", "false", "policy", "GuessedNames"},
	{"a rule that misses its data is reported", "policy/review.go",
		"near && v.wouldRestrict(r, meant)", "near && false", "policy", "NamesThatMissTheirData"},
	{"a name cut at a comment is reported", "policy/review.go",
		"v.nameWithComment(r); cut", "v.nameWithComment(r); cut && false", "policy", "NamesThatMissTheirData"},
	{"another anchor shortens a deny rule's reach", "policy/review.go",
		"shownDepth-1, ", "shownDepth, ", "policy", "DenyRulesThatPeersCannotAnswer"},
	{"a namespace tells terms apart", "policy/namespace.go",
		"cmp.Or(n.prefixes[i.space], i.space, usual)", "n.main", "policy", "NamespacesKeepTermsApart"},
	{"a matrix is not read as edges", "internal/graphfile/table.go",
		"case m != nil:", "case m != nil && false:", "internal/graphfile", "OtherShapesOfGraphs"},
	{"a missing weight is not full trust", "internal/graphfile/attributes.go",
		"edge.weighted = weighted", `edge.weighted = edge.weight != ""`, "internal/graphfile", "WhatIsNotReadIsNamed"},
	{"status reviews the policy", "node/internal/account/policy.go",
		"return adopted.rules.Review(options)", "return nil", "node", "StatusReviewsThePolicy"},
	{"an upload does not land where its folder was", "internal/resources/upload.go",
		"!now.has(s.needs)", "false", "internal/resources", "AnUploadWhoseCondition"},
	{"a newer backup is refused", "internal/backup/format.go",
		"format > version {", "false {", "internal/backup", "AFailedRestoreChangesNothing"},
}
