package edgesync

import (
	"context"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/proofs"
)

func (s *Syncer) announceSoon() {
	list := s.Graph.List(s.ID)
	s.mu.Lock()
	before := s.announced
	news := list.Status.Compare(before.Status) > 0 && !s.Graph.Restored()
	if news {
		s.announced = list
	}
	s.mu.Unlock()
	if !news {
		return
	}
	if revokes(list.Status, before) {
		select {
		case s.revoked <- struct{}{}:
		default:
		}
	}
	s.soon(&s.announcing, s.announce)
}

// revokes counts an acceptance that is taken back, since paths then end at that edge.
func revokes(status *proofs.Status, before *proofs.List) bool {
	return status.Retired || slices.ContainsFunc(before.Links, func(l proofs.Link) bool {
		return !status.Lists(l.Certificate) || l.Status.Accepted(l.Certificate) && !status.Accepted(l.Certificate)
	})
}

// announce publishes the newest status. A linked node that GossipSub does not
// reach, such as one behind a relay or just linked, is told directly.
//
// All who hear it pull. So a node with many links rests between announcements, and
// changes that come close together cost one pull each, not one for every change.
func (s *Syncer) announce(ctx context.Context) {
	// Selecting on a timer that is already due can crash the race detector: https://go.dev/issue/78156.
	if rest := time.Until(s.restUntil); rest > 0 {
		select {
		case <-s.revoked:
		case <-time.After(rest):
		case <-ctx.Done():
			return
		}
	}
	select {
	case <-s.revoked: // this announcement has it
	default:
	}
	followers, err := s.gossip.Announce(ctx, s.Graph.Status(s.ID))
	if err != nil {
		followers = nil
	}
	slices.Sort(followers)
	online := slices.DeleteFunc(s.Graph.Linked(), func(id peer.ID) bool { return !s.net.Connected(id) })
	for _, id := range online {
		if _, follows := slices.BinarySearch(followers, id); !follows {
			s.with(id, func(p *peerState) { p.behind = true })
			s.SyncSoon(id)
		}
	}
	s.restUntil = time.Now().Add(min(time.Duration(len(online)-limits.FreeFollowers)*limits.FollowerRest, limits.AnnounceRest))
}
