package tacnode

import (
	"io"
	"time"
)

// Request asks an owner for one piece of data.
type Request struct {
	Owner    Name      `json:"owner"`
	Data     DataName  `json:"data"`
	Purposes []Purpose `json:"purposes"`
	// Agree agrees in advance to whatever obligations the owner attaches.
	Agree bool `json:"agree,omitempty"`
	// Agreed agrees to just these, as an [ObligationsError] offered them.
	Agreed Agreement `json:"agreed,omitzero"`
	// Resume continues an interrupted transfer, after a new decision.
	Resume Resume `json:"resume,omitzero"`
}

// Resume names the part of some data that the requester already has.
type Resume struct {
	// SHA256 is the hash of the whole, from the earlier receipt. If the data has
	// changed since, the transfer starts again from the first byte. So it does under
	// retain, if the node lacks the first part for its copy.
	SHA256 Hash  `json:"sha256"`
	Offset int64 `json:"offset"`
}

// Download is granted data on its way. Reading it ends in [ErrCorrupt] instead
// of io.EOF if the bytes are not those that the owner signed for. After a
// resumed transfer, only the caller has all the bytes and can check the hash.
type Download struct {
	io.ReadCloser
	Receipt Receipt
	// Offset is the place in the data of the first byte that Read returns.
	Offset int64
}

// Hash is a SHA-256 in lower-case hexadecimal.
type Hash string

// Resource is a piece of data that a node holds.
type Resource struct {
	Name     DataName  `json:"name"`
	Size     int64     `json:"size"`
	SHA256   Hash      `json:"sha256,omitempty"`
	Modified time.Time `json:"modified,omitzero"`
	// Executable is the file's run bit.
	Executable bool `json:"executable,omitempty"`
	// EmptyFolder is set if this is no file. Only folder requests carry those.
	EmptyFolder bool `json:"empty_folder,omitempty"`
	// Spelled is Name as the file system had it, if that was not in Unicode's NFC.
	Spelled string `json:"spelled,omitempty"`
	// Delivered is set for stored data that someone sent, until the owner puts something in its place.
	Delivered bool `json:"delivered,omitempty"`
}

// Listing is what an owner would give the one who asks.
type Listing struct {
	Items []Offer `json:"items"`
	// MayAdd holds the folders that take files from the one who asks. Only the first page has any.
	MayAdd []Place `json:"may_add,omitempty"`
	// Complete is false if there may be more than Items names.
	Complete bool `json:"complete"`
	// Next is set if there is another page: the one after this name.
	Next DataName `json:"next,omitempty"`
	// Claim describes an owner who has no nickname.
	Claim *Claim `json:"claim,omitempty"`
}

// ListRequest asks an owner for one page of a listing.
type ListRequest struct {
	Owner Name `json:"owner"`
	// Under may be empty, for everything.
	Under DataName `json:"under,omitempty"`
	// Without Purposes, each item names the most general that would do.
	Purposes []Purpose `json:"purposes,omitempty"`
	// After is the Next of the page before, or empty for the first.
	After DataName `json:"after,omitempty"`
}

// Offer is one piece of data that a request with these purposes would get.
type Offer struct {
	Name        DataName     `json:"name"`
	Size        int64        `json:"size"`
	Purposes    []Purpose    `json:"purposes"`
	Obligations []Obligation `json:"obligations"`
	// AwaitsConsent is set if Name is a rule's, and stands for data whose names and sizes
	// are not shown until the owner has said yes. A listing of that name asks them.
	AwaitsConsent bool `json:"awaits_consent,omitempty"`
	// Version changes when the file does. It is 0 if the owner tells none.
	Version Version `json:"version,omitempty,string"`
}

// ReceiptID is the start of the hash of a signed receipt.
type ReceiptID string

// Receipt is a request and its grant, signed by both sides. Signed is the proof;
// the other fields repeat what it says.
type Receipt struct {
	ID          ReceiptID    `json:"id"`
	Owner       PeerID       `json:"owner"`
	Requester   PeerID       `json:"requester"`
	Data        DataName     `json:"data"`
	Purposes    []Purpose    `json:"purposes"`
	Obligations []Obligation `json:"obligations"`
	Terms       Hash         `json:"terms_sha256,omitempty"`
	SHA256      Hash         `json:"sha256"`
	Size        int64        `json:"size"`
	Time        time.Time    `json:"time"`
	// Action is [ActionAdd] if the requester sent the files to the owner, and empty if it got them.
	Action Action `json:"action,omitempty"`
	// Folder is set if Data is a folder. Then Size is that of all its files, Obligations
	// holds those that bind any of them, and Terms and SHA256 are empty.
	Folder *ReceiptFolder `json:"folder,omitempty"`
	// Look is set if Data was opened for looking through. Then Obligations holds those that bind
	// any of its files, and Size and SHA256 are empty. Terms is that of the first terms agreed to.
	Look   bool   `json:"look,omitempty"`
	Signed []byte `json:"signed"`
}
