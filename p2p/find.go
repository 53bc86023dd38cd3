package p2p

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
)

// finder limits how often the node asks others for the address of a peer that no request is waiting for.
type finder struct {
	mu    sync.Mutex
	asked *simplelru.LRU[peer.ID, time.Time]
}

func (f *finder) init() {
	f.asked, _ = simplelru.NewLRU[peer.ID, time.Time](limits.Hints, nil) // fails only for a size of 0
}

func (f *finder) due(id peer.ID) bool {
	const pause = 2 * time.Minute
	f.mu.Lock()
	defer f.mu.Unlock()
	if last, _ := f.asked.Get(id); time.Since(last) < pause {
		return false
	}
	f.asked.Add(id, time.Now())
	return true
}

// seek dials a peer's last known addresses. If that fails or is slow it asks linked nodes, and then, if
// the user is waiting for this very peer, the DHT. DHT nodes see whom this node looks for, so syncs and
// searches never use it.
func (r *roamer) seek(ctx context.Context, to Peer, p Protocol) error {
	seeking, stop := context.WithCancel(ctx)
	defer stop()
	var mu sync.Mutex
	failure := ErrNoAddress
	dial := func() {
		err := r.n.dial(seeking, to)
		mu.Lock()
		defer mu.Unlock()
		if err == nil {
			stop()
		} else if !errors.Is(err, ErrNoAddress) {
			failure = err
		}
	}
	// Each step gets a head start. The next begins when that is over, or at once if the step fails.
	var steps sync.WaitGroup
	step := func(headStart time.Duration, work func(found func(signed []byte))) {
		if seeking.Err() != nil {
			return
		}
		over, end := context.WithTimeout(seeking, headStart)
		steps.Go(func() {
			defer end()
			var dials sync.WaitGroup
			work(func(signed []byte) {
				if addrs := openRecord(to.ID, signed); len(addrs) > 0 {
					r.n.Hint(to.ID, addrs)
					dials.Go(dial)
				}
			})
			dials.Wait()
		})
		<-over.Done()
	}

	step(time.Second, func(func([]byte)) { dial() })
	step(2*time.Second, func(found func([]byte)) { r.askGuides(seeking, to, found) })
	if to.Needed && (p.isRequest() || p == Join || p == Nudge) {
		step(0, func(found func([]byte)) { r.directory.search(seeking, to.ID, found) })
	}
	steps.Wait()
	if r.n.Connected(to.ID) {
		return nil
	}
	return failure
}

func (r *roamer) askGuides(ctx context.Context, to Peer, found func(signed []byte)) {
	if !to.Needed && !r.finder.due(to.ID) {
		return
	}
	guides := slices.DeleteFunc(r.Guides(to.ID), func(id peer.ID) bool { return !r.n.Connected(id) })
	var questions sync.WaitGroup
	for _, guide := range guides[:min(len(guides), limits.Guides)] {
		questions.Go(func() {
			var answer pb.There
			if r.n.Call(ctx, Peer{ID: guide}, Where, &pb.Where{Peer: []byte(to.ID)}, &answer, 2*limits.AddressBytes) == nil {
				found(answer.GetAddress())
			}
		})
	}
	questions.Wait()
}
