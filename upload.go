package tacnode

import "io"

// FolderUpload asks for a copy of a local folder to be kept under a name.
type FolderUpload struct {
	Data DataName
	Dir  string
	// Exclude holds gitignore patterns, which ignore case as data names do.
	Exclude []string
	// Delete removes what is stored under Data and is no longer in Dir. What Dir has
	// but is left out keeps its stored copy, unless it is junk. What others sent stays.
	Delete bool
	// DryRun works out the report, and changes nothing. It cannot tell what is under no-reshare.
	DryRun bool
	// Progress, if set, is told how many files and bytes have been dealt with, and of how many.
	Progress func(files, allFiles int, bytes, allBytes int64)
}

// UploadReport says what the upload of a folder did.
type UploadReport struct {
	// Files is all the files of the upload that the node now holds. New, Changed and Unchanged count them.
	Files     []Resource `json:"files"`
	New       int        `json:"new"`
	Changed   int        `json:"changed"`
	Unchanged int        `json:"unchanged"`
	// Replaced names the stored files that gave way to a folder, or to other content whose name differs only in case.
	Replaced []DataName `json:"replaced"`
	// Deleted names the files that Delete removed. Without Delete, Kept counts them.
	Deleted []DataName `json:"deleted"`
	Kept    int        `json:"kept"`
	Skipped []Skipped  `json:"skipped"`
	// Delivered counts the files that others sent and that Dir lacks. They always stay, and are not among Kept.
	Delivered int `json:"delivered,omitempty"`
	// UnusedExcludes holds the patterns that left nothing out.
	UnusedExcludes []string `json:"unused_excludes,omitempty"`
}

// Upload is one change to the data that a node stores. With Content it stores a file, whose
// size and hash the node works out. Without, it stores an empty folder, or gives the stored
// file with that name and hash another spelling, time and run bit. A zero time is the present.
type Upload struct {
	Resource
	// Remove deletes the one file or empty folder with that name instead.
	Remove bool `json:"remove,omitempty"`
	// New refuses the upload if by then a file or folder has its name.
	New bool `json:"new,omitempty"`
	// Needs refuses the upload unless something is still stored at or below that name. Rules move
	// with a folder, so what comes late for one that was moved would lie outside them.
	Needs DataName `json:"needs,omitempty"`
	// Content that ends in [ErrTryLater] is dropped, and the other uploads go on.
	Content io.Reader `json:"-"`
}

// Uploaded is what a node made of some uploads.
type Uploaded struct {
	// Stored holds the files and empty folders that it stored or changed.
	Stored []Resource `json:"stored"`
	// Replaced names the files that gave way to an empty folder, or to other content whose name differs only in case.
	Replaced []DataName `json:"replaced"`
	// Refused holds the content that it may not share, and the uploads whose New or Needs did not hold. Each Path is a data name.
	Refused []Skipped `json:"refused"`
}
