package limits

import "time"

// Looking through data.
const (
	// Looks is how many looks of others are open at an owner, and StrangerLooks how many of those who are
	// neither contacts nor linked. Beyond LooksPerPeer, the one that a requester used longest ago makes room.
	Looks         = 256
	StrangerLooks = 128
	LooksPerPeer  = 8
	// OwnLooks is how many the node's user has open.
	OwnLooks = 64
	// A look ends LookIdle after its last use, and at an owner after LookLife in any case.
	LookIdle = 30 * time.Minute
	LookLife = 12 * time.Hour
	// PageAddress bounds an address that the page makes, such as that of a zip with its selected names.
	// RequestHead, which a daemon reads, leaves room for the cookies too.
	PageAddress = 448 << 10
	RequestHead = PageAddress + 64<<10
	// BrowseEntries is the most on one page, and SearchBytes bounds the words of a search.
	BrowseEntries = 1000
	SearchBytes   = 256
	// SortedEntries is the most that are kept sorted for further pages, and Sorters how many folders are sorted at once.
	SortedEntries = 500_000
	Sorters       = 2
	// Prefetched is the most thumbnails in one question, and PrefetchLife how long they wait to be read.
	Prefetched   = 100
	PrefetchLife = time.Minute
	// PresentFiles is the most files that one question about an upload names.
	PresentFiles = 10_000
	// ListedDirs is the most folders of the machine in one list.
	ListedDirs = 5000
)

// Previews.
const (
	// A picture with more than PictureBytes or PicturePixels has no preview.
	PictureBytes  = 64 << 20
	PicturePixels = 64 << 20
	// PreviewMakers are at work at once, and decode in PreviewMemory together. A picture that needs more has no preview.
	PreviewMakers = 2
	PreviewMemory = 512 << 20
	// PreviewWait bounds the wait for a turn, and PreviewTime the work. Together they are below SearchTime, which a requester waits.
	PreviewWait = 12 * time.Second
	PreviewTime = 15 * time.Second
	// ThumbnailBytes and ScreenBytes bound a preview from another node.
	ThumbnailBytes = 256 << 10
	ScreenBytes    = 8 << 20
	// PreviewCacheBytes bounds the previews on disk. Those of content that is gone are deleted within PreviewSweep.
	PreviewCacheBytes = 1 << 30
	PreviewSweep      = time.Minute
)
