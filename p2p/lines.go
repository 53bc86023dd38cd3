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

// lines is what is known of each open connection. When either end changes its
// address, a connection looks open for another half minute, and swallows all
// that is sent on it.
type lines struct {
	mu   sync.Mutex
	open map[network.Conn]*line
}

type line struct {
	// heard is when the other end last showed life, in Unix nanoseconds.
	heard atomic.Int64
	// seenAs is this node's address as the other end sees it. lines.mu guards it.
	seenAs multiaddr.Multiaddr
}

func (l *line) hear() {
	if l != nil {
		l.heard.Store(time.Now().UnixNano())
	}
}

func (l *lines) of(conn network.Conn) *line {
	l.mu.Lock()
	defer l.mu.Unlock()
	known := l.open[conn]
	if known == nil {
		known = &line{}
		known.heard.Store(conn.Stat().Opened.UnixNano())
		if !conn.IsClosed() {
			l.open[conn] = known
		}
	}
	return known
}

func (l *lines) forget(conn network.Conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.open, conn)
}

func (l *lines) observe(conn network.Conn, seenAs multiaddr.Multiaddr) {
	if len(seenAs) > 0 && isDirect(conn) && scopeOf(seenAs) == public {
		known := l.of(conn)
		l.mu.Lock()
		defer l.mu.Unlock()
		known.seenAs = seenAs
	}
}

// observed returns where the peers that count see this node: for each transport,
// the address that most of them see.
func (l *lines) observed(counts func(peer.ID) bool) (best []multiaddr.Multiaddr) {
	l.mu.Lock()
	defer l.mu.Unlock()
	votes := map[string]int{}
	var all []multiaddr.Multiaddr
	for conn, known := range l.open {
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

// dropDead tries each connection that has been quiet for longer than given, and
// closes it if nothing comes back.
func (l *lines) dropDead(ctx context.Context, conns []network.Conn, quiet time.Duration) {
	var probes sync.WaitGroup
	for _, conn := range conns {
		known := l.of(conn)
		if last := known.heard.Load(); time.Since(time.Unix(0, last)) >= quiet && scopeOf(conn.RemoteMultiaddr()) != loopback {
			probes.Go(func() {
				if answers(ctx, conn) {
					known.hear()
				} else if known.heard.Load() == last && ctx.Err() == nil { // a busy line may be too slow to answer
					_ = conn.Close()
				}
			})
		}
	}
	probes.Wait()
}

func answers(ctx context.Context, conn network.Conn) bool {
	const patience = 5 * time.Second
	ctx, cancel := context.WithTimeout(network.WithAllowLimitedConn(ctx, "probe"), patience)
	defer cancel()
	stream, err := conn.NewStream(ctx)
	if err == nil {
		context.AfterFunc(ctx, func() { _ = stream.Reset() })
		err = multistream.SelectProtoOrFail(protocol.ID(ping.ID), stream)
	}
	// A refusal is an answer too.
	return err == nil || !errors.Is(ctx.Err(), context.DeadlineExceeded)
}
