package p2p

import (
	"net"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/muxer/yamux"
)

// A busy host is slow to look at new streams. What a stranger sends meanwhile must not pile up in memory.
func TestAStrangersDataIsNotReadBeforeItsStreamIsAdmitted(t *testing.T) {
	const streams, size = 8, 32 << 10
	for name, known := range map[string]bool{"a stranger": false, "a contact": true} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				near, far := net.Pipe()
				counted := &countingConn{Conn: near}
				server, err := newPacedYamux(func(peer.ID) bool { return known }).NewConn(counted, true, &network.NullScope{})
				if err != nil {
					t.Fatal(err)
				}
				defer server.Close()
				client, err := yamux.DefaultTransport.NewConn(far, false, nil)
				if err != nil {
					t.Fatal(err)
				}
				defer client.Close()
				for range streams {
					s, err := client.OpenStream(t.Context())
					if err == nil {
						_, err = s.Write(make([]byte, size))
					}
					if err != nil {
						t.Fatal(err)
					}
				}
				// Asking for a stream tells that the one before was admitted. The last is left waiting.
				for admitted := range int64(streams) {
					if _, err := server.AcceptStream(); err != nil {
						t.Fatal(err)
					}
					synctest.Wait()
					want := admitted
					if known {
						want = streams
					}
					if got := counted.read.Load() / size; got != want {
						t.Fatalf("with %d streams admitted, the data of %d was read, want %d", admitted, got, want)
					}
				}
			})
		})
	}
}

type countingConn struct {
	net.Conn
	read atomic.Int64
}

func (c *countingConn) Read(data []byte) (int, error) {
	count, err := c.Conn.Read(data)
	c.read.Add(int64(count))
	return count, err
}
