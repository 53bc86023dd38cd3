package guards

var timeGuards = []guard{
	{"no cached check outlasts a boundary", "node/internal/decide/evaluation.go",
		"rules.NextBoundary(now)", "rules.NextBoundary(time.Time{})", "node", "EveryDoorKeepsTheTime|AShareEndsInMidTransfer"},
	{"without a time, a timed rule grants nothing", "policy/time.go",
		"return result{outcome: Unknown}", "return outcome", "policy", "RulesHoldInTheirTime"},
	{"no yes outlasts a later rule's boundary", "node/internal/journal/answers.go",
		"rules.NextBoundary(time.Time{}).IsZero()", "rules != nil", "node", "NoYesOutlastsABoundary"},
	{"a stored policy is upgraded", "node/internal/account/policy.go",
		"!adopted.KnowsPersonal", "false", "node", "PersonalOpensNoStoredPolicy"},
}
