// Package p2p is a node's libp2p host and wire protocols. It moves records, within
// limits, and decides nothing.
package p2p

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	"github.com/multiformats/go-multistream"
	"golang.org/x/sync/semaphore"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode/internal/limits"
)

// Protocol is one of the conversations that nodes have.
type Protocol protocol.ID

// The protocols. docs/wire.md specifies them.
const (
	Pull     Protocol = "/tacnode/pull/1"
	Nudge    Protocol = "/tacnode/nudge/1"
	Fetch    Protocol = "/tacnode/fetch/1"
	Behind   Protocol = "/tacnode/behind/1"
	Request  Protocol = "/tacnode/request/1"
	Folder   Protocol = "/tacnode/folder/1"
	Look     Protocol = "/tacnode/look/1"
	LookPart Protocol = "/tacnode/look-part/1"
	Send     Protocol = "/tacnode/send/1"
	Join     Protocol = "/tacnode/join/1"
	Where    Protocol = "/tacnode/where/1"
	Handover Protocol = "/tacnode/handover/1"
	Pair     Protocol = "/tacnode/pair/1"
	Device   Protocol = "/tacnode/device/1"
)

// isSync reports whether the protocol is for syncing, which no request waits for.
func (p Protocol) isSync() bool { return p == Pull || p == Nudge }

func (p Protocol) isRequest() bool {
	return p == Request || p == Folder || p == Look || p == LookPart || p == Send
}

// Lacks reports whether a connected peer says that it does not speak a protocol. Ask after a stream
// has failed: the peer resets that at the first message, which can overtake its saying so.
func (n *Network) Lacks(ctx context.Context, id peer.ID, p Protocol) bool {
	ctx, cancel := context.WithTimeout(network.WithAllowLimitedConn(ctx, string(p)), limits.Call)
	defer cancel()
	raw, err := n.host.Network().NewStream(network.WithNoDial(ctx, "connected"), id)
	if err != nil {
		return false
	}
	reset := func() { _ = raw.Reset() }
	defer reset()
	defer context.AfterFunc(ctx, reset)()
	return errors.Is(multistream.SelectProtoOrFail(protocol.ID(p), raw), multistream.ErrNotSupported[protocol.ID]{})
}

// isGated reports whether the protocol is one of those above, which Handle serves.
func (p Protocol) isGated() bool {
	return strings.HasPrefix(string(p), "/tacnode/") && !strings.HasPrefix(string(p), dhtPrefix+"/kad/")
}

// Config is what a Network is made of. Its functions must not block.
type Config struct {
	Host host.Host
	Log  *slog.Logger
	// Known peers are served even while strangers flood the node.
	Known func(peer.ID) bool
	// Roaming turns on NAT traversal and discovery. It is nil for a host that is told where everyone is.
	Roaming *Roaming

	// BeforeDial and Traffic are for the simulator, and may be nil. BeforeDial may block.
	BeforeDial func(ctx context.Context, to peer.ID, needed bool) error
	Traffic    func(bytes int)
}

// Network is a node's access to its peers.
type Network struct {
	config Config
	host   host.Host
	gate   *gate
	book   *addressBook
	roamer *roamer // nil without Config.Roaming
	// sockets is what the dials of all searches share.
	sockets *semaphore.Weighted

	ctx    context.Context
	cancel context.CancelFunc
	// mu orders the start of a handler before Close.
	mu       sync.RWMutex
	handlers sync.WaitGroup
}

// New takes over the host, which Close closes.
func New(config Config) *Network {
	ctx, cancel := context.WithCancel(context.Background())
	n := &Network{
		config: config, host: config.Host, ctx: ctx, cancel: cancel,
		gate: newGate(config.Known), book: newAddressBook(config.Host), sockets: semaphore.NewWeighted(limits.SearchSockets),
	}
	if config.Roaming != nil {
		n.roamer = newRoamer(n, *config.Roaming)
	}
	return n
}

// spawn runs work in a goroutine that Close waits for, unless the network is closing.
func (n *Network) spawn(work func()) {
	n.mu.RLock()
	defer n.mu.RUnlock()
	if n.ctx.Err() == nil {
		n.handlers.Go(work)
	}
}

// Watch reports each connection that opens or ends. The functions must not block.
func (n *Network) Watch(connected, disconnected func(peer.ID)) {
	n.host.Network().Notify(&network.NotifyBundle{
		ConnectedF:    func(_ network.Network, c network.Conn) { connected(c.RemotePeer()) },
		DisconnectedF: func(_ network.Network, c network.Conn) { disconnected(c.RemotePeer()) },
	})
}

// Close ends every conversation, and waits for the handlers.
func (n *Network) Close() error {
	n.mu.Lock()
	n.cancel()
	n.mu.Unlock()
	err := n.host.Close()
	n.handlers.Wait()
	return err
}

// Handle serves a protocol. A handler that fails has its stream reset, which
// tells the peer nothing of why.
func (n *Network) Handle(p Protocol, handler func(context.Context, *Stream) error) {
	n.host.SetStreamHandler(protocol.ID(p), func(raw network.Stream) {
		n.mu.RLock()
		closed := n.ctx.Err() != nil
		if !closed {
			n.handlers.Add(1)
			defer n.handlers.Done()
		}
		n.mu.RUnlock()
		if closed {
			_ = raw.Reset()
			return
		}
		s := n.newStream(n.ctx, p, raw, raw)
		permit, err := n.gate.enter(n.ctx, s.Peer())
		if err == nil {
			passedGate(raw)
			s.permit = permit
			if err = handler(n.ctx, s); err != nil {
				defer permit.leave() // until it is reset, the stream holds what was not read
			} else {
				permit.leave()
			}
		}
		if err != nil {
			n.config.Log.Debug("a peer's stream failed", "protocol", p, "peer", s.Peer(), "error", err)
			s.Reset()
			return
		}
		s.Close()
	})
}

// Peer is someone to talk to.
type Peer struct {
	ID peer.ID
	// Address is a signed address record from a third party, or nil.
	Address []byte
	// Needed is set if a request or the user waits for this peer, and false for a background sync.
	Needed bool
}

// Connected reports whether a connection to the peer is open.
func (n *Network) Connected(id peer.ID) bool {
	state := n.host.Network().Connectedness(id)
	return state == network.Connected || state == network.Limited
}

// Keep protects the connection to a peer from being closed as spare, or ends that.
func (n *Network) Keep(id peer.ID, keep bool) {
	const tag = "tacnode"
	if keep {
		n.host.ConnManager().Protect(id, tag)
	} else {
		n.host.ConnManager().Unprotect(id, tag)
	}
}

// Open starts a conversation, which ends with ctx. The caller speaks first.
func (n *Network) Open(ctx context.Context, to Peer, p Protocol, timeout time.Duration) (*Stream, error) {
	dialling, cancel := context.WithTimeout(network.WithAllowLimitedConn(ctx, string(p)), timeout)
	defer cancel()
	if err := n.connect(dialling, to, p); err != nil {
		return nil, err
	}
	raw, err := n.host.Network().NewStream(network.WithNoDial(dialling, "connected"), to.ID)
	if err != nil {
		return nil, fmt.Errorf("opening a stream: %w", err)
	}
	if err := raw.SetProtocol(protocol.ID(p)); err != nil {
		return nil, errors.Join(err, raw.Reset())
	}
	// The host's own NewStream would wait a round trip for identify, to learn what
	// every node is known to speak.
	return n.newStream(ctx, p, raw, multistream.NewMSSelect(raw, protocol.ID(p))), nil
}

// Connect connects to a peer, looking for it in the ways that the protocol allows. Use it before Call for
// a longer timeout.
func (n *Network) Connect(ctx context.Context, to Peer, p Protocol, timeout time.Duration) error {
	release, err := n.reserveSockets(ctx, to, p)
	if err != nil {
		return err
	}
	defer release()
	ctx, cancel := context.WithTimeout(network.WithAllowLimitedConn(ctx, "connect"), timeout)
	defer cancel()
	return n.connect(ctx, to, p)
}

func (n *Network) connect(ctx context.Context, to Peer, p Protocol) error {
	if n.roamer != nil && p.isRequest() {
		n.roamer.tracker.dropDead(ctx, n.host.Network().ConnsToPeer(to.ID), limits.Idle)
	}
	switch {
	case n.Connected(to.ID):
		return nil
	case n.roamer == nil || p == Where:
		return n.dial(ctx, to)
	}
	return n.roamer.seek(ctx, to, p)
}

func (n *Network) dial(ctx context.Context, to Peer) error {
	n.book.prepare(to)
	if n.config.BeforeDial != nil {
		if err := n.config.BeforeDial(ctx, to.ID, to.Needed); err != nil {
			return err
		}
	}
	err := n.dialOnce(ctx, to.ID)
	// Two nodes that dial each other at once, each from its listening port, get one TCP connection on which
	// both act as the client, and the handshake fails. The lower id retries first. Even it pauses, since
	// libp2p repeats a dial's failure to all who join it.
	pause := 10 * time.Millisecond
	if n.host.ID() > to.ID {
		pause *= 3
	}
	const retries = 4
	for try := 0; try < retries && err != nil && strings.Contains(err.Error(), failedHandshake); try++ {
		select {
		case <-ctx.Done():
			return err
		case <-time.After(pause << try):
		}
		err = n.dialOnce(ctx, to.ID)
	}
	return err
}

// failedHandshake identifies that error. libp2p has no error value for it.
const failedHandshake = "failed to negotiate security protocol"

func (n *Network) dialOnce(ctx context.Context, id peer.ID) error {
	// Callers pace their own retries. libp2p's backoff would make someone who has
	// just come back look absent.
	if s, ok := n.host.Network().(*swarm.Swarm); ok {
		s.Backoff().Clear(id)
	}
	_, err := n.host.Network().DialPeer(ctx, id)
	if errors.Is(err, swarm.ErrNoAddresses) {
		return ErrNoAddress
	}
	return err
}

// ErrNoAddress means that nobody has said where a peer is.
var ErrNoAddress = errors.New("no address is known")

// Call sends one question, and reads an answer of at most limit bytes.
func (n *Network) Call(ctx context.Context, to Peer, p Protocol, question, answer proto.Message, limit int) error {
	ctx, cancel := context.WithTimeout(ctx, limits.Call)
	defer cancel()
	s, err := n.Open(ctx, to, p, limits.Dial)
	if err != nil {
		return err
	}
	if err = s.Send(question); err == nil {
		err = s.Receive(answer, limit, limits.Call)
	}
	if err != nil {
		s.Reset()
		return err
	}
	s.Close()
	return nil
}

// Answer makes a handler of a function that answers one question.
func Answer[T any, Q interface {
	*T
	proto.Message
}, A proto.Message](answer func(context.Context, peer.ID, Q) (A, error)) func(context.Context, *Stream) error {
	return func(ctx context.Context, s *Stream) error {
		ctx, cancel := context.WithTimeout(ctx, limits.Call)
		defer cancel()
		question := Q(new(T))
		if err := s.Receive(question, limits.QuestionBytes, limits.Idle); err != nil {
			return err
		}
		reply, err := answer(ctx, s.Peer(), question)
		if err != nil {
			return err
		}
		return s.Send(reply)
	}
}
