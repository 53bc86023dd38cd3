package guards

// keyGuards keep a change of key from widening access.
var keyGuards = []guard{
	// Handing over.
	{"a former key has signed over to the next", "proofs/pairing.go",
		"status.Successor != successor || ", "successor == \"\" || ", "node/internal/account", "EachFormerKeyMustHaveSignedOver"},
	{"a handover is verified", "proofs/pairing.go",
		" || status.Verify() != nil", "", "node/internal/account", "EachFormerKeyMustHaveSignedOver"},
	{"a known former key stays", "node/internal/account/successors.go",
		"former := slices.Clone(before)", "former := slices.Clone(before[:0])", "node/internal/account", "NobodyShedsAFormerKey"},
	{"an owner is told of former keys", "node/internal/edgesync/handover.go",
		"return s.handOver(ctx, owner)", "return nil", "node", "ABarOnAStrangerFollowsTheKey"},
	{"only a key that was signed over to is adopted", "node/internal/account/rotate.go",
		"!last.Retired || last.Successor != peerid.Parse(id)", "id == \"\"", "node", "ACrashInMidRotation"},

	// Confirming.
	{"only a key that was signed over to is confirmed", "node/internal/account/confirm.go",
		"!slices.Contains(a.Formerly(id), old) || ", "", "node", "OnlyAKeyThatWasSignedOverToIsConfirmed"},
	{"confirming accepts no stranger", "node/internal/account/confirm.go",
		"var types []tacnode.EdgeType", "types := []tacnode.EdgeType{\"\"}", "node", "AConfirmedKeyIsAcceptedNoFurtherThanTheOldOne"},
	{"confirming accepts nothing that was pending", "node/internal/account/confirm.go",
		"if link.Acceptance != nil {", "if true {", "node", "AConfirmedKeyIsAcceptedNoFurtherThanTheOldOne"},
	{"a key has one confirmed successor", "node/internal/account/confirm.go",
		"confirmed != old && confirmed != id", "false", "node", "AKeyIsConfirmedToOneSuccessorOnly"},

	// Deciding.
	{"a retired key gets nothing", "node/internal/decide/formerkeys.go",
		" || e.Graph.Retired(asked.Who)", "", "node", "ARetiredKeyIsDeadToRulesThatNameIt"},
	{"a retired owner gives nothing", "node/internal/decide/formerkeys.go",
		"e.Graph.Retired(e.ID) || ", "", "node", "ARetiredOwnerGrantsNothing"},
	{"a bar follows a key", "node/internal/decide/formerkeys.go",
		"if !barred.Granted() {", "if false {", "node", "ABarOnAStrangerFollowsTheKey"},
	{"a bar holds for every successor", "node/internal/decide/formerkeys.go",
		"former = append(former, successor)", "", "node", "ConfirmingOneSuccessorFreesNoOther"},
	{"a weak path follows a key", "node/internal/decide/formerkeys.go",
		"e.shortestOf(former, query, finding)", "finding", "node", "ANewKeyEscapesNoBar"},
	{"a new key passes on no more than the old", "node/internal/decide/formerkeys.go",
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
