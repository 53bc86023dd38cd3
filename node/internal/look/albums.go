package look

import (
	"context"
	"crypto/sha256"
	"fmt"
	"strings"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/node/internal/stored"
)

// seen is an album as it was when it was last opened.
type seen struct {
	Opened   bool      `json:"opened"`
	Files    int64     `json:"files"`
	Modified time.Time `json:"modified,omitzero"`
}

// seenKey is a hash, since a name may hold anything.
func seenKey(lookKey string) string { return fmt.Sprintf("/seen/%x", sha256.Sum256([]byte(lookKey))) }

// Albums asks the people around what they share, or with cached repeats their last answer.
func (ls *Looks) Albums(ctx context.Context, cached bool) (tacnode.Albums, error) {
	if !cached {
		shared, err := ls.Shared(ctx, nil)
		if err != nil {
			return tacnode.Albums{}, err
		}
		ls.mu.Lock()
		ls.shared, ls.asked = shared, ls.Now()
		ls.mu.Unlock()
	}
	ls.mu.Lock()
	shared, asked := ls.shared, ls.asked
	ls.mu.Unlock()
	albums := tacnode.Albums{Albums: []tacnode.Album{}, MayAdd: shared.MayAdd, Complete: shared.Complete, Asked: shared.Asked, NotAsked: shared.NotAsked, Missing: shared.Missing, Time: asked}
	for _, item := range shared.Items {
		then, err := stored.Load[seen](ctx, ls.Store, seenKey(keyOf(item.Owner, item.Data, item.Purposes)))
		if err != nil {
			return tacnode.Albums{}, err
		}
		// An owner who tells no times has the first release, and makes no previews.
		album := tacnode.Album{SharedItem: item, Cover: len(item.Obligations) == 0 && !item.AwaitsConsent && !item.Modified.IsZero(), Unseen: !then.Opened}
		if then.Opened {
			album.NewFiles = max(0, item.Files-then.Files)
			album.Changed = album.NewFiles > 0 || item.Modified.After(then.Modified)
		}
		albums.Albums = append(albums.Albums, album)
	}
	return albums, nil
}

// noteSeen remembers a whole album that is opened. The parts that the look leaves out count as seen too.
func (ls *Looks) noteSeen(ctx context.Context, l *look) {
	if strings.Contains(string(l.Data), "/") {
		return
	}
	now := seen{true, l.Files, l.Modified}
	ls.mu.Lock()
	for _, item := range ls.shared.Items {
		if len(l.LeftOut) > 0 && item.Owner == l.Owner && item.Files > now.Files && keyOf(item.Owner, item.Data, item.Purposes) == l.key {
			now.Files, now.Modified = item.Files, item.Modified
		}
	}
	ls.mu.Unlock()
	then, err := stored.Load[seen](ctx, ls.Store, seenKey(l.key))
	if err == nil && (!then.Opened || then.Files != now.Files || !then.Modified.Equal(now.Modified)) {
		err = stored.Save(ctx, ls.Store, seenKey(l.key), now)
	}
	if err != nil {
		ls.Log.Warn("an album was not noted as seen, and will look new", "error", err)
	}
}
