package look

import (
	"context"
	"errors"
	"io"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/node/internal/env"
	"github.com/tacnode/tacnode/node/internal/hashed"
	"github.com/tacnode/tacnode/node/internal/request"
)

// remote is a look at another node. Nothing of it is stored here.
type remote struct {
	*env.Env
	getter
	look *request.Look
	// life is how long a thumbnail may wait to be read: less than any retain.
	life time.Duration

	mu    sync.Mutex
	ahead map[tacnode.DataName]*thumbnail
	// view is that of the last page, which those thumbnails belong to.
	view tacnode.Version
}

// thumbnail is one that was asked for ahead of its use. It is read once.
type thumbnail struct {
	asked time.Time
	// arrived gets nil if it did not come.
	arrived chan *tacnode.Content
}

func newRemote(e *env.Env, g getter, look *request.Look) *remote {
	r := &remote{Env: e, getter: g, look: look, life: limits.PrefetchLife, ahead: map[tacnode.DataName]*thumbnail{}}
	for _, obligation := range look.Obligations {
		if period, err := tacnode.ParseDuration(obligation.Argument()); obligation.Kind() == tacnode.Retain && err == nil {
			r.life = min(r.life, time.Duration(period))
		}
	}
	return r
}

func (r *remote) browse(ctx context.Context, request tacnode.BrowseRequest) (tacnode.BrowsePage, error) {
	page, err := r.look.Browse(ctx, request)
	r.prefetch(page.View, page.Entries[:min(len(page.Entries), request.Prefetch)])
	return page, err
}

// prefetch asks as many questions as the owner makes previews at once.
func (r *remote) prefetch(view tacnode.Version, entries []tacnode.Entry) {
	var questions [limits.PreviewMakers][]tacnode.DataName
	asked := map[tacnode.DataName]*thumbnail{}
	r.mu.Lock()
	if view != r.view { // A file may have changed, or the owner has refused.
		r.view = view
		clear(r.ahead)
	}
	for _, e := range entries {
		name := e.Cover
		if e.Preview {
			name = e.Name
		}
		if name != "" && asked[name] == nil && (r.ahead[name] != nil || len(r.ahead) < 2*limits.Prefetched) {
			asked[name] = &thumbnail{r.Now(), make(chan *tacnode.Content, 1)}
			question := &questions[len(asked)%len(questions)]
			r.ahead[name], *question = asked[name], append(*question, name)
		}
	}
	r.mu.Unlock()
	for _, names := range questions {
		if len(names) == 0 {
			continue
		}
		r.Tasks.Go(func(ctx context.Context) {
			ctx, cancel := context.WithTimeout(ctx, limits.PrefetchLife)
			defer cancel()
			r.look.Thumbnails(ctx, names, func(name tacnode.DataName, content *tacnode.Content) { asked[name].arrived <- content })
		})
	}
}

func (r *remote) expire() {
	r.mu.Lock()
	defer r.mu.Unlock()
	maps.DeleteFunc(r.ahead, func(_ tacnode.DataName, t *thumbnail) bool { return r.Now().Sub(t.asked).Abs() >= r.life })
}

// take returns nil unless the thumbnail was asked for ahead, and comes.
func (r *remote) take(ctx context.Context, name tacnode.DataName) *tacnode.Content {
	r.expire()
	r.mu.Lock()
	t := r.ahead[name]
	delete(r.ahead, name)
	r.mu.Unlock()
	if t == nil {
		return nil
	}
	select {
	case content := <-t.arrived:
		return content
	case <-ctx.Done():
		return nil
	}
}

func (r *remote) read(ctx context.Context, request tacnode.ReadRequest) (*tacnode.Content, error) {
	if request.Form == tacnode.FormDownload {
		return r.download(ctx, request.Name)
	}
	if request.Form == tacnode.FormThumbnail {
		if content := r.take(ctx, request.Name); content != nil {
			return content, nil
		}
	}
	return r.look.Read(ctx, request)
}

// zip makes a request for the folder, so that one receipt covers the files and their hashes.
func (r *remote) zip(ctx context.Context, a *archive) error {
	wanted := tacnode.FolderRequest{Request: tacnode.Request{Owner: r.Owner, Data: a.folder, Purposes: r.Purposes}, Agreements: r.Agreements}
	var err error
	if wanted.Have, err = r.unselected(ctx, a); err != nil {
		return err
	}
	for range limits.SaveRequests {
		download, err := r.requester.GetFolder(ctx, wanted)
		if err != nil {
			return err
		}
		err = r.addAll(a, download)
		if err = errors.Join(err, download.Close()); err != nil || !download.More {
			return err
		}
		for _, file := range download.Files {
			wanted.Have = append(wanted.Have, file.Version)
		}
	}
	return tacnode.Errorf(tacnode.ErrInvalid, "%q has too many files for one archive: take the folders in it one by one", a.folder)
}

// unselected returns the versions of the files that are not to come, as if this node had them.
func (r *remote) unselected(ctx context.Context, a *archive) (versions []tacnode.Version, _ error) {
	for list := (tacnode.ListRequest{Owner: r.Owner, Under: a.folder, Purposes: r.Purposes}); len(a.names) > 0 && len(versions) <= limits.HeldFiles; {
		page, err := r.requester.ListPage(ctx, list)
		if err != nil {
			return nil, err
		}
		for _, offer := range page.Items {
			if !a.wants(offer.Name) && !offer.AwaitsConsent {
				versions = append(versions, offer.Version)
			}
		}
		if list.After = page.Next; page.Next == "" {
			break
		}
	}
	return versions, nil
}

func (r *remote) addAll(a *archive, download *tacnode.FolderDownload) error {
	for _, part := range download.LeftOut {
		// What the look itself leaves out was never shown, and is not missed.
		known := slices.ContainsFunc(r.look.LeftOut, func(then tacnode.LeftOut) bool {
			return then.Cause == part.Cause && then.Data.Covers(part.Data) && (part.Data.Covers(then.Data) || part.Data.Covers(a.folder))
		})
		if err := a.checkAway(part.Data); err != nil && (!known || part.Cause == tacnode.LeftOutTryLater) {
			return err
		}
	}
	if r.look.Complete && !download.Complete {
		return a.checkAway(a.folder)
	}
	for _, file := range download.Files {
		if err := download.Next(); err != nil {
			return err
		} else if !a.wants(file.Name) {
			continue
		}
		if err := a.add(file.Resource, hashed.Reader(io.NopCloser(download), tacnode.Receipt{Data: file.Name, SHA256: file.SHA256})); err != nil {
			return err
		}
	}
	if err := download.Next(); !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}
