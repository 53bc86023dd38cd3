package p2p

import (
	"cmp"
	"context"
	"errors"
	"strings"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/transport"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/tacnode/tacnode/internal/limits"
)

// newTCPTransport dials one round trip sooner than libp2p's own. That proposes Noise and waits for
// a yes. Every tacnode speaks Noise, so this one begins the handshake at once, and checks the
// yes when it comes. The bytes on the wire are the same.
func newTCPTransport(upgrader transport.Upgrader, resources network.ResourceManager) (*tcp.TcpTransport, error) {
	unsure, _ := lru.New[peer.ID, struct{}](limits.Hints) // fails only for a size of 0
	return tcp.NewTCPTransport(pipeliner{upgrader, unsure}, resources, nil)
}

type pipeliner struct {
	transport.Upgrader
	// unsure holds the peers whose yes did not come. The next dial waits for it, and can fall back on TLS.
	unsure *lru.Cache[peer.ID, struct{}]
}

func (p pipeliner) Upgrade(ctx context.Context, t transport.Transport, conn manet.Conn, direction network.Direction,
	id peer.ID, scope network.ConnManagementScope,
) (transport.CapableConn, error) {
	if direction == network.DirOutbound && !p.unsure.Remove(id) {
		conn = &pipelinedConn{Conn: conn, refused: func() { p.unsure.Add(id, struct{}{}) }}
	}
	return p.Upgrader.Upgrade(ctx, t, conn, direction, id, scope)
}

// yesToNoise is multistream-select's answer to a proposal of Noise.
const yesToNoise = "\x13/multistream/1.0.0\n\x07/noise\n"

// pipelinedConn gives its reader the yes before it has come.
type pipelinedConn struct {
	manet.Conn
	refused func()
	// given and checked count bytes of the yes.
	given, checked int
}

func (c *pipelinedConn) Read(data []byte) (int, error) {
	if c.given < len(yesToNoise) {
		count := copy(data, yesToNoise[c.given:])
		c.given += count
		return count, nil
	}
	for c.checked < len(yesToNoise) {
		answer := make([]byte, len(yesToNoise)-c.checked)
		count, err := c.Conn.Read(answer)
		if err != nil || !strings.HasPrefix(yesToNoise[c.checked:], string(answer[:count])) {
			c.refused()
			return 0, cmp.Or(err, errors.New("the other end does not take Noise"))
		}
		c.checked += count
	}
	return c.Conn.Read(data)
}
