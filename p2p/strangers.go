package p2p

import (
	"sync"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"golang.org/x/sync/semaphore"
)

// strangerLimiter bounds the streams from strangers that nothing else counts yet: those that have not named a
// protocol, or have not passed the gate. libp2p's own limit would shut out contacts too.
type strangerLimiter struct {
	network.ResourceManager
	known  func(peer.ID) bool
	places *semaphore.Weighted
}

func (m strangerLimiter) OpenStream(id peer.ID, direction network.Direction) (network.StreamManagementScope, error) {
	if direction == network.DirOutbound || m.known(id) {
		return m.ResourceManager.OpenStream(id, direction)
	}
	if !m.places.TryAcquire(1) {
		return nil, network.ErrResourceLimitExceeded
	}
	release := sync.OnceFunc(func() { m.places.Release(1) })
	scope, err := m.ResourceManager.OpenStream(id, direction)
	if err != nil {
		release()
		return nil, err
	}
	return strangerScope{scope, release}, nil
}

type strangerScope struct {
	network.StreamManagementScope
	release func()
}

// SetProtocol hands one of libp2p's own protocols over to libp2p's limits.
func (s strangerScope) SetProtocol(id protocol.ID) error {
	err := s.StreamManagementScope.SetProtocol(id)
	if err == nil && !Protocol(id).isGated() {
		s.release()
	}
	return err
}

// passedGate frees a stream's place with the strangerLimiter. Freeing it earlier would let streams pile up
// uncounted, with their data, whenever the node is short of processor time.
func passedGate(s network.Stream) {
	if scope, ok := s.Scope().(strangerScope); ok {
		scope.release()
	}
}

func (s strangerScope) Done() {
	s.StreamManagementScope.Done()
	s.release()
}
