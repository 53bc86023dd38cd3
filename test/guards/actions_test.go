package guards

// actionGuards keep one action from standing in for another.
var actionGuards = []guard{
	{"an action has only its own rules", "policy/actions.go",
		"!known || !whole.isFor(action) {", "!known {", "policy", "NoActionImpliesOrTightensAnother"},
	{"add needs a quota", "policy/actions.go",
		`fields["quota"] == nil && !next.condition.isNobody()`, "false", "policy", "MistakesWithActions"},
	{"a widened rule's quota holds", "policy/actions.go",
		"c.obligationsFrom != nil {", "false {", "policy", "EveryQuotaOfAGrantHolds"},
	{"a cached check is for one action", "node/internal/decide/check.go",
		"asked.Action.OrRead()}", `""}`, "node", "NoDoorTakesAddingForReading"},
	{"a yes is for one action", "node/internal/journal/inbox/consent.go",
		"set, action.OmitRead())", `set, "")`, "node", "AYesIsForOneAction"},
	{"a deny rule for one action is no bar", "policy/bar.go",
		`(r.actions == nil || e.action != "") && `, "", "sim", "ABarStopsEveryAction"},
	{"an edit of one action splits a rule for several", "policy/split.go",
		"if len(joint) > 0 {", "if false {", "sim", "SharingKeepsActionsApart"},
	{"a report covers every action", "node/internal/impact/impact.go",
		"addNew(after.ActionsInUse(), before.ActionsInUse())", "addNew(after.ActionsInUse(), before.ActionsInUse())[:1]", "sim", "RandomActions"},
}
