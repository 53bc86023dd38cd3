package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"time"

	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/testkit"
)

const overTCP, overQUIC = "/ip4/127.0.0.1/tcp/0", "/ip4/127.0.0.1/udp/0/quic-v1"

// line is what joins any two nodes of a cluster.
type line struct {
	listen string
	// delay is a round trip.
	delay time.Duration
}

// before starts a proxy for a node's address, and returns the proxy's.
func (l line) before(node multiaddr.Multiaddr) (multiaddr.Multiaddr, io.Closer, error) {
	_, target, err := manet.DialArgs(node)
	if err != nil {
		return nil, nil, err
	}
	if l.listen == overQUIC {
		socket, err := startPacketProxy(target, l.delay)
		if err != nil {
			return nil, nil, err
		}
		addr, err := manet.FromNetAddr(socket.LocalAddr())
		return addr.Encapsulate(multiaddr.StringCast("/quic-v1")), socket, err
	}
	p, err := testkit.StartProxy(target)
	if err != nil {
		return nil, nil, err
	}
	p.RoundTrip.Store(int64(l.delay))
	return multiaddr.StringCast(multiaddrOf(p.Address())), p, nil
}

// runLines makes the same requests at depth 3 over a line, and over a slower one. The time that this adds counts round trips.
func runLines(ctx context.Context, g *graph, o options) error {
	const requests, slower = 5, 200 * time.Millisecond
	rows := "\tat 40 ms\tround trips\ttarget\t\n"
	for _, transport := range []struct{ name, listen string }{{"TCP", overTCP}, {"QUIC", overQUIC}} {
		random, near, far := rand.New(rand.NewPCG(o.seed, 0)), results{}, results{}
		for i := range requests {
			progress("%s: request %d of %d", transport.name, i+1, requests)
			r := g.sample(random, 3).alongOnePath()
			if err := errors.Join(near.overLine(ctx, r, line{transport.listen, lineDelay}), far.overLine(ctx, r, line{transport.listen, lineDelay + slower})); err != nil {
				return err
			}
		}
		for _, row := range []struct {
			what string
			most float64
		}{{firstGet, 5}, {repeatedGet, 1}, {agreeingGet, 1}} {
			s := series{row.what, 3}
			trips := (far.quantile(s, 0.5) - near.quantile(s, 0.5)) / float64(slower.Milliseconds())
			rows += fmt.Sprintf("%s over %s\t%.0f ms\t%.2f\tat most %g\t%s\n", row.what, transport.name, near.quantile(s, 0.5), trips, row.most, verdictOf(math.Round(trips) <= row.most))
		}
	}
	return printTable(os.Stdout, rows)
}

const agreeingGet = "repeated get with an obligation"

func (all results) overLine(ctx context.Context, r request, l line) error {
	c, err := startCluster(ctx, r, l)
	if err != nil {
		return err
	}
	err = errors.Join(all.time(ctx, series{firstGet, r.depth}, 1, c.get), all.time(ctx, series{repeatedGet, r.depth}, 3, c.get))
	if err == nil {
		_, err = c.ownerClient.EditPolicy(ctx, tacnode.PolicyEdit{Add: "{data: " + dataName + ", allow: anyone, obligations: [notify()]}", NoImpact: true})
	}
	return errors.Join(err, c.get(ctx), all.time(ctx, series{agreeingGet, r.depth}, 3, c.get), c.close())
}
