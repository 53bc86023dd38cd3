package guards

const (
	receipts    = "node/internal/journal/receipts"
	receiptFile = "cmd/tacnode/internal/receiptfile"
)

// receiptGuards keep receipts true, and a node to what it has agreed to.
var receiptGuards = []guard{
	{"a folder's no-reshare holds at once", receipts + "/folder.go",
		"c.bans.note(whole)", "", receipts, "NoReshareBindsJustItsFiles"},
	{"a folder's no-reshare outlasts a restart", receipts + "/folder.go",
		"err == nil && banned {", "false {", receipts, "NoReshareBindsJustItsFiles"},
	{"a copy has the signed content", receipts + "/copier.go",
		"!= k.file.SHA256 {", `== "" {`, receipts, "OnlyWholeContentInTime"},
	{"a late copy is not kept", receipts + "/copier.go",
		"err != nil || !c.now().Before(until) {", "err != nil || until.IsZero() {", receipts, "OnlyWholeContentInTime"},
	{"a proof lists the signed files", "proofs/proof.go",
		"err = receipt.covers(p.Seed, p.Files)", "", receiptFile, "AProofVerifiesOnlyUnedited"},
	{"a proof's one file is under the root", "proofs/proof.go",
		"err = receipt.includes(p.Files[0], p.Inclusion)", "", receiptFile, "AProofVerifiesOnlyUnedited"},
	{"a proof shows what was signed", receiptFile + "/receiptfile.go",
		"compare(proof.Receipt, signed)", "nil", receiptFile, "AProofVerifiesOnlyUnedited"},
}
