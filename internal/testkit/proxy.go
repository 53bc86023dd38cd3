package testkit

import (
	"net"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// A proxy holds up to proxyChunks reads of each direction, so it delays without throttling.
	proxyChunks     = 1024
	proxyChunkBytes = 256 << 10
)

// Proxy forwards TCP connections on loopback, and holds each byte back for half a round trip.
type Proxy struct {
	listener net.Listener
	// RoundTrip is a time.Duration.
	RoundTrip atomic.Int64
	// Carried counts the bytes of both directions.
	Carried atomic.Int64
}

// StartProxy listens on a free port of loopback, with no delay yet.
func StartProxy(target string) (*Proxy, error) {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return nil, err
	}
	p := &Proxy{listener: listener}
	go func() {
		for {
			near, err := listener.AcceptTCP()
			if err != nil {
				return
			}
			go p.connect(near, target)
		}
	}()
	return p, nil
}

// Close takes no more connections.
func (p *Proxy) Close() error { return p.listener.Close() }

// Address is where the proxy listens, as HOST:PORT.
func (p *Proxy) Address() string { return p.listener.Addr().String() }

func (p *Proxy) connect(near *net.TCPConn, target string) {
	defer near.Close()
	address, err := net.ResolveTCPAddr("tcp", target)
	if err != nil {
		return
	}
	far, err := net.DialTCP("tcp", nil, address)
	if err != nil {
		return
	}
	defer far.Close()
	var both sync.WaitGroup
	both.Go(func() { p.forward(far, near) })
	both.Go(func() { p.forward(near, far) })
	both.Wait()
}

func (p *Proxy) forward(to, from *net.TCPConn) {
	type chunk struct {
		data []byte
		due  time.Time
	}
	line := make(chan chunk, proxyChunks)
	go func() {
		defer close(line)
		for buffer := make([]byte, proxyChunkBytes); ; {
			n, err := from.Read(buffer)
			p.Carried.Add(int64(n))
			line <- chunk{append([]byte(nil), buffer[:n]...), time.Now().Add(time.Duration(p.RoundTrip.Load() / 2))}
			if err != nil {
				return
			}
		}
	}()
	for c := range line {
		time.Sleep(time.Until(c.due))
		if _, err := to.Write(c.data); err != nil {
			_ = from.Close() // ends the reader
		}
	}
	_ = to.CloseWrite()
}
