package guards

// networkGuards keep contacts private and reachable, and a node running.
var networkGuards = []guard{
	{"a relay's refusals are alike", "p2p/relay.go",
		"uniformRefusals{r.n.host}", "r.n.host", "p2p", "ARelayRefusesAlike"},
	{"a relay carries only to contacts", "p2p/relay.go",
		"return isContact(to)", "return true", "p2p", "ARelayRefusesAlike"},
	{"failed dials leave QUIC on", "p2p/host.go",
		"libp2p.UDPBlackHoleSuccessCounter(nil), ", "", "p2p", "AbsentContacts"},
	{"failed dials leave IPv6 on", "p2p/host.go",
		" libp2p.IPv6BlackHoleSuccessCounter(nil),", "", "p2p", "AbsentContacts"},
	{"the host has the announced addresses", "p2p/host.go",
		"slices.Concat(config.Announce, found)", "slices.Concat(found)", "p2p", "IdentifyTells"},
	{"a new router is asked for a port", "p2p/portmap.go",
		"case now != via && ", "case false && now != via && ", "p2p", "ARouterThatComesLater"},
	{"a silent router is asked again", "p2p/portmap.go",
		"case time.Since(since) >= pause:", "case false && time.Since(since) >= pause:", "p2p", "ARouterThatComesLater"},
	{"a service makes no identity", "cmd/tacnode/node.go",
		"if noInit && lacksIdentity(a.home) {", "if false {", "cmd/tacnode", "Script/service"},
	{"an older service makes no identity", "cmd/tacnode/node.go",
		"noInit = true", "", "cmd/tacnode", "Script/service"},
	{"a rejected notice waits alone", "node/internal/journal/outbox/outbox.go",
		"unavailable || (err != nil && ctx.Err() != nil) {", "unavailable || err != nil {", "node/internal/journal/outbox", "ARejectedNotice"},
	{"failed retries are spaced out", "node/internal/journal/outbox/retry.go",
		" && r.pace.over(now)", "", "node/internal/journal/outbox", "AFailingServer"},
}
