package p2p

import (
	"slices"

	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

// scope is how far away an address is of use.
type scope int

const (
	public scope = iota
	relayed
	private
	loopback
)

func scopeOf(addr multiaddr.Multiaddr) scope {
	switch _, err := addr.ValueForProtocol(multiaddr.P_CIRCUIT); {
	case err == nil:
		return relayed
	case manet.IsIPLoopback(addr):
		return loopback
	case manet.IsPublicAddr(addr):
		return public
	}
	return private
}

// within returns the addresses that have one of the scopes.
func within(addrs []multiaddr.Multiaddr, scopes ...scope) []multiaddr.Multiaddr {
	return slices.DeleteFunc(slices.Clone(addrs), func(a multiaddr.Multiaddr) bool { return !slices.Contains(scopes, scopeOf(a)) })
}

// distinct keeps the first of each address, in order.
func distinct(addrs []multiaddr.Multiaddr) (kept []multiaddr.Multiaddr) {
	for _, addr := range addrs {
		if !multiaddr.Contains(kept, addr) {
			kept = append(kept, addr)
		}
	}
	return kept
}

// sameAddrs ignores the order.
func sameAddrs(a, b []multiaddr.Multiaddr) bool {
	return len(a) == len(b) && !slices.ContainsFunc(a, func(one multiaddr.Multiaddr) bool { return !multiaddr.Contains(b, one) })
}

// sameTransport reports whether two addresses differ only in their hosts and ports.
func sameTransport(a, b multiaddr.Multiaddr) bool {
	return slices.EqualFunc(a, b, func(a, b multiaddr.Component) bool { return a.Code() == b.Code() })
}
