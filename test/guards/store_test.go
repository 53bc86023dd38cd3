package guards

const (
	store = "internal/store"
	audit = "node/internal/journal/audit"
)

var storeGuards = []guard{
	{"a store that lacks a commit is refused", store + "/open.go",
		"s.commits < made {", "s.commits < made && false {", store, "ATornFrame"},
	{"a damaged frame is no end of the log", store + "/wal.go",
		"!whole && w.holds(content[at:], last+2)", "false", store, "ATornFrame"},
	{"a peer's bytes cannot pass for a commit", store + "/wal.go",
		"digest.ResetWithSeed(w.salt)", "digest.Reset()", store, "AValueCannotPass"},
	{"a program that would overlook the log is kept out", store + "/open.go",
		"if state.format < version { // From", "if false { // From", store, "AnEarlierFormat"},
	{"a backup lacks no record", store + "/read.go",
		"err := s.VerifyHistory(); err != nil", "err := s.VerifyHistory(); err != nil && false", store, "AWalkFinds"},
	{"a device exports no other device's changes", "internal/api/deviceservice.go",
		"_, export.Device = s.log.Device()", "", "device", "ADevicesChangesAreExported"},
	{"absent peers use up nobody's time to connect", "p2p/sockets.go",
		"(p == Fetch || p == Behind) &&", "false &&", "p2p", "ASearchDials"},
	{"a pruning that is not logged does not verify", audit + "/read.go",
		"accounted := r.Pruned == Place{}", "accounted := true", audit, "TamperingShows"},
	{"a lost part of the index hides no entry", audit + "/find.go",
		"if number > gone {", "if false {", audit, "ALostSummary"},
	{"pruning keeps the receipts that bind", receipts + "/prune.go",
		"if r.binds(p.Now) {", "if false {", "node", "PruningKeepsWhatStillBinds"},
	{"strangers cannot fill the disk with grants", "node/internal/journal/record.go",
		"err != nil || !room {", "err != nil || !room && false {", "node", "StrangersFillOnly"},
	{"strangers use up nobody else's room", "node/internal/journal/record.go",
		"d.Granted && j.isStranger(d, known)", "d.Granted", "node", "StrangersFillOnly"},
}
