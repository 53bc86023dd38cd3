package node

import (
	"errors"
	"io/fs"
	"os"
	"slices"

	"github.com/ipfs/go-datastore"
	"github.com/libp2p/go-libp2p/core/crypto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/home"
	"github.com/tacnode/tacnode/internal/rig"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/internal/store"
)

// premises is where a node lives: its home, or what a rig has in its place.
type premises struct {
	key   crypto.PrivKey
	store datastore.Batching
	// dir is for file contents, and is made when first needed.
	dir      string
	settings settings.Settings
	// restored is whether the home, when opened, held a backup not yet confirmed.
	restored bool
	close    func() error

	home *home.Home // nil on a rig
	keys rig.NextKeys
}

// Init makes an identity in a home, unless it has one, and returns the home's
// identity. An empty dir is the default home. [Open] does this by itself.
func Init(dir string, name tacnode.Name) (tacnode.Identity, error) {
	name, err := parseIfSet(name, tacnode.ParseName)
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

func openPremises(config Config) (*premises, error) {
	name, err := parseIfSet(config.Name, tacnode.ParseName)
	if err != nil {
		return nil, err
	}
	listen := slices.Clone(config.Listen)
	for i := range listen {
		if listen[i], err = settings.ParseListen(listen[i]); err != nil {
			return nil, err
		}
	}
	var p *premises
	if r := config.Rig; r != nil {
		p = &premises{
			key: r.Host.Peerstore().PrivKey(r.Host.ID()), store: r.Store, dir: r.Dir, settings: r.Settings, restored: r.Restored,
			keys: r.Keys, close: func() error { return nil },
		}
	} else if p, err = openHome(config.Home, name); err != nil {
		return nil, err
	}
	if name != "" {
		p.settings.Name = name
	}
	if len(listen) > 0 {
		p.settings.Listen = listen
	}
	return p, nil
}

func openHome(dir string, name tacnode.Name) (_ *premises, err error) {
	h, err := home.Open(dir)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			_ = h.Close()
		}
	}()
	p := &premises{home: h, keys: h, dir: h.Path(home.FilesDir), restored: h.Restored()}
	key, err := h.Key(name)
	if err != nil {
		return nil, err
	}
	if p.key, err = crypto.UnmarshalEd25519PrivateKey(key); err != nil {
		return nil, err
	}
	if p.settings, err = settings.Load(h.Dir); err != nil {
		return nil, err
	}
	// With a new, empty store the node would take all its files for leftovers.
	_, noStore := os.Stat(h.Path(home.StoreFile))
	if _, noFiles := os.Stat(p.dir); noFiles == nil && errors.Is(noStore, fs.ErrNotExist) {
		return nil, tacnode.Errorf(tacnode.ErrCorrupt, "the home %s has data but its store, %s, is gone: put it back, or run tacnode restore with your latest backup", h.Dir, home.StoreFile)
	}
	disk, err := store.Open(h.Path(home.StoreFile))
	if err != nil {
		return nil, err
	}
	p.store, p.close = disk, func() error { return errors.Join(disk.Close(), h.Close()) }
	return p, nil
}

// confirmRestored durably clears the mark that a restore left on the home.
func (p *premises) confirmRestored() error {
	if p.home == nil {
		return nil
	}
	return p.home.ConfirmRestored()
}
