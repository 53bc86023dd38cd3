// Package nat tests the built binary between homes behind NAT, in network
// namespaces of its own. Run it with "make test-nat".
package nat
