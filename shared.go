package tacnode

import "time"

// Shared is what the people around a node offer it.
type Shared struct {
	// Items are by owner, the nearest first, and then by name.
	Items []SharedItem `json:"items"`
	// MayAdd holds the folders that take files from this node.
	MayAdd []SharedPlace `json:"may_add,omitempty"`
	// Complete is false if there may be more, which Missing and NotAsked explain.
	Complete bool `json:"complete"`
	// Asked counts the owners who were tried, and NotAsked those for whom the budget did not last.
	Asked    int            `json:"asked"`
	NotAsked int            `json:"not_asked,omitempty"`
	Missing  []MissingOwner `json:"missing"`
}

// NearbyOwner is someone who was asked what they share.
type NearbyOwner struct {
	Owner PeerID `json:"owner"`
	// Nickname is set for a contact, and Claim for anyone else.
	Nickname Name   `json:"nickname,omitempty"`
	Claim    *Claim `json:"claim,omitempty"`
}

// SharedItem sums up what a request for one top-level name would get. A name has
// several items if its parts are for different purposes.
type SharedItem struct {
	NearbyOwner
	Data DataName `json:"data"`
	// Folder is set if the files lie below Data. Otherwise Data is the one file.
	Folder bool  `json:"folder"`
	Files  int64 `json:"files"`
	Size   int64 `json:"size"`
	// Modified is the time of the newest file. An owner with the first release does not tell it.
	Modified time.Time `json:"modified,omitzero"`
	Purposes []Purpose `json:"purposes"`
	// Obligations holds those that bind any of the files.
	Obligations []Obligation `json:"obligations"`
	// AwaitsConsent is as in an [Offer]: Data is a rule's name, and nothing in it is counted.
	AwaitsConsent bool `json:"awaits_consent,omitempty"`
}

// MissingOwner is someone who may share more than the items say.
type MissingOwner struct {
	NearbyOwner
	// Reached is set if they answered, but could not decide on, read or list everything.
	Reached bool `json:"reached"`
}
