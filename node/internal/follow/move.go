package follow

import (
	"slices"

	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
)

// When an identity moves house, the folders that it followed stay on the old machine, which goes on with them.

// CopyToDevice copies a node's followed folders to the store of the device that its machine becomes. Open terms are asked about anew.
func CopyToDevice(node, device *tables.Tx) error {
	stored, err := records.All(node)
	for _, r := range stored {
		r.Offers, r.News = slices.DeleteFunc(r.Offers, func(o offer) bool { return o.Notice != "" }), news{}
		if err == nil {
			err = records.Put(device, r.id(), r)
		}
	}
	return err
}

// LeaveToDevice forgets the followed folders.
func LeaveToDevice(tx *tables.Tx) error {
	stored, err := records.All(tx)
	for _, r := range stored {
		r.delete(tx)
	}
	return err
}

func (r *record) delete(tx *tables.Tx) {
	for _, o := range r.Offers {
		inbox.Withdraw(tx, o.Notice)
	}
	records.Delete(tx, r.id())
}
