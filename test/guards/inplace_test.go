package guards

const (
	inplace = "node/internal/inplace"
	holding = "WhatTurnsUpUnderWiderRulesIsHeld"
)

// inplaceGuards keep the user's own folders from giving away more, or other bytes, than was meant.
var inplaceGuards = []guard{
	{"a moved file is known by its inode", inplace + "/hold.go",
		"j.origin(e, j.byID[e.ID])", "j.origin(e, nil)", inplace, holding},
	{"a copy is known by its content", inplace + "/hold.go",
		"j.origin(e, j.byHash[e.Hash])", "j.origin(e, nil)", inplace, holding},
	{"a new file is known by its moved folder", inplace + "/hold.go",
		"if parentMoved && !wider {", "if false {", inplace, holding},
	{"a new file in a held folder is held", inplace + "/hold.go",
		"&& j.next.held(parent)", "&& false", inplace, holding},
	{"a dropped pattern shares nothing unasked", inplace + "/hold.go",
		`true, j.wider("", e.Name)`, "true, false", inplace, holding},
	{"a held file is remembered by its old name", inplace + "/commit.go",
		"Name: before.accessName(was)", "Name: was.Name", inplace, holding},
	{"a move that leaves a deny rule behind widens", "policy/widens.go",
		"r.purposes.has(index) && !proof.implies(r.condition, barred)", "false && !proof.implies(r.condition, barred)", "policy", "WhichMovesWiden"},
	{"a read fails once its file has changed", "internal/filesystem/filesystem.go",
		"now.Stamp != s.stamp", "now.Size < 0", inplace, "OldHashNeverGoesWithNewBytes"},
	{"an empty mount point is unavailable", inplace + "/scan.go",
		"return unreadableError{errEmptyMountPoint}", "", inplace, "AnUnpluggedDiskIsNotEmpty"},
	{"another disk at the folder's path is not served", inplace + "/scan.go",
		"return unreadableError{errReplaced}", "", inplace, "AnUnpluggedDiskIsNotEmpty"},
	{"another disk inside the folder is not served", inplace + "/scan.go",
		"s.withoutOtherDisks(found.Files)", "found.Files", inplace, "AnUnpluggedDiskIsNotEmpty"},
	{"no-reshare holds in place", inplace + "/index.go",
		" && !e.NoReshare", "", inplace, "OneBadFileCostsOnlyItself"},
	{"a home is not scanned", "internal/scanner/scanner.go",
		"		return errHome\n", "", inplace, "AHomeIsRefused"},
	{"a link to a file is not followed", "internal/filesystem/disk.go",
		"seen, err := d.root.Lstat(name)", "seen, err := d.root.Stat(name)", "internal/filesystem", "NoLinkIsFollowed"},
	{"put deletes nothing that it left out", "internal/upload/upload.go",
		"within(leftOut, key[j.keyStart:])", "false", "internal/upload", "AFileThatFails"},
	{"content that is taken back is not stored", "internal/api/batch.go",
		"p.end = tacnode.ErrTryLater", "p.end = io.EOF", "internal/api", "ABatchDrops"},
}
