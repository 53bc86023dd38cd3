package main

import (
	"net"
	"time"
)

// startPacketProxy is a proxy for UDP. Closing the socket ends it.
func startPacketProxy(target string, roundTrip time.Duration) (*net.UDPConn, error) {
	address, err := net.ResolveUDPAddr("udp", target)
	if err != nil {
		return nil, err
	}
	near, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return nil, err
	}
	go func() {
		// Each caller has a socket of its own, so that answers find their way back.
		callers := map[string]*net.UDPConn{}
		delayPackets(near, roundTrip/2, func(packet []byte, from *net.UDPAddr) {
			far := callers[from.String()]
			if far == nil {
				var err error
				if far, err = net.DialUDP("udp", nil, address); err != nil {
					return
				}
				callers[from.String()] = far
				go delayPackets(far, roundTrip/2, func(packet []byte, _ *net.UDPAddr) { _, _ = near.WriteToUDP(packet, from) })
			}
			_, _ = far.Write(packet) // packets may be lost
		})
		for _, far := range callers {
			_ = far.Close()
		}
	}()
	return near, nil
}

// delayPackets passes on what a socket receives, in order, until that fails.
func delayPackets(socket *net.UDPConn, delay time.Duration, pass func([]byte, *net.UDPAddr)) {
	type packet struct {
		data []byte
		from *net.UDPAddr
		due  time.Time
	}
	waiting := make(chan packet, 1024)
	go func() {
		defer close(waiting)
		for buffer := make([]byte, 1<<16); ; {
			n, from, err := socket.ReadFromUDP(buffer)
			if err != nil {
				return
			}
			waiting <- packet{append([]byte(nil), buffer[:n]...), from, time.Now().Add(delay)}
		}
	}()
	for p := range waiting {
		time.Sleep(time.Until(p.due))
		pass(p.data, p.from)
	}
}
