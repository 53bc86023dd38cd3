package demo

import (
	"context"
	"fmt"
	"strings"

	"github.com/tacnode/tacnode"
)

type edge struct {
	issuer  tacnode.Name
	typ     tacnode.EdgeType
	subject tacnode.Name
	trust   tacnode.Trust
}

// The paper gives the paths from Alice to Dave, and her 0.6 for Colon. The other
// values, and the edges that join Hua and Chris to the rest, are the demo's own.
var edges = []edge{
	{"alice", "friend", "bob", 9000},
	{"alice", "friend", "colon", 6000},
	{"bob", "friend", "dave", 8000},
	{"colon", "friend", "dave", 9000},
	{"colon", "friend", "emma", 10000},
	{"emma", "friend", "dave", 10000},
	{"alice", "colleague", "carl", 7000},
	{"hua", "friend", "bob", 8000},
	{"chris", "friend", "carl", 10000},
	{"chris", "colleague", "carl", 10000},
}

// owner is someone with one piece of data, and the rules for it.
type owner struct {
	name    tacnode.Name
	data    tacnode.DataName
	content string
	rules   []string
}

var owners = []owner{
	{"alice", "photos", "Alice's photos of the lake\n", []string{
		"friends: (photos, Alice, Friends, General Purpose, 2, 0.7, φ)",
		"album: (trip, Alice, Friends, General Purpose, 1, 0.7, φ)",
	}},
	{"hua", "address", "1 Example Street\n", []string{
		"P1: (Address, Hua, Friends, Marketing, 1, 0.8, Notify (Email))",
	}},
	{"chris", "homephone", "555 0100\n", []string{
		"friends: (Homephone, Chris, Friends, General Purpose, 1, 0, φ)",
		"P2: (Homephone, Chris, Colleague, Record, 0, 1, φ)",
	}},
}

// album is the folder that Bob follows.
const album tacnode.DataName = "trip"

// step is a request with the reason that the story expects for it, a revocation, or a step of following.
type step struct {
	story  string
	actor  tacnode.Name
	owner  tacnode.Name
	wants  tacnode.Purpose
	expect tacnode.Reason
	revoke tacnode.Name
	// play is set for the steps of following.
	play func(*Network, context.Context, step, *Scene) error
}

var steps = []step{
	{story: "Bob is Alice's friend, and she trusts him well.", actor: "bob", owner: "alice", wants: "general", expect: tacnode.ReasonGranted},
	{story: "Alice has never vouched for Dave, but her friends have. The best of the shortest paths counts.", actor: "dave", owner: "alice", wants: "general", expect: tacnode.ReasonGranted},
	{story: "Colon is a direct friend, but not trusted enough. He is told only that he is refused.", actor: "colon", owner: "alice", wants: "general", expect: tacnode.ReasonTrust},
	{story: "Carl is Alice's colleague, which is not the same as her friend.", actor: "carl", owner: "alice", wants: "general", expect: tacnode.ReasonNoPath},
	{story: "Hua gives his address for marketing, under an obligation. Both sides keep a signed receipt.", actor: "bob", owner: "hua", wants: "marketing", expect: tacnode.ReasonGranted},
	{story: "The purpose matters: the same person, the same data, another purpose.", actor: "bob", owner: "hua", wants: "purchase", expect: tacnode.ReasonNoRule},
	{story: "Carl is Chris's friend, but also a colleague, and a deny rule wins.", actor: "carl", owner: "chris", wants: "record", expect: tacnode.ReasonDenied},
	{story: "Bob follows one of Alice's albums, which she serves from where it lies.", actor: "bob", owner: "alice", wants: "general", play: (*Network).follow},
	{story: "Alice drops a photo into it. Her node wakes Bob's, and her rules decide again.", actor: "alice", play: (*Network).addPhoto},
	{story: "Bob takes back his word for Dave. Alice need do nothing.", actor: "bob", revoke: "dave"},
	{story: "Dave is left with the weaker path, through Colon.", actor: "dave", owner: "alice", wants: "general", expect: tacnode.ReasonTrust},
}

// Introduction presents the people and their rules.
func Introduction() string {
	var text strings.Builder
	text.WriteString("Each person runs a node, and there is no server. They vouch for each other:\n\n")
	for _, e := range edges {
		fmt.Fprintf(&text, "  %-5s -> %-5s  %-9s  trust %s\n", e.issuer, e.subject, e.typ, e.trust)
	}
	text.WriteString("\nA rule is (data, from whom, relationship, purpose, most steps, least trust, obligation).\nWith 0 steps, it denies.\n")
	for _, o := range owners {
		for _, rule := range o.rules {
			fmt.Fprintf(&text, "\n  %-5s  %s", o.name, rule)
		}
	}
	return text.String()
}
