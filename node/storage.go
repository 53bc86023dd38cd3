package node

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/ipfs/go-datastore"
	"github.com/libp2p/go-libp2p/core/crypto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/backup"
	"github.com/tacnode/tacnode/internal/home"
	"github.com/tacnode/tacnode/internal/resources"
	"github.com/tacnode/tacnode/internal/rig"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/internal/store"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/node/internal/text"
)

// storage is where a node keeps things: its home, or what a rig has in its place.
type storage struct {
	key   crypto.PrivKey
	keys  rig.NextKeys
	store datastore.Batching
	db    *tables.DB
	// dir is for file contents, and is made when first needed.
	dir      string
	settings settings.Settings
	// restored is whether the home, when opened, held a backup not yet confirmed.
	restored bool
	close    func() error

	home *home.Home // nil on a rig
}

func (s *storage) folder(name string) resources.Folder {
	return resources.Folder(filepath.Join(s.dir, name))
}

// homeDir returns the home's folder, or on a rig the one for file contents.
func (s *storage) homeDir() string {
	if s.home == nil {
		return s.dir
	}
	return s.home.Dir
}

// pairingKey returns the key by which devices know the node. A rig's lasts only while the node runs.
func (s *storage) pairingKey() (key ed25519.PrivateKey, err error) {
	if s.home != nil {
		return s.home.PairingKey()
	}
	_, key, err = ed25519.GenerateKey(nil)
	return key, err
}

// Init makes an identity in a home, unless it has one, and returns the home's
// identity. An empty dir is the default home. [Open] does this by itself.
func Init(dir string, name tacnode.Name) (tacnode.Identity, error) {
	name, err := text.ParseIfSet(name, tacnode.ParseName)
	if err != nil {
		return tacnode.Identity{}, err
	}
	if identity, err := home.ReadIdentity(dir); !errors.Is(err, tacnode.ErrNotFound) {
		return identity, err
	}
	h, err := home.Open(dir)
	if err != nil {
		return tacnode.Identity{}, err
	}
	_, err = h.Key(name)
	if err = errors.Join(err, h.Close()); err != nil {
		return tacnode.Identity{}, err
	}
	return home.ReadIdentity(dir)
}

func openStorage(config Config) (s *storage, err error) {
	name, err := text.ParseIfSet(config.Name, tacnode.ParseName)
	if err != nil {
		return nil, err
	}
	listen := slices.Clone(config.Listen)
	for i := range listen {
		if listen[i], err = settings.ParseListen(listen[i]); err != nil {
			return nil, err
		}
	}
	if r := config.Rig; r != nil {
		s = &storage{
			key: r.Host.Peerstore().PrivKey(r.Host.ID()), store: r.Store, dir: r.Dir, settings: r.Settings, restored: r.Restored,
			keys: r.Keys, close: func() error { return nil },
		}
	} else if s, err = openHome(config.Home, name); err != nil {
		return nil, err
	}
	s.db, s.settings.Name = tables.New(s.store), cmp.Or(name, s.settings.Name)
	if len(listen) > 0 {
		s.settings.Listen = listen
	}
	if config.Relay {
		s.settings.Network.Server, s.settings.Network.NoRelay = true, false
	}
	return s, nil
}

func openHome(dir string, name tacnode.Name) (_ *storage, err error) {
	h, err := home.Open(dir)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			_ = h.Close()
		}
	}()
	s := &storage{home: h, keys: h, dir: h.Path(home.FilesDir), restored: h.Restored()}
	key, err := h.Key(name)
	if err != nil {
		return nil, err
	}
	if s.key, err = crypto.UnmarshalEd25519PrivateKey(key); err != nil {
		return nil, err
	}
	if s.settings, err = settings.Load(h.Dir); err != nil {
		return nil, err
	}
	// With a new, empty store the node would take all its files for leftovers.
	_, noStore := os.Stat(h.Path(home.StoreFile))
	if _, noFiles := os.Stat(s.dir); noFiles == nil && errors.Is(noStore, fs.ErrNotExist) {
		return nil, tacnode.Errorf(tacnode.ErrCorrupt, "the home %s has data but its store, %s, is gone: put it back, or run tacnode restore with your latest backup", h.Dir, home.StoreFile)
	}
	disk, err := store.Open(h.Path(home.StoreFile))
	if err != nil {
		return nil, err
	}
	s.store, s.close = disk, func() error { return errors.Join(disk.Close(), h.Close()) }
	return s, nil
}

// Backup writes the node's key, settings, store and data to w, encrypted under
// the passphrase. The node goes on working meanwhile.
func (n *Node) Backup(ctx context.Context, w io.Writer, passphrase string) error {
	disk, ok := n.storage.store.(*store.Store)
	if !ok || n.storage.home == nil {
		return tacnode.Errorf(tacnode.ErrInvalid, "a simulated node has no home to back up")
	}
	return backup.Write(ctx, w, passphrase, n.storage.home.Dir, disk, n.library)
}

// Restore reads a backup into a home on which no node runs. A wrong passphrase
// or a damaged backup changes nothing, and a home that another identity has used
// is refused. The restored node signs and grants nothing until [Node.ConfirmRestore].
func Restore(ctx context.Context, home string, r io.Reader, passphrase string) error {
	return backup.Restore(ctx, home, r, passphrase)
}

// ConfirmRestore ends the review that follows a restore: the node issues the edges
// that [Node.Edges] shows again, in a new epoch, and begins to grant by its policy.
// It fails if a contact has brought an edge that Edges has not shown yet.
func (n *Node) ConfirmRestore(ctx context.Context) error {
	if n.ready() == nil {
		return tacnode.Errorf(tacnode.ErrInvalid, "this node is not waiting for a restore to be confirmed")
	}
	n.sync.PullAll(ctx) // a last chance for a contact to bring a revocation that the backup lacks
	if err := n.account.ConfirmRestore(ctx); err != nil {
		return err
	}
	n.upkeep(ctx, true)
	if n.storage.home == nil {
		return nil
	}
	return n.storage.home.ConfirmRestored()
}
