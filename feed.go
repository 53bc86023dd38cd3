package tacnode

// Feed is what a device tells its node about a folder on the device's disk. The node keeps a copy, and
// decides what of it is served. A device's daemon does this by itself for each folder that is added there.
type Feed struct {
	Data    DataName `json:"data"`
	Dir     string   `json:"dir"`
	Exclude []string `json:"exclude,omitempty"`
	// Added changes each time that the user adds the folder.
	Added int64 `json:"added,string"`
	// Claim asks for a name that the device does not feed yet. With DryRun the node only says whether it may.
	Claim  bool `json:"claim,omitempty"`
	DryRun bool `json:"dry_run,omitempty"`

	FeedReport
	// The files are spread over 256 pages by the XXH64 of their names' keys. Sums has 8 bytes for each
	// page, which change with it and are zero for an empty one. Pages has those that the node asked for.
	Sums  []byte     `json:"sums,omitempty"`
	Pages []FeedPage `json:"pages,omitempty"`
	// After is where [FeedReply.Missing] is to start.
	After DataName `json:"after,omitempty"`
}

// FeedReport is what a device's last scan has to say.
type FeedReport struct {
	// Unavailable says why the folder cannot be read, and Failure why the scan failed otherwise.
	Unavailable    string    `json:"unavailable,omitempty"`
	Failure        string    `json:"failure,omitempty"`
	Watched        bool      `json:"watched,omitempty"`
	Skipped        []Skipped `json:"skipped,omitempty"`
	MoreSkipped    int       `json:"more_skipped,omitempty"`
	UnusedExcludes []string  `json:"unused_excludes,omitempty"`
}

// FeedPage is all the files and folders of one page.
type FeedPage struct {
	Number int       `json:"number"`
	Files  []FedFile `json:"files"`
}

// FedFile is a file or a folder as a device's scan found it.
type FedFile struct {
	Name DataName `json:"name"`
	// Path is below the device's folder, if the name spells it otherwise.
	Path   string `json:"path,omitempty"`
	Size   int64  `json:"size,omitempty"`
	SHA256 Hash   `json:"sha256,omitempty"`
	// Modified is in nanoseconds since 1970. Inode and Born stay the same when a file is renamed.
	Modified   int64  `json:"modified,omitempty,string"`
	Inode      uint64 `json:"inode,omitempty,string"`
	Born       int64  `json:"born,omitempty,string"`
	Executable bool   `json:"executable,omitempty"`
	Folder     bool   `json:"folder,omitempty"`
	Empty      bool   `json:"empty,omitempty"`
	Excluded   bool   `json:"excluded,omitempty"`
	// Pending is set if it cannot be read now.
	Pending bool `json:"pending,omitempty"`
	// Moves has the last few that the device has seen of it, the newest first.
	Moves []FedMove `json:"moves,omitempty"`
}

// FedMove says that a file, or its content, has come from another name.
type FedMove struct {
	// Number is random and not zero, so that the node judges each move once.
	Number uint32 `json:"number"`
	// From is empty for what was excluded, and in place of the moves that the device has forgotten.
	From DataName `json:"from,omitempty"`
}

// FeedReply is a node's answer to a [Feed].
type FeedReply struct {
	// Pages lists those that the node still needs. Nothing changes until it has them all.
	Pages  []int        `json:"pages"`
	Folder ServedFolder `json:"folder,omitzero"`
	// Missing names the next files whose content the node lacks.
	Missing []DataName `json:"missing"`
}
