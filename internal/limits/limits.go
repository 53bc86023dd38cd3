// Package limits holds the main bounds on the work, memory and traffic that peers can
// cause a node. Bounds on a file format or an HTTP request are beside the code that reads it.
package limits

import "time"

// Records.
const (
	// Edges is the most certificates that one node issues, and the most it accepts.
	Edges = 8192
	// Pending is the most certificates that wait for acceptance, and
	// EdgesPerPair the most that one issuer can have for one subject.
	Pending      = 256
	EdgesPerPair = 32
	// PendingBytes bounds one stranger's certificates, each with its status.
	PendingBytes = 32 << 10
	// RecordBytes bounds one signed record. A status of Edges scattered serials fits.
	RecordBytes = 128 << 10
	// EdgeBytes bounds a certificate or an acceptance.
	EdgeBytes = 1 << 10
	// Purposes is the most that one request names, Obligations the most it agrees to.
	Purposes    = 256
	Obligations = 16
	// FolderObligations is the most that a request for a folder agrees to, and ReceiptGroups
	// the most different sets of them in its receipt. With both, that fits in RecordBytes.
	FolderObligations = 64
	ReceiptGroups     = 256
	// ProofFileBytes bounds a file of receipts or proofs that is verified.
	ProofFileBytes = 256 << 20
	// TermsBytes bounds the terms that a requester is shown.
	TermsBytes = 256 << 10
	// CachedIssuers is the most lists and statuses kept of nodes that are not linked.
	CachedIssuers = 16384
	// CachedEdges is the most certificates in those lists together.
	CachedEdges = 100_000
	// ServedVersions is how many of its earlier lists a node remembers, to send only what has changed since.
	ServedVersions = 64
)

// Time.
const (
	// Skew is how far ahead another node's clock may be.
	Skew = 5 * time.Minute
	// Recheck is how long the attempt to recheck a status holds.
	Recheck = time.Minute
	// Poll is the longest between two pulls from a linked node that is out of step,
	// or has no GossipSub stream. It is below Recheck, so that decisions seldom wait.
	Poll = 45 * time.Second
	// CheckMemory is the longest that a check is answered from a cache.
	CheckMemory = time.Second
	// Prompt is how long a requester may take to agree before their refusal is logged, and
	// Prompts how many may be doing so.
	Prompt  = 10 * time.Minute
	Prompts = 1024
	// NoteBytes is the size of the note on a breach.
	NoteBytes = 2048
	// EventBacklog is how far a watcher may fall behind before it loses events.
	EventBacklog = 256
	// SameListing is how long repeated listings share an entry in the log.
	SameListing = 24 * time.Hour
	// After announcing to more than FreeFollowers, a node rests FollowerRest for each further one,
	// and at most AnnounceRest, before it announces anything but a revocation.
	FreeFollowers = 16
	FollowerRest  = 20 * time.Millisecond
	AnnounceRest  = time.Second
	// Heartbeat is the longest that a running node goes without a new status.
	Heartbeat = time.Hour
	// Dial bounds the wait for a third party, Call a whole question to one.
	Dial = 3 * time.Second
	Call = 8 * time.Second
	// DialOwner bounds the wait for the other end of a request, who may be behind a relay.
	DialOwner = 20 * time.Second
	// Idle is the longest wait for a message that is due at once, or for more data.
	Idle = 10 * time.Second
	// KeepAlive is how long a connection to the API stays open without a call.
	KeepAlive = 2 * time.Minute
	// Stall is the longest that an owner waits for a requester to take more data.
	Stall = 5 * time.Minute
	// Renewal is the shortest time between two statuses that others ask for.
	Renewal = 10 * time.Second
	// Impact bounds the search for those whom a change of policy affects.
	Impact = 5 * time.Second
	// EdgeImpact bounds it for a change of edges and for new data, which must stay quick.
	EdgeImpact = 500 * time.Millisecond
	// Exchange bounds a request up to its decision: one search by each side.
	Exchange = 2*SearchTime + Idle
)

// Searches.
const (
	// SearchPeers and SearchTime are the budget of one search.
	SearchPeers = 4096
	SearchTime  = 30 * time.Second
	// OfflineDepth is how deep an allow condition may be and still be met while everyone in the middle is away.
	OfflineDepth = 3
	// Redecisions is how often a grant is decided again, when the policy or the edges change under it.
	Redecisions = 8
	// SearchParallel is how many peers a search asks at once, and SearchDials how many it dials.
	SearchParallel = 32
	SearchDials    = 128
	// SearchSockets is how many TCP addresses all searches dial at once, of the 160 that libp2p does.
	SearchSockets = 144
	// Marks is the most keyed hashes in one request, MarksPerMessage in one message.
	Marks           = 1 << 18
	MarksPerMessage = 1 << 12
	// ShownLinks is the most signed edges that a requester shows in one request.
	ShownLinks = 2048
	// RememberedLinks is the most that it shows unasked, because they worked before.
	RememberedLinks = 64
	// Wants is the most edge types that a hint names.
	Wants = 256
	// WantedPerFetch is the most statuses and lists that one question asks for.
	WantedPerFetch = 256
	// BrowsedQuestions is the most decisions that a listing weighs, and
	// Evaluations the most that an impact report does.
	BrowsedQuestions = 1 << 15
	Evaluations      = 1 << 20
	// EdgeEvaluations is the most for a change of edges, apart from those about the person named.
	EdgeEvaluations = 1 << 16
	// Remembered is the most entries in each cache of peers, paths and decisions.
	Remembered = 16384
)

// Collecting the lists that deep rules need.
const (
	// There is a round every CollectRound, with a list for each CollectPace since the last.
	CollectRound = 2 * time.Minute
	CollectPace  = time.Second
	// CollectDial is the time between two rounds that dial.
	CollectDial = 30 * time.Minute
	// CollectAgain is the age at which a list is collected anew.
	CollectAgain = 24 * time.Hour
)

// Listings and folders.
const (
	// PageItems is the most files on one page of a listing, and ListedItems in a listing
	// for a node that knows no pages. ListedElements counts their purposes and obligations too.
	PageItems      = 5000
	ListedItems    = 20_000
	ListedElements = 8 * ListedItems
	// ListingBytes bounds the memory of a listing that is gathered from its pages.
	ListingBytes = 48 << 20
	// FolderFiles and ManifestBytes bound the files of one grant. Another request gets the rest.
	FolderFiles   = 200_000
	ManifestBytes = 32 << 20
	// HeldFiles is the most that a requester says it has. Up to ListedVersions are
	// named in the request, and VersionsPerMessage in one message after it.
	HeldFiles          = 1 << 22
	ListedVersions     = 128
	VersionsPerMessage = 8192
	// Buckets is the most sums by which two nodes compare what they have.
	Buckets = 4096
	// LeftOutParts is the most parts of a folder that one answer or one request for consent
	// names, and LeftOutBytes bounds their terms.
	LeftOutParts = 64
	LeftOutBytes = 4 << 20
	// ChunkBytes is the most of a file that is sent before the decision is looked at again.
	ChunkBytes = 256 << 10
	// TransferSearch bounds the search of a decision in mid-transfer, while the requester waits.
	TransferSearch = SearchTime / 2
)

// Following.
const (
	// Waiters is how many followers wait on a node at once. StrangerWaiters of them may be neither
	// contacts nor linked, and WaitersPerPeer one node's. The others poll, every FollowPoll.
	Waiters         = 1024
	StrangerWaiters = 512
	WaitersPerPeer  = StreamsPerPeer / 2
	FollowPoll      = time.Minute
	// Wait is the longest that a follower waits before it asks again.
	Wait = time.Hour
	// FollowRetry is the first pause after a failure. It doubles up to FollowBackoff.
	FollowRetry   = 2 * time.Second
	FollowBackoff = 2 * time.Minute
	// A follower makes FollowBurst updates in a row, and then one a second.
	FollowBurst = 10
	// NewsBurst is how long after one change the next joins its notice.
	NewsBurst = 10 * time.Minute
	// Follows is the most folders that a node follows.
	Follows = 256
)

// Asking the people around a node what they share, within SearchTime.
const (
	// NearbyOwners is the most who are asked, and whose addresses are kept.
	NearbyOwners = 1024
	// NearbyDial bounds the wait for one to connect, and NearbyAnswer all that is done for one.
	NearbyDial   = 5 * time.Second
	NearbyAnswer = 15 * time.Second
	// SummaryItems is the most top-level names that one owner sums up, and SharedItems
	// about the most that are kept of all owners together.
	SummaryItems = 256
	SharedItems  = 8192
	// SummaryPurposes is the most purposes in one of them, unless the user has named more.
	SummaryPurposes = 16
)

// Traffic.
const (
	// QuestionBytes bounds a message that a stranger may send unasked.
	QuestionBytes = 128 << 10
	// ShowBytes bounds all the signed edges that a requester shows once it has met the owner. UnmetBytes
	// bounds those in its request, and those until then.
	ShowBytes  = 4 << 20
	UnmetBytes = 16 << 10
	// AnswerBytes bounds an answer to this node's own question.
	AnswerBytes = 16 << 20
	// Two bytes on the wire can stand for an empty element that takes a hundred in memory.
	// So a message may have FreeElements, and one more for each BytesPerElement of its size.
	FreeElements    = 2048
	BytesPerElement = 16
	// AddressBytes bounds a signed address record, and Addresses what is dialled of it.
	AddressBytes = 4 << 10
	Addresses    = 16
	// Connections is the most that are open; above SpareConnections, those with
	// strangers are closed. ConnectionsPerIP leaves room for an office behind one NAT.
	Connections      = 4096
	SpareConnections = 400
	ConnectionsPerIP = 128
	// StreamsPerPeer is how many questions of one peer are served at once, and
	// StrangerStreams how many of all who are not contacts or linked.
	// WaitingStrangers more of theirs wait for a turn.
	StreamsPerPeer   = 32
	StrangerStreams  = 96
	WaitingStrangers = 64
	// KnownWindowBytes is how much a known peer may send ahead on a new stream over TCP. For others it is 256 KiB.
	KnownWindowBytes = 1 << 20
	// GuestStreams is further places, for strangers whose last request was granted.
	GuestStreams = 128
	// StrangerRate and KnownRate are questions a second from one peer, after a Burst.
	StrangerRate = 50
	KnownRate    = 2000
	Burst        = 200
	// AllStrangersRate is how many streams all strangers together open in a second, over TCP,
	// and AllStrangersStreams how many they have open that are not being served yet.
	AllStrangersRate    = 1000
	AllStrangersStreams = 160
)

// What requests leave behind on the owner's disk.
const (
	// StrangerRefusals is how many of the newest refusals of strangers the log
	// keeps. Grants, and refusals of contacts and linked nodes, stay until they are pruned.
	StrangerRefusals = 10_000
	// StrangerLogBytes is the room for grants to strangers, with their receipts, unless the settings give another.
	StrangerLogBytes = 128_000_000
	// TidyRows is how many records one write moves or prunes, while grants wait.
	TidyRows = 1024
	// A refusal is logged by itself, and not just counted, within a budget: for one known peer
	// KnownRefusalBurst and for one stranger StrangerRefusalBurst, then one every RefusalInterval; for all
	// strangers together SharedRefusalBurst, then one every SharedRefusalInterval.
	KnownRefusalBurst     = 1000
	StrangerRefusalBurst  = 200
	RefusalInterval       = 10 * time.Second
	SharedRefusalBurst    = 1000
	SharedRefusalInterval = time.Second
	// RefusalBudgets is how many strangers' budgets are remembered.
	RefusalBudgets = 4096
	// A logged refusal is cut to this many purposes, and bytes of explanation.
	LoggedPurposes    = 8
	LoggedExplanation = 1024
	// Notices is how many of the newest notices the inbox and the outbox keep, besides
	// the newest StrangerNotices of those that strangers cause.
	Notices         = 10_000
	StrangerNotices = 1000
	// Consents is the most requests that wait for consent. A stranger's is taken
	// only while fewer than StrangerConsents wait.
	Consents         = 1024
	StrangerConsents = 128
	ConsentsPerPeer  = 32
)

// Meeting, finding and relaying.
const (
	// Invitations is the most that are open at once, and InvitationLife the longest that one lasts.
	Invitations    = 256
	InvitationLife = 30 * 24 * time.Hour
	// CodeBytes bounds the text of an invitation.
	CodeBytes = 8 << 10
	// Hints is how many peers' addresses from tac:// links and the local network are remembered.
	Hints = 1024
	// Guides is how many linked nodes are asked where a peer is.
	Guides = 4
	// DirectoryRecords is the most address records that a node holds for the DHT,
	// and DirectoryLife how long it holds one.
	DirectoryRecords = 2048
	DirectoryLife    = 24 * time.Hour
	// RelayedBytes, in each direction, and RelayedTime end one relayed connection.
	RelayedBytes = 16 << 30
	RelayedTime  = 24 * time.Hour
	// RelayedContacts is how many contacts a node relays for at once, and
	// RelayedConnections how many connections it carries to or from one peer.
	RelayedContacts    = 1024
	RelayedConnections = 256
)

// Tickets to an owner's web site.
const (
	// TicketLife is how long a link works, and PassLife the cookie that it becomes.
	TicketLife = 5 * time.Minute
	PassLife   = 12 * time.Hour
	// Passes is the most tickets and passes that are kept. A stranger gets one only
	// while there are fewer than StrangerPasses. A visitor's oldest makes room.
	Passes           = 4096
	StrangerPasses   = 2048
	PassesPerVisitor = 16
	// PassesPerCookie is the most that a browser holds, and PassBytes bounds the signed edges in one.
	PassesPerCookie = 8
	PassBytes       = 256 << 10
	// One visitor's requests can make the owner ask others VisitBurst times, and
	// then once every VisitInterval.
	VisitBurst    = 200
	VisitInterval = time.Second
	// An answer that is still open is decided again every VisitRecheck, and is ended if
	// that takes more than VisitRecheckTimeout.
	VisitRecheck        = time.Second
	VisitRecheckTimeout = 30 * time.Second
)

// The user's own folders.
const (
	// ServedFolders is the most that are served in place. ServedFiles is the most files and
	// folders in one of them or in one put, and Excludes the most patterns.
	ServedFolders = 64
	ServedFiles   = 1_000_000
	Excludes      = 256
	// FeedFiles is the most files that a device tells of, or is asked for, in one call.
	FeedFiles = 4096
	// A device sends the content of up to FeedFiles files, or FeedBytes, in one call.
	FeedBytes = 64 << 20
	// FedMoves is how many moves of one file a device remembers for its node.
	FedMoves = 6
	// ListedSkips is the most left-out files that are named for one folder.
	ListedSkips = 1000
	// A folder remembers where its newest GoneFiles were, for GoneLife.
	GoneFiles = 100_000
	GoneLife  = 90 * 24 * time.Hour
)

// The user's own devices.
const (
	// Devices is the most that are paired with a node, and the most codes that are open.
	Devices = 32
	// DeviceCodeLife is how long a code works by default, and DeviceCodeLongest at most.
	DeviceCodeLife    = time.Hour
	DeviceCodeLongest = 24 * time.Hour
	// DeviceStreams is how many calls of one device are served at once.
	DeviceStreams = 4 * StreamsPerPeer
	// DeviceWaiters of those may be followers that wait. The device's others poll.
	DeviceWaiters = DeviceStreams / 4
	// A device's daemon seeks its node again after DeviceRetry, which doubles up to DeviceBackoff.
	DeviceRetry   = 250 * time.Millisecond
	DeviceBackoff = 15 * time.Second
	// DeviceDial bounds a device's search for its node.
	DeviceDial = 10 * time.Second
	// DeviceGuides is how many of the node's contacts a device may ask for the way.
	DeviceGuides = 8
	// An entry of a device's log has at most ChangeBytes of its request, and ChangeNames names of files.
	ChangeBytes = 4 << 10
	ChangeNames = 1000
)

// Changing keys.
const (
	// FormerKeys is the most keys that one node has had before its present one.
	FormerKeys = 16
	// Successors is the most keys that a node remembers as following one key.
	Successors = 4 * FormerKeys
)

// BackupWorkFactor is the base-2 logarithm of scrypt's cost for a backup's passphrase: age's
// default, which takes 256 MiB. A file that asks for more is refused.
const BackupWorkFactor = 18
