package tacnode

import (
	"fmt"
	"io"
	"time"
)

// SendRequest asks an owner to take files into the folder Data. Its Resume is not used.
type SendRequest struct {
	Request
	// Files has names below the folder, such as "beach.jpg" or "day 2/boat.jpg", with sizes, and
	// times if they are known. If a file has no SHA256, the node first stores all the content to work that out.
	Files []Resource `json:"files"`
	// Offset is how many bytes of the files, taken as one run, the content leaves out. It is 0, or that of a [ResumeError].
	Offset int64 `json:"offset,omitempty"`
}

// ResumeError says where a delivery goes on: send it again with this [SendRequest.Offset]. It is an [ErrTryLater].
type ResumeError struct {
	Offset int64
}

func (e *ResumeError) Error() string {
	return fmt.Sprintf("the owner has the first %d bytes of these files: send the rest", e.Offset)
}

func (e *ResumeError) Unwrap() error { return ErrTryLater }

// Sent is a delivery that the owner has on disk.
type Sent struct {
	Receipt Receipt `json:"receipt"`
	// AwaitsReview is set if the files wait for the owner's yes.
	AwaitsReview bool `json:"awaits_review"`
	// Repeated is set if the owner had these very files from this node already. Receipt is then the earlier one.
	Repeated bool `json:"repeated,omitempty"`
	// Skipped is what was left out. Of a [SendRequest], that is hidden files, junk and content under no-reshare.
	Skipped []Skipped `json:"skipped"`
	// Renamed has the new name of each file whose own is not safe on every file system, or was taken.
	Renamed map[DataName]DataName `json:"renamed,omitempty"`
}

// LocalSend asks an owner to take local files and folders into the folder Data. Each keeps its own name.
type LocalSend struct {
	Request
	Paths []string
	// Ask, if set, is shown obligations that the request does not agree to, and returns nil to agree.
	Ask func(Agreement) error
	// Resumed, if set, is told how many bytes the owner has from an earlier try.
	Resumed func(bytes int64)
	// Progress, if set, is told how many files and bytes have gone, and of how many.
	Progress func(files, allFiles int, bytes, allBytes int64)
}

// Place is a folder that the one who asks may add to, with these purposes.
type Place struct {
	Data        DataName     `json:"data"`
	Purposes    []Purpose    `json:"purposes"`
	Obligations []Obligation `json:"obligations"`
}

// SharedPlace is a [Place] of someone nearby.
type SharedPlace struct {
	NearbyOwner
	Place
}

// DeliveryQuery asks for the files that wait under an entry of the inbox.
type DeliveryQuery struct {
	ID NoticeID `json:"id"`
	// From is how many files to pass over: 0, or the Next of the page before.
	From int `json:"from,omitempty"`
}

// DeliveryPage is an entry of the inbox, with some of the files that wait under it.
type DeliveryPage struct {
	Notice Notice `json:"notice"`
	// Files has names as in a [SendRequest].
	Files []Resource `json:"files"`
	// Next is the From of the next page, or 0 after the last.
	Next int `json:"next,omitempty"`
}

// DeliveryFile is one file that waits for the owner's yes. The caller must close it.
type DeliveryFile struct {
	Resource
	io.ReadSeekCloser
}

// Waiting is what a [Notice] says about a delivery, beside who sent how much.
type Waiting struct {
	// Connection says in words why the sender may add, and Path is the chain of people, if one decided.
	Connection string `json:"connection"`
	Path       []Name `json:"path,omitempty"`
	// Expires is when the files are deleted, unless the owner has said yes.
	Expires time.Time `json:"expires"`
}
