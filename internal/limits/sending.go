package limits

import "time"

// Deliveries from others.
const (
	// DeliveryEntries is the most files and folders in one delivery, and DeliveryNameBytes bounds their names.
	DeliveryEntries   = 100_000
	DeliveryNameBytes = 8 << 20
	// EntryRoom is the least that a file or a folder counts for against a quota.
	EntryRoom = 4096
	// Arriving is how many deliveries come in at once, with ArrivingEntries together. ArrivingFromStrangers of
	// them may be from those who are neither contacts nor linked, and ArrivingPerPeer from one node.
	Arriving              = 32
	ArrivingFromStrangers = 24
	ArrivingPerPeer       = 4
	ArrivingEntries       = 2 * DeliveryEntries
	// Deliveries is the most that are unfinished or wait for a yes, with the same two shares.
	Deliveries         = 1024
	StrangerDeliveries = 512
	DeliveriesPerPeer  = 64
	// TakenDeliveries is the most that lie in the folder of one rule.
	TakenDeliveries = 10_000
	// A sender must bring PaceBytes within each PaceTime that the owner waits for it.
	PaceBytes = 16 << 10
	PaceTime  = 15 * time.Second
	// CheckpointBytes is how much arrives between two syncs. A kill loses that, and what was being synced.
	CheckpointBytes = 16 << 20
	// UnfinishedLife is how long a delivery can be resumed, and ReviewLife how long one waits for a yes.
	UnfinishedLife = 7 * 24 * time.Hour
	ReviewLife     = 30 * 24 * time.Hour
	// Places is the most folders to add to that a listing names, and DeliveryPage the most files on one page of a delivery.
	Places       = 256
	DeliveryPage = 1000
)
