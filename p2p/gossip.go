package p2p

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pubsubpb "github.com/libp2p/go-libp2p-pubsub/pb"
	"github.com/libp2p/go-libp2p/core/connmgr"
	"github.com/libp2p/go-libp2p/core/event"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/libp2p/go-libp2p/p2p/host/eventbus"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/proofs"
)

const topicPrefix = "/tacnode/status/1/"

// Gossip announces statuses over GossipSub, in a topic for each issuer. GossipSub
// tells its peers all of a node's topics, so only linked nodes may be its peers.
type Gossip struct {
	self   peer.ID
	host   *linkedHost
	pubsub *pubsub.PubSub
	admit  event.Emitter
	own    *pubsub.Topic
	heard  func(context.Context, *proofs.Status) bool

	mu        sync.Mutex
	following map[peer.ID]func()
}

// StartGossip runs until the network closes. Heard is given each verified status
// of a linked node, and returns whether it is worth passing on.
func (n *Network) StartGossip(linked func(peer.ID) bool, heard func(context.Context, *proofs.Status) bool) (*Gossip, error) {
	ignore := func(peer.ID) {}
	g := &Gossip{
		self: n.host.ID(), heard: heard, following: map[peer.ID]func(){},
		host: &linkedHost{Host: n.host, linked: linked, bus: eventbus.NewBus(), inbound: map[peer.ID]int{}, opened: ignore, ended: ignore},
	}
	params := pubsub.DefaultGossipSubParams()
	// An issuer sends to all its followers at once. The mesh is only a second way
	// round, and need not wake an idle node every second.
	params.HeartbeatInterval, params.Connectors = 30*time.Second, 0
	const queue = 1024
	var err error
	g.pubsub, err = pubsub.NewGossipSub(n.ctx, g.host,
		pubsub.WithGossipSubParams(params), pubsub.WithFloodPublish(true),
		pubsub.WithGossipSubProtocols([]protocol.ID{pubsub.GossipSubID_v11}, pubsub.GossipSubDefaultFeatures),
		// A status carries its own signature.
		pubsub.WithMessageSignaturePolicy(pubsub.StrictNoSign), pubsub.WithNoAuthor(), pubsub.WithMessageIdFn(messageID),
		pubsub.WithDefaultValidator(g.validate, pubsub.WithValidatorInline(true)),
		pubsub.WithValidateWorkers(1), pubsub.WithValidateQueueSize(queue), pubsub.WithPeerOutboundQueueSize(queue),
		pubsub.WithSubscriptionFilter(linkedTopics{g}), pubsub.WithMaxMessageSize(4*limits.RecordBytes),
	)
	if err != nil {
		return nil, fmt.Errorf("starting GossipSub: %w", err)
	}
	// Stateful, in case GossipSub has not begun to listen yet.
	if g.admit, err = g.host.bus.Emitter(new(event.EvtPeerProtocolsUpdated), eventbus.Stateful); err != nil {
		return nil, err
	}
	g.own, err = g.pubsub.Join(topicPrefix + g.self.String())
	return g, err
}

func messageID(message *pubsubpb.Message) string {
	hash := sha256.Sum256(append([]byte(message.GetTopic()), message.GetData()...))
	return string(hash[:])
}

func (g *Gossip) validate(ctx context.Context, _ peer.ID, message *pubsub.Message) pubsub.ValidationResult {
	var signed pb.Signed
	if proto.Unmarshal(message.GetData(), &signed) != nil {
		return pubsub.ValidationReject
	}
	status, err := proofs.ParseStatus(&signed)
	switch {
	case err != nil || message.GetTopic() != topicPrefix+status.Issuer.String():
		return pubsub.ValidationReject
	case message.ReceivedFrom == g.self:
		return pubsub.ValidationAccept
	case !g.host.linked(status.Issuer):
		return pubsub.ValidationIgnore
	case status.Verify() != nil:
		return pubsub.ValidationReject
	case g.heard(ctx, status):
		return pubsub.ValidationAccept
	}
	return pubsub.ValidationIgnore
}

// Announce publishes this node's status, and returns the peers that it goes to.
func (g *Gossip) Announce(ctx context.Context, status *proofs.Status) ([]peer.ID, error) {
	encoded, err := proto.Marshal(status.Wire())
	if err != nil {
		return nil, err
	}
	followers := g.own.ListPeers()
	return followers, g.own.Publish(ctx, encoded)
}

// Follow listens for a linked node's statuses, and lets it be a GossipSub peer. Call it once both nodes
// know that they are linked, and again on each new connection.
func (g *Gossip) Follow(id peer.ID) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.following[id] == nil {
		topic, err := g.pubsub.Join(topicPrefix + id.String())
		if err != nil {
			return err
		}
		// The validator does all the work, so there is no subscription to read.
		stop, err := topic.Relay()
		if err != nil {
			return errors.Join(err, topic.Close())
		}
		g.following[id] = func() { stop(); _ = topic.Close() }
	}
	return g.admit.Emit(event.EvtPeerProtocolsUpdated{Peer: id, Added: []protocol.ID{pubsub.GossipSubID_v11}})
}

// Hears reports whether a GossipSub stream from the peer is open.
func (g *Gossip) Hears(id peer.ID) bool {
	g.host.mu.Lock()
	defer g.host.mu.Unlock()
	return g.host.inbound[id] > 0
}

// Watch reports each GossipSub stream from a peer that opens, or that ends while its
// connection stays. The functions must not block.
func (g *Gossip) Watch(opened, ended func(peer.ID)) {
	g.host.mu.Lock()
	defer g.host.mu.Unlock()
	g.host.opened, g.host.ended = opened, ended
}

// Prune drops the topics and the GossipSub streams of nodes that are no longer linked.
func (g *Gossip) Prune() {
	g.mu.Lock()
	defer g.mu.Unlock()
	for id, stop := range g.following {
		if g.host.linked(id) {
			continue
		}
		for _, conn := range g.host.Network().ConnsToPeer(id) {
			for _, s := range conn.GetStreams() {
				if s.Protocol() == pubsub.GossipSubID_v11 {
					_ = s.Reset()
				}
			}
		}
		stop()
		delete(g.following, id)
	}
}

// linkedTopics keeps peers from making this node track topics that it has no use for.
type linkedTopics struct{ g *Gossip }

func (f linkedTopics) CanSubscribe(topic string) bool {
	name, found := strings.CutPrefix(topic, topicPrefix)
	id, err := peer.Decode(name)
	return found && err == nil && (id == f.g.self || f.g.host.linked(id))
}

func (f linkedTopics) FilterIncomingSubscriptions(_ peer.ID, subs []*pubsubpb.RPC_SubOpts) ([]*pubsubpb.RPC_SubOpts, error) {
	return slices.DeleteFunc(subs, func(sub *pubsubpb.RPC_SubOpts) bool { return !f.CanSubscribe(sub.GetTopicid()) }), nil
}

// linkedHost is the host as GossipSub sees it: one on which only linked nodes exist.
type linkedHost struct {
	host.Host
	linked func(peer.ID) bool
	bus    event.Bus

	mu sync.Mutex
	// inbound counts the open streams from each peer.
	inbound       map[peer.ID]int
	opened, ended func(peer.ID)
}

var errNotLinked = errors.New("not linked")

func (h *linkedHost) EventBus() event.Bus              { return h.bus }
func (h *linkedHost) ConnManager() connmgr.ConnManager { return connmgr.NullConnMgr{} }

func (h *linkedHost) NewStream(ctx context.Context, id peer.ID, protocols ...protocol.ID) (network.Stream, error) {
	if !h.linked(id) {
		return nil, errNotLinked
	}
	return h.Host.NewStream(network.WithNoDial(ctx, "gossip"), id, protocols...)
}

func (h *linkedHost) SetStreamHandler(p protocol.ID, handler network.StreamHandler) {
	h.Host.SetStreamHandler(p, func(s network.Stream) {
		// GossipSub leaves a stream open that arrives as it shuts down.
		defer func() { _ = s.Reset() }()
		id := s.Conn().RemotePeer()
		if !h.linked(id) {
			return
		}
		h.mu.Lock()
		h.inbound[id]++
		opened := h.opened
		h.mu.Unlock()
		opened(id)

		handler(s)

		h.mu.Lock()
		if h.inbound[id]--; h.inbound[id] == 0 {
			delete(h.inbound, id)
		}
		ended := h.ended
		h.mu.Unlock()
		if !s.Conn().IsClosed() {
			ended(id)
		}
	})
}
