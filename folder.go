package tacnode

import "io"

// Version stands for one file as an owner has it: its name, content, time and
// mode. Only that owner can work it out, so it confirms no guess at the content.
type Version uint64

// FolderRequest asks an owner for all that lies below Data, but for what the requester has.
// Its Resume may name a part of any one file.
type FolderRequest struct {
	Request
	// Have holds the versions of the files that the requester has, in any order.
	Have []Version `json:"-"`
	// Agreements agrees to these too, as [LeftOut] offered them.
	Agreements []Agreement `json:"agreements,omitempty"`
	// AskFirst moves no data if anything would be left out for want of an agreement.
	AskFirst bool `json:"ask_first,omitempty"`
}

// FolderGrant is an owner's answer to a [FolderRequest].
type FolderGrant struct {
	// Receipt covers Files. It is zero if there are none.
	Receipt Receipt `json:"receipt,omitzero"`
	// Secret is what it takes to prove Files from Receipt. Both nodes keep it.
	Secret []byte `json:"-"`
	// Files is what the requester lacks, in the order in which it comes.
	Files []FolderFile `json:"-"`
	// Outdated holds the versions in Have that are not offered now: the file has changed,
	// is gone or is barred. It is empty while any part waits for consent or for later.
	Outdated []Version `json:"-"`
	LeftOut  []LeftOut `json:"left_out,omitempty"`
	// More is set if Files was cut at a limit. Another request gets the rest.
	More bool `json:"more,omitempty"`
	// Complete is false if the owner could not decide on all that lies there.
	Complete bool `json:"complete"`
	// View changes with anything that this requester is offered in the folder.
	View Version `json:"-"`
}

// FolderFile is a file or an empty folder on its way.
type FolderFile struct {
	Resource
	Version Version `json:"version,string"`
	// Offset is the place in the file of the first byte that comes.
	Offset int64 `json:"offset,omitempty"`
	// Retain is set if the file comes under that obligation.
	Retain Duration `json:"-"`
}

// LeftOut is a part of a folder that the requester may get, but not yet.
type LeftOut struct {
	Data  DataName     `json:"data"`
	Cause LeftOutCause `json:"cause"`
	// Agreement is what to agree to, if that is the cause.
	Agreement Agreement `json:"agreement,omitzero"`
}

// LeftOutCause says what a part of a folder waits for.
type LeftOutCause string

// The causes for leaving something out.
const (
	LeftOutObligations LeftOutCause = "obligations"
	LeftOutConsent     LeftOutCause = "consent"
	LeftOutTryLater    LeftOutCause = "try-later"
)

// FolderDownload is a grant, and the content of its files. The caller must close it.
type FolderDownload struct {
	FolderGrant
	FileStream
}

// FileStream has the content of a grant's files, one after another.
type FileStream interface {
	// Next moves to the next of Files, to the first at its first call, and returns io.EOF
	// after the last. Any other error ends the transfer.
	Next() error
	// Read reads the present file. It ends in io.EOF once that is whole. If it ends in
	// [ErrTryLater] or [ErrRefused], the file has changed or has been barred meanwhile,
	// and Next goes on with the others. The caller checks the hash.
	io.ReadCloser
}
