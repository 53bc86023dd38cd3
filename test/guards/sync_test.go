package guards

// syncGuards keep a node from relying on a copy that is out of date.
var syncGuards = []guard{
	{"no grant leads through one who has parted", "node/internal/edgesync/pull.go",
		"s.Graph.Unaccepted(ctx, id, acceptances), ", "", promises, "EveryWayOfParting"},
	{"parting lifts no bar", "localgraph/issued.go",
		"c.reissue(link, subject, link.Epoch)", "c.reissue(proofs.Link{Certificate: link.Certificate}, subject, link.Epoch)", promises, "PartingLiftsNoBar"},
	{"whoever parts tells the other at once", "node/internal/edgesync/peers.go",
		"if !s.Graph.IsLinked(id) {", "if false {", promises, "WhoeverPartsTells"},
	{"a link that ends by itself is made known", "node/internal/edgesync/upkeep.go",
		" || !s.Graph.IsLinked(id)):", "):", promises, "WhoeverPartsTellsTheOther"},
	{"a nudge that fails is sent again", "node/internal/edgesync/upkeep.go",
		"!p.synced || owed || p.behind", "!p.synced || owed", promises, "ANudgeThatFailsIsSentAgain"},
	{"a lost announcement is made up for", "node/internal/edgesync/upkeep.go",
		"p.served.Compare(s.overdue) < 0 || ", "", promises, "AnAnnouncementThatIsLost"},
	{"a stream that GossipSub abandons is reset", "p2p/gossip.go",
		"defer func() { _ = s.Reset() }()", "", "p2p", "GossipSubAbandons"},
	{"the end of a GossipSub stream is followed by a pull", "p2p/gossip.go",
		"= opened, ended", "= opened, func(peer.ID) {}", promises, "APeerThatPartsInSilence"},
	{"the start of a GossipSub stream is followed by a pull", "p2p/gossip.go",
		"= opened, ended", "= func(peer.ID) {}, ended", promises, "WhatWasAnnouncedBeforeAStream"},
	{"a seed holds nothing that a stopped node missed", "sim/snapshots.go",
		"seen, s.byMember[m.index].frozen = replicas, true", "frozen = true", "sim", "Steps/parting"},
	{"a peer without GossipSub is polled", "node/internal/edgesync/upkeep.go",
		"now.Sub(p.pulledAt).Abs() >= limits.Poll", "false", promises, "APeerThatPartsInSilence"},
	{"only a copy that is in step is called current", "node/internal/fetch/serve.go",
		"current := id == f.ID || f.sync.InStep(id)", "current := true", promises, "NobodyCallsTheReplica"},
}
