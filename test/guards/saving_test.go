package guards

// savingGuards keep an owner's folder from harming the disk that it is saved to.
var savingGuards = []guard{
	{"a saved file has the signed hash", "internal/mirror/receive.go",
		" || hashOf(sum) != a.SHA256", "", "internal/mirror", "ABadFileCostsOnlyItself"},
	{"a file is durable before it has its name", "internal/mirror/commit.go",
		"u.Disk.Sync(temporaries)", "u.Disk.Sync(nil)", "internal/mirror", "PowerMayGoAtAnyPoint"},
	{"an edited copy is not replaced", "internal/mirror/plan.go",
		" && s.sha256 == s.record.sha256", "", "internal/mirror", "TheUsersWorkIsNeverLost"},
	{"the user's original is not taken for a copy", "internal/mirror/plan.go",
		"!p.overwrite && !found.own()", "!p.overwrite && !found.own() && found.record != nil", "internal/mirror", "TheUsersOriginalsAreNotTakenForCopies"},
	{"an edit during the transfer stays", "internal/mirror/commit.go",
		"!info.same(found.Info)", "!info.same(info)", "internal/mirror", "TheUsersWorkIsNeverLost"},
	{"an owner's names lie below the folder", "internal/mirror/names.go",
		" || !under.Covers(name)", "", "internal/mirror", "AHostileOwnerWritesNothingOutside"},
	{"no hidden name comes among the user's files", "internal/mirror/hidden.go",
		"if occupied[scope] {", "if false {", "internal/mirror", "HiddenNames"},
}
