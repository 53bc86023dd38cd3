package guards

const store = "internal/store"

var storeGuards = []guard{
	{"a store that lacks a commit is refused", store + "/open.go",
		"s.commits < made {", "s.commits < made && false {", store, "ATornFrame"},
	{"a damaged frame is no end of the log", store + "/wal.go",
		"!whole && w.holds(content[at:], last+2)", "false", store, "ATornFrame"},
	{"a peer's bytes cannot pass for a commit", store + "/wal.go",
		"digest.ResetWithSeed(w.salt)", "digest.Reset()", store, "AValueCannotPass"},
	{"a program that would overlook the log is kept out", store + "/open.go",
		"if state.format < version { // From", "if false { // From", store, "AnEarlierFormat"},
}
