package node

import (
	"context"
	"io"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/backup"
	"github.com/tacnode/tacnode/internal/store"
)

// Backup writes the node's key, settings, store and data to w, encrypted under
// the passphrase. The node goes on working meanwhile.
func (n *Node) Backup(ctx context.Context, w io.Writer, passphrase string) error {
	disk, ok := n.store.(*store.Store)
	if !ok || n.premises.home == nil {
		return tacnode.Errorf(tacnode.ErrInvalid, "a simulated node has no home to back up")
	}
	return backup.Write(ctx, w, passphrase, n.premises.home.Dir, disk, n.records.library)
}

// Restore reads a backup into a home on which no node runs. A wrong passphrase
// or a damaged backup changes nothing, and a home that another identity has used
// is refused. The restored node signs and grants nothing until [Node.ConfirmRestore].
func Restore(ctx context.Context, home string, r io.Reader, passphrase string) error {
	return backup.Restore(ctx, home, r, passphrase)
}
