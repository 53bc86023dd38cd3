package guards

// syncGuards keep a node from relying on a copy that is out of date.
var syncGuards = []guard{
	{"no grant leads through one who has parted", "node/sync.go",
		"n.graph.Unaccepted(ctx, id, acceptances), ", "", promises, "EveryWayOfParting"},
	{"parting lifts no bar", "localgraph/issued.go",
		"c.reissue(link, subject, link.Epoch)", "c.reissue(proofs.Link{Certificate: link.Certificate}, subject, link.Epoch)", promises, "PartingLiftsNoBar"},
	{"whoever parts tells the other at once", "node/sync.go",
		"m.behind || (parted && m.served != nil), false", "m.behind, false", promises, "PartingReachesOwnersFurtherOff"},
	{"a link that ends by itself is made known", "node/tend.go",
		" || !n.graph.IsLinked(id)):", "):", promises, "EveryWayOfParting"},
	{"a nudge that fails is sent again", "node/tend.go",
		"!m.synced || owed || m.behind", "!m.synced || owed", promises, "ANudgeThatFailsIsSentAgain"},
	{"a lost announcement is made up for", "node/tend.go",
		"m.served.Compare(c.overdue) < 0 || ", "", promises, "AnAnnouncementThatIsLost"},
	{"the end of a GossipSub stream is followed by a pull", "node/node.go",
		"n.gossipEnded)", "func(peer.ID) {})", promises, "APeerThatPartsInSilence"},
	{"the start of a GossipSub stream is followed by a pull", "node/node.go",
		"Watch(n.syncSoon,", "Watch(func(peer.ID) {},", promises, "WhatWasAnnouncedBeforeAStream"},
	{"a seed holds nothing that a stopped node missed", "sim/snapshots.go",
		"seen, s.byMember[m.index].frozen = replicas, true", "frozen = true", "sim", "Steps/parting"},
	{"a peer without GossipSub is polled", "node/tend.go",
		"now.Sub(m.pulledAt).Abs() >= limits.Poll", "false", promises, "APeerThatPartsInSilence"},
	{"only a copy that is in step is called current", "node/show.go",
		"current := id == n.id || n.inStep(id)", "current := true", promises, "NobodyCallsTheReplica"},
}
