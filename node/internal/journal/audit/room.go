package audit

import (
	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/tables"
)

// Room is what grants to strangers take up in the store, until they are pruned.
type Room struct {
	Bytes uint64 `json:"bytes"`
	// Told is set once the owner has a notice that it is used up.
	Told bool `json:"told,omitempty"`
}

const rooms tables.Table[Room] = "/audit/room"

const (
	strangers = "strangers"
	// entryOverhead stands for an entry's key and its share of the summaries and tallies.
	entryOverhead = 256
)

// StrangersRoom returns how much room grants to strangers have taken.
func StrangersRoom(tx *tables.Tx) (Room, error) {
	room, _, err := rooms.Get(tx, strangers)
	return room, err
}

// AppendCharged is Append for a grant to a stranger. It charges the entry, and
// all that the transaction has written before it, to the strangers' room.
func AppendCharged(tx *tables.Tx, grant tacnode.LogEntry) error {
	return permanent.append(tx, grant, entryOverhead+tx.Written())
}

// NoteTold sets [Room.Told], until strangers get a grant again.
func NoteTold(tx *tables.Tx) error {
	return changeRoom(tx, func(room *Room) { room.Told = true })
}

func takeRoom(tx *tables.Tx, bytes uint64) error {
	return changeRoom(tx, func(room *Room) { room.Bytes, room.Told = room.Bytes+bytes, false })
}

func changeRoom(tx *tables.Tx, change func(*Room)) error {
	room, err := StrangersRoom(tx)
	if err != nil {
		return err
	}
	change(&room)
	return rooms.Put(tx, strangers, room)
}
