package guards

var folderGuards = []guard{
	{"a folder leaves out what is not agreed to", "node/internal/request/folder.go",
		"(terms == nil || f.in.AgreesToTerms(TermsHash(terms)))", "true", "node", "AFoldersObligations"},
	{"a yes covers no rule that its question did not name", "node/internal/journal/inbox.go",
		" || !nearest.Covers(d.Data)", " || nearest == \"\"", "node", "AFolderAsksForConsentOnce"},
	{"a transfer ends with its grant", "node/internal/request/transfer.go",
		"!result.Stands() || ", "", "node", "AFolderIsDecidedAgain"},
	{"a transfer is decided every minute", "node/internal/request/transfer.go",
		" || o.Now().Sub(decided).Abs() >= limits.Recheck", "", "node", "AFolderIsDecidedAgain"},
	{"a single file ends with its grant", "node/internal/request/file.go",
		"f.isOutdated(f.result, f.decided)", "false", "node", "AFolderIsDecidedAgain"},
	{"a transfer ends when its file is no longer served", "node/internal/request/transfer.go",
		"changes == *looked", "true", "node", "AFolderIsDecidedAgain"},
	{"a transfer ends with the yes", "node/internal/request/transfer.go",
		" && !needsConsent(f.groupOf(file.Name).Verdict)", "", "node", "TakingBackAYes"},
	{"a no outlasts the yes above it", "node/internal/journal/inbox/consent.go",
		"prolongRefusals(tx, question.Requester, now)", "nil", "node", "ANoOutlasts"},
	{"a backup brings back no yes", "node/internal/journal/journal.go",
		"if e.Graph.Restored() {", "if false {", "node", "ABackupBringsBackNoYes"},
	{"a transfer sheds no new obligation", "node/internal/request/transfer.go",
		" && s.bindAlike(ctx, e.group, f.groupOf(file.Name))", "", "node", "AFolderIsDecidedAgain"},
	{"only the content that was signed for is sent", "node/internal/request/transfer.go",
		"present.SHA256 != file.SHA256", "present.SHA256 == \"\"", "node", "AFolderIsDecidedAgain"},
}

var followGuards = []guard{
	{"nothing is followed into the home", "node/internal/follow/follow.go",
		"err != nil || overlap(home, r.Dir)", "err != nil || home == \"\"", "node", "WhatCannotBeFollowed"},
	{"a follower deletes only its own bytes", "internal/mirror/following.go",
		"err == nil && !found.own()", "false", "internal/mirror", "AnEditThatKeepsSize"},
	{"a file whose new version has not come stays", "internal/mirror/following.go",
		"return unsettled[name]", "return name == \"\"", "internal/mirror", "OnlyAFullAnswerDeletes"},
	{"an emptied folder deletes nothing", "node/internal/request/folder.go",
		" && len(f.offered) > 0 && len(f.outdated)", " && len(f.outdated)", "node", "AnEmptyFolderCanBeFollowed"},
	{"a follower is woken only by its own view", "node/internal/request/wait.go",
		"f.digest() == w.view", "false", promises, "AFollowerIsNotWoken"},
}
