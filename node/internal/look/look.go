// Package look keeps the looks that the node's user has open, at its own data and at others', so
// that both are browsed, read and zipped in one way. It also knows which albums are new.
package look

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/browse"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/internal/preview"
	"github.com/tacnode/tacnode/internal/resources"
	"github.com/tacnode/tacnode/node/internal/env"
	"github.com/tacnode/tacnode/node/internal/request"
	"github.com/tacnode/tacnode/node/internal/text"
)

// source is where a look's data is. Its methods take requests that have been checked.
type source interface {
	browse(context.Context, tacnode.BrowseRequest) (tacnode.BrowsePage, error)
	read(context.Context, tacnode.ReadRequest) (*tacnode.Content, error)
	// zip adds the files that the archive wants. It fails if it has to leave one out.
	zip(context.Context, *archive) error
}

// Config is what looks are made from.
type Config struct {
	Requester  *request.Requester
	Library    *resources.Library
	Deliveries Deliveries
	Previews   *preview.Previews
	Pages      *browse.Pages
	// Shared asks the people around, and Ready says why nobody may be asked.
	Shared func(context.Context, []tacnode.Purpose) (tacnode.Shared, error)
	Ready  func() error
}

// Looks is safe for concurrent use.
type Looks struct {
	*env.Env
	Config

	mu   sync.Mutex
	open map[tacnode.LookID]*look
	// shared is the last answer of the people around, and asked its time.
	shared tacnode.Shared
	asked  time.Time
	// swept is when the previews last were, and sweptAt one more than the count of changes then.
	swept   time.Time
	sweptAt uint64
}

type look struct {
	tacnode.Look
	source
	// key is the same for looks at the same data for the same purposes. They share an id.
	key  string
	used time.Time
}

// New returns a node's looks, with none open.
func New(e *env.Env, config Config) *Looks {
	return &Looks{Env: e, Config: config, open: map[tacnode.LookID]*look{}}
}

// Open opens a look, or opens one again.
func (ls *Looks) Open(ctx context.Context, r tacnode.LookRequest) (_ tacnode.Look, err error) {
	owner := ls.ID
	if r.Owner != "" {
		if owner, err = ls.Requester.LookUpOwner(r.Owner); err != nil {
			return tacnode.Look{}, err
		}
	}
	if r.Data, err = text.ParseIfSet(r.Data, tacnode.ParseDataName); err != nil {
		return tacnode.Look{}, err
	} else if r.Purposes, err = text.ParsePurposes(r.Purposes); err != nil {
		return tacnode.Look{}, err
	}
	r.Owner = tacnode.Name(peerid.Text(owner))
	l := &look{key: keyOf(peerid.Text(owner), r.Data, r.Purposes)}
	switch {
	case r.Delivery != "" && owner != ls.ID:
		err = tacnode.Errorf(tacnode.ErrInvalid, "a delivery waits on this node: name no owner with it")
	case r.Delivery != "":
		l.key += " " + string(r.Delivery)
		err = ls.openOwn(ctx, l, r.Data, waiting{ls.Deliveries, r.Delivery})
	case owner == ls.ID:
		err = ls.openOwn(ctx, l, r.Data, ls.Library)
	default:
		err = ls.openOther(ctx, l, r)
	}
	if err != nil {
		return tacnode.Look{}, err
	} else if l.source == nil {
		return l.Look, nil
	}
	return ls.keep(l), nil
}

func keyOf(owner tacnode.PeerID, data tacnode.DataName, purposes []tacnode.Purpose) string {
	return fmt.Sprintf("%s %q %q", owner, data.Key(), slices.Sorted(slices.Values(purposes)))
}

func (ls *Looks) openOther(ctx context.Context, l *look, r tacnode.LookRequest) error {
	if err := ls.Ready(); err != nil {
		return err
	}
	var earlier *request.Look
	ls.mu.Lock()
	if same := ls.withKey(l.key); same != nil {
		if there, ok := same.source.(*remote); ok {
			earlier = there.look
		}
		if before, ok := same.source.(interface{ agreements() []tacnode.Agreement }); ok {
			r.Agreements = getter{LookRequest: r}.with(before.agreements())
		}
	}
	ls.mu.Unlock()
	opened, err := ls.Requester.OpenLook(ctx, r, earlier)
	switch {
	case errors.Is(err, errors.ErrUnsupported):
		err = ls.openListed(ctx, l, r)
	case err == nil:
		if l.Look = opened.Look; opened.IsOpen() {
			l.source = newRemote(ls.Env, getter{requester: ls.Requester, LookRequest: r}, opened)
		}
	}
	if err == nil && l.source != nil {
		ls.noteSeen(ctx, l)
	}
	return err
}

func (ls *Looks) withKey(key string) *look {
	for _, l := range ls.open {
		if l.key == key {
			return l
		}
	}
	return nil
}

// keep gives a look its id.
func (ls *Looks) keep(l *look) tacnode.Look {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	l.ID, l.used = tacnode.LookID(rand.Text()), ls.Now()
	leaving := ls.withKey(l.key)
	if leaving != nil {
		l.ID = leaving.ID
	} else if len(ls.open) >= limits.OwnLooks {
		for _, other := range ls.open {
			if leaving == nil || other.used.Before(leaving.used) {
				leaving = other
			}
		}
	}
	if leaving != nil {
		ls.forget(leaving.ID)
	}
	ls.open[l.ID] = l
	return l.Look
}

func (ls *Looks) forget(id tacnode.LookID) {
	delete(ls.open, id)
	ls.Pages.Forget(id)
}

// Close ends a look, if it is open.
func (ls *Looks) Close(id tacnode.LookID) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	ls.forget(id)
}

func (ls *Looks) isIdle(l *look) bool { return ls.Now().Sub(l.used).Abs() >= limits.LookIdle }

func (ls *Looks) use(id tacnode.LookID) (*look, error) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	l := ls.open[id]
	if l == nil || ls.isIdle(l) {
		return nil, tacnode.Errorf(tacnode.ErrNotFound, "the look has ended: open it again")
	}
	l.used = ls.Now()
	return l, nil
}

// Browse returns a page of a look.
func (ls *Looks) Browse(ctx context.Context, r tacnode.BrowseRequest) (tacnode.BrowsePage, error) {
	l, err := ls.use(r.Look)
	if err == nil {
		r, err = browse.Check(l.Data, r)
	}
	if err != nil {
		return tacnode.BrowsePage{}, err
	}
	return l.browse(ctx, r)
}

// Read returns a preview, a file or a range of one.
func (ls *Looks) Read(ctx context.Context, r tacnode.ReadRequest) (*tacnode.Content, error) {
	l, err := ls.use(r.Look)
	if err == nil {
		r, err = browse.CheckRead(l.Data, r)
	}
	if err != nil {
		return nil, err
	}
	content, err := l.read(ctx, r)
	if err == nil {
		content.Retained = slices.ContainsFunc(l.Obligations, func(o tacnode.Obligation) bool { return o.Kind() == tacnode.Retain })
	}
	return content, err
}

// Upkeep forgets what has ended, and has the previews of content that is gone deleted.
func (ls *Looks) Upkeep() {
	ls.mu.Lock()
	for id, l := range ls.open {
		if there, ok := l.source.(*remote); ls.isIdle(l) {
			ls.forget(id)
		} else if ok {
			there.expire()
		}
	}
	changes, _ := ls.Changes.Next()
	due := changes+1 != ls.sweptAt && ls.Now().Sub(ls.swept).Abs() >= limits.PreviewSweep
	if due {
		ls.swept, ls.sweptAt = ls.Now(), changes+1
	}
	ls.mu.Unlock()
	if due {
		ls.Tasks.Go(ls.sweep)
	}
}
