package inplace

import (
	"bytes"

	"github.com/tacnode/tacnode/internal/tables"
)

// When an identity moves house, the folders that it served in place stay on the old machine, which then feeds them.

// CopyToDevice copies the indexes of a node's folders in place to the store of the device that its machine becomes.
func CopyToDevice(node, device *tables.Tx) error {
	stored, err := records.All(node)
	if err != nil {
		return err
	}
	var all pageSet
	for page := range all {
		all[page] = true
	}
	for _, r := range stored {
		if r.Feed != nil {
			continue
		}
		x, err := load(node, r)
		if err != nil {
			return err
		}
		for _, e := range x.entries { // what is not served is the node's to say
			e.Hold, e.From, e.NoReshare = 0, "", false
		}
		x.Holds = nil
		if err := x.save(device, &all); err != nil {
			return err
		}
	}
	return nil
}

// LeaveToDevice turns the folders in place into copies that wait for their content. What is held back stays so.
func LeaveToDevice(tx *tables.Tx) error {
	stored, err := records.All(tx)
	for _, r := range stored {
		if r.Feed == nil && err == nil {
			r.Dir, r.Feed = "", &feed{Dir: r.Dir, Sums: bytes.Repeat([]byte{0xff}, pageCount*sumBytes)} // no page is as the device has it
			err = records.Put(tx, r.Data.Key(), r)
		}
	}
	return err
}
