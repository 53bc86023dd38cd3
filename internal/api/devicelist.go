package api

// deviceAccess is what a route is to a device. The zero value is closed.
type deviceAccess int

const (
	// reads changes nothing.
	reads deviceAccess = iota + 1
	// changes is in the device's log before it is carried out, unless it is a dry run.
	changes
	// feeds is logged by [LogFeed], once for all the files of a scan that found changes.
	feeds
)

// openToDevices lists the daily work. All other routes are closed to devices. One belongs here only if
// it neither takes nor tells a path on the node's disk, and does not reach the identity key, backups, the
// token, the settings, other devices or the log's pruning.
var openToDevices = map[string]deviceAccess{
	"/v1/identity": reads,
	"/v1/status":   reads,
	"/v1/health":   reads,
	"/v1/events":   reads,

	"/v1/contacts":           reads,
	"/v1/contacts/add":       changes,
	"/v1/contacts/remove":    changes,
	"/v1/contacts/rename":    changes,
	"/v1/invitations/make":   changes,
	"/v1/invitations/cancel": changes,
	"/v1/invitations/join":   changes,
	"/v1/key/changes":        reads,
	"/v1/key/confirm":        changes,

	"/v1/edges":         reads,
	"/v1/edges/pending": reads,
	"/v1/edges/known":   reads,
	"/v1/edges/vouch":   changes,
	"/v1/edges/revoke":  changes,
	"/v1/edges/accept":  changes,
	"/v1/edges/edit":    changes,
	"/v1/edges/decline": changes,

	"/v1/resources/list":     reads,
	"/v1/resources/contents": reads,
	"/v1/resources/content":  changes,
	"/v1/resources/batch":    changes,
	"/v1/resources/remove":   changes,
	"/v1/resources/mkdir":    changes,
	"/v1/resources/present":  reads,
	"/v1/resources/progress": reads,
	"/v1/resources/move":     changes,

	"/v1/feeds":          reads,
	"/v1/feeds/update":   feeds, // the path in it is the device's own
	"/v1/feeds/content":  feeds,
	"/v1/feeds/stop":     changes,
	"/v1/follows/owner":  reads,
	"/v1/follows/wait":   reads,
	"/v1/follows/update": changes,

	"/v1/policy":         reads,
	"/v1/policy/outline": reads,
	"/v1/policy/shares":  reads,
	"/v1/policy/groups":  reads,
	"/v1/policy/edit":    changes,
	"/v1/check":          reads,
	"/v1/who":            reads,
	"/v1/readers":        reads,
	"/v1/link":           reads,
	"/v1/link/read":      reads,

	"/v1/offers":        reads,
	"/v1/offers/page":   reads,
	"/v1/offers/nearby": reads,
	"/v1/get":           changes,
	"/v1/get/folder":    changes,
	"/v1/ticket":        changes,

	"/v1/looks/open":   changes, // it may agree to obligations
	"/v1/looks/close":  reads,
	"/v1/looks/browse": reads,
	"/v1/looks/read":   changes, // only a download, which is a get
	"/v1/looks/zip":    changes,
	"/v1/albums":       reads,
	"/v1/albums/cover": reads,

	"/v1/send":                changes,
	"/v1/inbox/delivery":      reads,
	"/v1/inbox/delivery/file": reads,

	"/v1/log":               reads,
	"/v1/log/verify":        reads,
	"/v1/log/export":        reads,
	"/v1/log/export/verify": reads,
	"/v1/devices/log":       reads, // its own only
	"/v1/inbox":             reads,
	"/v1/inbox/answers":     reads,
	"/v1/inbox/answer":      changes,
	"/v1/inbox/allow":       changes,
	"/v1/inbox/undo":        changes,

	"/v1/receipts":        reads,
	"/v1/receipts/find":   reads,
	"/v1/receipts/copy":   reads,
	"/v1/receipts/proof":  reads,
	"/v1/receipts/breach": changes,
	"/v1/reputation":      reads,
}

// OpenToDevices reports whether a device may call the route.
func (route Route) OpenToDevices() bool { return openToDevices[route.Path] != 0 }
