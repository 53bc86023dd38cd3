package tacnode

import (
	"io"
	"time"
)

// LookID names a look while it is open. It cannot be guessed.
type LookID string

// LookRequest asks to look through some data: to browse it, and to see previews and files.
type LookRequest struct {
	// Owner is empty for this node's own data, and then Data may be empty too, for all of it.
	Owner    Name      `json:"owner,omitempty"`
	Data     DataName  `json:"data,omitempty"`
	Purposes []Purpose `json:"purposes,omitempty"`
	// Agreements agrees to these, as [Look.LeftOut] offered them.
	Agreements []Agreement `json:"agreements,omitempty"`
	// Partly opens the look although a part of the data still needs an agreement.
	Partly bool `json:"partly,omitempty"`
	// Delivery opens, in place of an owner's data, the files that wait under that entry of the inbox.
	Delivery NoticeID `json:"delivery,omitempty"`
}

// Look is data that is open for browsing. At another owner it is one agreement, one entry in their log and one notice.
type Look struct {
	// ID is empty if nothing has been opened. LeftOut then says why.
	ID    LookID   `json:"id"`
	Owner PeerID   `json:"owner"`
	Data  DataName `json:"data"`
	Own   bool     `json:"own"`
	Files int64    `json:"files"`
	Size  int64    `json:"size"`
	// Modified is the time of the newest file, if the owner tells it.
	Modified time.Time `json:"modified,omitzero"`
	// Obligations holds those that bind any of the files.
	Obligations []Obligation `json:"obligations"`
	LeftOut     []LeftOut    `json:"left_out"`
	Receipt     ReceiptID    `json:"receipt,omitempty"`
	// IconsOnly is set if the owner's tacnode knows no looks. It makes no previews, and each file that is read is a request.
	IconsOnly bool `json:"icons_only,omitempty"`
	// Complete is false if the owner could not decide on all that lies there.
	Complete bool `json:"complete"`
}

// Order is what entries are sorted by. Folders come first in each.
type Order string

// The orders.
const (
	ByName     Order = "name"
	ByModified Order = "modified"
	BySize     Order = "size"
)

// BrowseRequest asks for one page of a folder's children, or of a search in it.
type BrowseRequest struct {
	Look LookID `json:"look"`
	// Folder is a whole name, and by default the look's.
	Folder DataName `json:"folder,omitempty"`
	// Search finds, at any depth, the names that hold all its words.
	Search     string `json:"search,omitempty"`
	Sort       Order  `json:"sort,omitempty"`
	Descending bool   `json:"descending,omitempty"`
	Offset     int    `json:"offset,omitempty"`
	// Limit is 200 by default, and at most 1,000.
	Limit int `json:"limit,omitempty"`
	// Prefetch has the node fetch the thumbnails of so many of the first entries in one go, at most 100.
	Prefetch int `json:"prefetch,omitempty"`
}

// BrowsePage is some of a folder's entries.
type BrowsePage struct {
	Entries []Entry `json:"entries"`
	Offset  int     `json:"offset"`
	// Total counts the entries on all pages. Files and Size count all that is below the folder.
	Total int   `json:"total"`
	Files int64 `json:"files"`
	Size  int64 `json:"size"`
	// View changes with anything below the folder. Pages with different views do not fit together.
	View Version `json:"view,string"`
	// Served is set if the folder is the user's own and is served in place, so that nothing can be put into it.
	Served bool `json:"served,omitempty"`
}

// EntryKind is what an entry seems to be, by its name.
type EntryKind string

// The kinds of entry.
const (
	KindFolder  EntryKind = "folder"
	KindPicture EntryKind = "picture"
	KindVideo   EntryKind = "video"
	KindSound   EntryKind = "sound"
	KindText    EntryKind = "text"
	KindOther   EntryKind = "other"
)

// Entry is a file, or a folder with the sums of the files below it.
type Entry struct {
	Name     DataName  `json:"name"`
	Kind     EntryKind `json:"kind"`
	Size     int64     `json:"size"`
	Modified time.Time `json:"modified,omitzero"`
	Version  Version   `json:"version,omitempty,string"`
	Files    int64     `json:"files,omitempty"`
	// Cover is a picture in the folder that should have a preview.
	Cover DataName `json:"cover,omitempty"`
	// Preview is set if the file should have previews.
	Preview bool `json:"preview,omitempty"`
	// Served is set for what is this node's own, and in a folder that is served in place.
	Served bool `json:"served,omitempty"`
}

// Form is how a file is read in a look.
type Form string

// The forms. Previews are upright JPEGs without metadata.
const (
	// FormThumbnail is a preview of at most 400 pixels a side, and FormScreen of at most 1,920.
	FormThumbnail Form = "thumbnail"
	FormScreen    Form = "screen"
	// FormOriginal is the file, or a range of it, as part of the look.
	FormOriginal Form = "original"
	// FormDownload is the whole file, by a request of its own with a receipt for its hash.
	FormDownload Form = "download"
)

// IsPreview reports whether the form is made from the file.
func (f Form) IsPreview() bool { return f == FormThumbnail || f == FormScreen }

// ReadRequest asks for a file in a look. One that has no preview is an [errors.ErrUnsupported].
type ReadRequest struct {
	Look LookID   `json:"look"`
	Name DataName `json:"name"`
	Form Form     `json:"form"`
	// Offset and Length choose a range of [FormOriginal]. A negative Offset counts from the end, and no Length is all the rest.
	Offset int64 `json:"offset,omitempty"`
	Length int64 `json:"length,omitempty"`
}

// Content is a preview, a file or a range of one, on its way. The caller must close it.
type Content struct {
	ContentInfo
	io.ReadCloser
}

// ContentInfo describes [Content].
type ContentInfo struct {
	// Type is a media type that a browser can show safely, or else application/octet-stream.
	Type string `json:"type"`
	// Size is that of the whole. Length bytes of it come, from Offset on.
	Size   int64 `json:"size"`
	Offset int64 `json:"offset"`
	Length int64 `json:"length"`
	// Ranges is false if the whole comes, whatever range is asked for.
	Ranges  bool    `json:"ranges,omitempty"`
	Version Version `json:"version,omitempty,string"`
	// Retained is set under a retain obligation: no cache may keep the content.
	Retained bool `json:"retained,omitempty"`
}

// ZipRequest asks for a folder of a look as one archive.
type ZipRequest struct {
	Look LookID `json:"look"`
	// Folder is a whole name, and by default the look's. Names in the archive are relative to it.
	Folder DataName `json:"folder,omitempty"`
	// Names selects files and folders below Folder. With none, all is taken.
	Names []DataName `json:"names,omitempty"`
}

// CoverRequest asks for the thumbnail of one picture in an album that comes under no obligation.
type CoverRequest struct {
	Owner    Name      `json:"owner"`
	Data     DataName  `json:"data"`
	Purposes []Purpose `json:"purposes"`
}

// Albums is [Shared], with what is new.
type Albums struct {
	Albums []Album `json:"albums"`
	// MayAdd holds the folders that take files from this node, whether or not they are in an album.
	MayAdd   []SharedPlace  `json:"may_add"`
	Complete bool           `json:"complete"`
	Asked    int            `json:"asked"`
	NotAsked int            `json:"not_asked,omitempty"`
	Missing  []MissingOwner `json:"missing"`
	// Time is when the owners were asked. It is zero if they have not been since the node started.
	Time time.Time `json:"time,omitzero"`
}

// Album is something that another owner shares with this node.
type Album struct {
	SharedItem
	// Cover is set if a cover can be asked for: nothing in the album needs an agreement.
	Cover bool `json:"cover,omitempty"`
	// Unseen is set if no look at it has been opened. NewFiles and Changed say what has happened since the last.
	Unseen   bool  `json:"unseen,omitempty"`
	NewFiles int64 `json:"new_files,omitempty"`
	Changed  bool  `json:"changed,omitempty"`
}
