package p2p

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/p2p/protocol/ping"
	"github.com/multiformats/go-multiaddr"
	"github.com/multiformats/go-multistream"
)

// connTracker detects dead connections, and collects this node's address as peers see it. When either end
// changes its address, a connection looks open for another half minute, and loses all that is sent on it.
type connTracker struct {
	mu   sync.Mutex
	open map[network.Conn]*connState
}

type connState struct {
	// lastActive is when the other end last showed life, in Unix nanoseconds.
	lastActive atomic.Int64
	// seenAs is this node's address as the other end sees it. connTracker.mu guards it.
	seenAs multiaddr.Multiaddr
}

func (c *connState) touch() {
	if c != nil {
		c.lastActive.Store(time.Now().UnixNano())
	}
}

func (t *connTracker) of(conn network.Conn) *connState {
	t.mu.Lock()
	defer t.mu.Unlock()
	known := t.open[conn]
	if known == nil {
		known = &connState{}
		known.lastActive.Store(conn.Stat().Opened.UnixNano())
		if !conn.IsClosed() {
			t.open[conn] = known
		}
	}
	return known
}

func (t *connTracker) forget(conn network.Conn) {
	t.mu.Lock()
	defer t.mu.Unlock()
	delete(t.open, conn)
}

func (t *connTracker) observe(conn network.Conn, seenAs multiaddr.Multiaddr) {
	if len(seenAs) > 0 && isDirect(conn) && scopeOf(seenAs) == public {
		known := t.of(conn)
		t.mu.Lock()
		defer t.mu.Unlock()
		known.seenAs = seenAs
	}
}

// observed returns this node's outside addresses: for each transport, the one that most of the counted peers see.
func (t *connTracker) observed(counts func(peer.ID) bool) (best []multiaddr.Multiaddr) {
	t.mu.Lock()
	defer t.mu.Unlock()
	votes := map[string]int{}
	var all []multiaddr.Multiaddr
	for conn, known := range t.open {
		if known.seenAs != nil && counts(conn.RemotePeer()) {
			if votes[known.seenAs.String()]++; votes[known.seenAs.String()] == 1 {
				all = append(all, known.seenAs)
			}
		}
	}
	slices.SortFunc(all, multiaddr.Multiaddr.Compare)
	slices.SortStableFunc(all, func(a, b multiaddr.Multiaddr) int { return votes[b.String()] - votes[a.String()] })
	for _, addr := range all {
		if !slices.ContainsFunc(best, func(b multiaddr.Multiaddr) bool { return sameTransport(addr, b) }) {
			best = append(best, addr)
		}
	}
	return best
}

// dropDead pings each connection that has been idle for longer than quiet, and closes it if nothing comes back.
func (t *connTracker) dropDead(ctx context.Context, conns []network.Conn, quiet time.Duration) {
	var probes sync.WaitGroup
	for _, conn := range conns {
		known := t.of(conn)
		if last := known.lastActive.Load(); time.Since(time.Unix(0, last)) >= quiet && scopeOf(conn.RemoteMultiaddr()) != loopback {
			probes.Go(func() {
				if answers(ctx, conn) {
					known.touch()
				} else if known.lastActive.Load() == last && ctx.Err() == nil { // a busy connection may be too slow to answer
					_ = conn.Close()
				}
			})
		}
	}
	probes.Wait()
}

func answers(ctx context.Context, conn network.Conn) bool {
	const timeout = 5 * time.Second
	ctx, cancel := context.WithTimeout(network.WithAllowLimitedConn(ctx, "probe"), timeout)
	defer cancel()
	stream, err := conn.NewStream(ctx)
	if err == nil {
		context.AfterFunc(ctx, func() { _ = stream.Reset() })
		err = multistream.SelectProtoOrFail(protocol.ID(ping.ID), stream)
	}
	// A refusal is an answer too.
	return err == nil || !errors.Is(ctx.Err(), context.DeadlineExceeded)
}
