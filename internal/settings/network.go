package settings

import (
	"strings"

	"github.com/multiformats/go-multiaddr"
	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/yamlfile"
)

// Network is how a node stays within reach. The zero value is the default.
type Network struct {
	// Server says that others can reach the node, so that it relays from the start.
	Server bool
	// Announce holds multiaddrs to give out beside those that the node finds itself.
	Announce []string

	NoRelay, NoDHT, NoMDNS, NoPortMapping bool
}

func readNetwork(f *yamlfile.File, node *yaml.Node) (n Network) {
	fields := f.Fields(node, "network", "relay", "announce", "dht", "mdns", "port-mapping")
	relay, _ := f.Choice(fields["relay"], "relay", "auto", "on", "off")
	n.Server, n.NoRelay = relay == "on", relay == "off"
	off := func(key string) bool {
		choice, _ := f.Choice(fields[key], key, "on", "off")
		return choice == "off"
	}
	n.NoDHT, n.NoMDNS, n.NoPortMapping = off("dht"), off("mdns"), off("port-mapping")
	if fields["announce"] != nil {
		for _, item := range f.OneOrMore(fields["announce"], "announce") {
			address, _ := yamlfile.Value(f, item, "an address in announce", parseAnnounce)
			n.Announce = append(n.Announce, address)
		}
	}
	return n
}

func parseAnnounce(text string) (string, error) {
	address, err := multiaddr.NewMultiaddr(strings.TrimSpace(text))
	if err != nil || len(address) < 2 || address[1].Value() == "0" || strings.Contains(address.String(), "/p2p") {
		return "", tacnode.Errorf(tacnode.ErrInvalid,
			"%.80q is not an address to announce: write a host and a port without a peer id, like /dns4/home.example.org/tcp/4001", text)
	}
	return address.String(), nil
}
