package tacnode

import "time"

// NewFolder asks a node to serve a folder of its own machine where it lies.
type NewFolder struct {
	Data DataName `json:"data"`
	// Dir is the folder's path. The HTTP API takes only an absolute one.
	Dir string `json:"dir"`
	// Exclude holds gitignore patterns, which ignore case as data names do.
	Exclude []string `json:"exclude,omitempty"`
	// DryRun changes nothing. It reads no content, so it cannot tell which files are unreadable or under no-reshare.
	DryRun bool `json:"dry_run,omitempty"`
}

// ServedFolder is a folder that is served in place, as its last scan found it.
type ServedFolder struct {
	Data    DataName    `json:"data"`
	Dir     string      `json:"dir"`
	Exclude []string    `json:"exclude"`
	State   FolderState `json:"state"`
	// Problem says why the folder is unavailable, or why its last scan failed.
	Problem string `json:"problem,omitempty"`
	// Files and Size count what is served, or was until the folder became unavailable.
	Files   int       `json:"files"`
	Size    int64     `json:"size"`
	Scanned time.Time `json:"scanned,omitzero"`
	// Watched is false if only the periodic scan finds changes.
	Watched bool `json:"watched"`
	// Skipped lists what is not served, and MoreSkipped counts what is past the limit of that list.
	Skipped     []Skipped `json:"skipped"`
	MoreSkipped int       `json:"more_skipped,omitempty"`
	// UnusedExcludes holds the patterns that left nothing out.
	UnusedExcludes []string `json:"unused_excludes,omitempty"`

	// Fed is set if Dir is on a device, and the node serves a copy. Device is the one that feeds it now, if any.
	Fed    bool `json:"fed,omitempty"`
	Device Name `json:"device,omitempty"`
	// Missing counts the files whose present content has not reached the node yet, and Kept
	// those that only the node has, since they were sent to it, or Dir lacked them when it was added.
	Missing int `json:"missing,omitempty"`
	Kept    int `json:"kept,omitempty"`
}

// FolderState says whether a folder's files can be had.
type FolderState string

// The states of a folder.
const (
	FolderReady FolderState = "ready"
	// FolderUnavailable: those who may get its files are told to try later, unless the node has a copy.
	FolderUnavailable FolderState = "unavailable"
	// The others are for a folder that a device feeds. FolderUpdating: some content is still to come.
	FolderUpdating FolderState = "updating"
	// FolderUnfed: its device is gone. The copy is served as it was.
	FolderUnfed FolderState = "unfed"
	// FolderStopped: it was removed. The copy is kept, and not served.
	FolderStopped FolderState = "stopped"
)

// Skipped is a file or a folder of the owner's that is not served, or was not stored.
type Skipped struct {
	// Path is below the folder that was read, with slashes.
	Path  string    `json:"path"`
	Cause SkipCause `json:"cause"`
	// Text gives the cause in words.
	Text string `json:"text"`
}

// SkipCause says why a file is left out.
type SkipCause string

// The causes for leaving out a file.
const (
	SkipHeld       SkipCause = "held"       // it turned up where more people could get it
	SkipUnreadable SkipCause = "unreadable" // or on a disk that is unplugged
	SkipChanging   SkipCause = "changing"   // it is still being written
	SkipName       SkipCause = "name"       // it can have no data name of its own
	SkipNoReshare  SkipCause = "no-reshare"
	SkipHome       SkipCause = "home"    // a node's home
	SkipSpecial    SkipCause = "special" // a link, a pipe or a device
	SkipExcluded   SkipCause = "excluded"
	SkipJunk       SkipCause = "junk"   // such as .DS_Store
	SkipHidden     SkipCause = "hidden" // its name starts with a dot, and so it is not sent
	SkipTaken      SkipCause = "taken"  // an upload was to be new, and is not
	SkipGone       SkipCause = "gone"   // what an upload needs was moved or deleted
)

// Readers is who may get the data at or below a name, at once or with the owner's consent.
type Readers struct {
	// Access has each person once for the name, and once for each name below it that has rules of its own.
	Access []Access `json:"access"`
	// Complete is false if more people may have access than Access names.
	Complete bool `json:"complete"`
	// Rules holds the ids of the allow rules there. With none, only the owner has access.
	Rules []string `json:"rules"`
}
