package main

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

// proxy forwards TCP connections on loopback, and holds each byte back for half a round trip.
type proxy struct {
	listener  net.Listener
	roundTrip atomic.Int64
	// carried counts the bytes of both directions.
	carried atomic.Int64
}

func startProxy(target string) (*proxy, error) {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return nil, err
	}
	p := &proxy{listener: listener}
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

func (p *proxy) Close() error { return p.listener.Close() }

func (p *proxy) address() string { return p.listener.Addr().String() }

func (p *proxy) connect(near *net.TCPConn, target string) {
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

func (p *proxy) forward(to, from *net.TCPConn) {
	type chunk struct {
		data []byte
		due  time.Time
	}
	line := make(chan chunk, proxyChunks)
	go func() {
		defer close(line)
		for buffer := make([]byte, proxyChunkBytes); ; {
			n, err := from.Read(buffer)
			p.carried.Add(int64(n))
			line <- chunk{append([]byte(nil), buffer[:n]...), time.Now().Add(time.Duration(p.roundTrip.Load() / 2))}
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
