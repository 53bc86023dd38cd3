package guards

// keyGuards keep a change of key from widening access.
var keyGuards = []guard{
	// Handing over.
	{"a former key has signed over to the next", "node/successors.go",
		"status.Successor != successor || ", "successor == \"\" || ", "node", "EachFormerKeyMustHaveSignedOver"},
	{"a handover is verified", "node/successors.go",
		" || status.Verify() != nil", "", "node", "EachFormerKeyMustHaveSignedOver"},
	{"a known former key stays", "node/successors.go",
		"former := slices.Clone(before)", "former := slices.Clone(before[:0])", "node", "NobodyShedsAFormerKey"},
	{"an owner is told of former keys", "node/rotate.go",
		"return n.handOver(ctx, owner)", "return nil", "node", "ABarOnAStrangerFollowsTheKey"},
	{"only a key that was signed over to is adopted", "node/rotate.go",
		"!last.Retired || last.Successor != binaryID(id)", "id == \"\"", "node", "ACrashInMidRotation"},

	// Confirming.
	{"only a key that was signed over to is confirmed", "node/confirm.go",
		"!slices.Contains(n.successors.formerly(id), old) || ", "", "node", "OnlyAKeyThatWasSignedOverToIsConfirmed"},
	{"confirming accepts no stranger", "node/confirm.go",
		"var types []tacnode.EdgeType", "types := []tacnode.EdgeType{\"\"}", "node", "AConfirmedKeyIsAcceptedNoFurtherThanTheOldOne"},
	{"confirming accepts nothing that was pending", "node/confirm.go",
		"if link.Acceptance != nil {", "if true {", "node", "AConfirmedKeyIsAcceptedNoFurtherThanTheOldOne"},
	{"a key has one confirmed heir", "node/confirm.go",
		"heir != old && heir != id", "false", "node", "AKeyIsConfirmedToOneHeirOnly"},

	// Deciding.
	{"a retired key gets nothing", "node/formerly.go",
		" || n.graph.Retired(asked.who)", "", "node", "ARetiredKeyIsDeadToRulesThatNameIt"},
	{"a retired owner gives nothing", "node/formerly.go",
		"n.graph.Retired(n.id) || ", "", "node", "ARetiredOwnerGrantsNothing"},
	{"a bar follows a key", "node/formerly.go",
		"if !barred.Granted() {", "if false {", "node", "ABarOnAStrangerFollowsTheKey"},
	{"a bar holds for every heir", "node/formerly.go",
		"former = append(former, heir)", "", "node", "ConfirmingOneHeirFreesNoOther"},
	{"a weak path follows a key", "node/formerly.go",
		"w.shortestOf(former, query, finding)", "finding", "node", "ANewKeyEscapesNoBar"},
	{"a new key passes on no more than the old", "node/formerly.go",
		"doubted.Outcome = policy.Unknown", "", "node", "ANewKeyPassesOnNoMoreThanTheOldOneCould"},

	// Edges.
	{"a certificate names former keys", "proofs/certificate.go",
		"= []byte(claim.Formerly), ", "= nil, ", "node", "ANewKeyEscapesNoBar"},
	{"a moved edge counts against the old key", "localgraph/view.go",
		"least == possible && subjects.has(former)", "false", "node", "AnOldKeyKeepsTheBarThatMovedToTheNewOne"},
	{"an edge to a retired key grants nothing", "localgraph/view.go",
		" && !link.SubjectRetired", "", "node", "ARetiredKeyGetsNothingTwoStepsAway"},
	{"a carried edge still bars", "localgraph/succession.go",
		"link.Carried || link.Acceptance != nil", "false", "node", "TheOwnersNewKeyLiftsNoBar"},
	{"an edge stays carried when it is vouched again", "localgraph/issued.go",
		"l.Acceptance, l.Carried", "l.Acceptance, false", "node", "VouchingAroundAChangeOfKeysCutsNoBarringPath"},
}
