package main

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/graphfile"
	"github.com/tacnode/tacnode/internal/rig"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/localgraph"
	"github.com/tacnode/tacnode/proofs"
)

// person is a member of the graph, with the records that their node would have signed.
type person struct {
	name    tacnode.Name
	key     crypto.PrivKey
	signer  *proofs.Signer
	out, in []*person
	list    *proofs.List
	held    *proofs.Held
}

type graph struct {
	people []*person
	edges  []graphfile.Edge
}

func readGraph(path string) (*graph, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("%w: set TACNODE_DATA to the folder that has the Advogato graph from KONECT", err)
	}
	read, err := graphfile.Read(file, path, graphfile.Options{})
	if err = errors.Join(err, file.Close()); err != nil {
		return nil, err
	}
	g, byName := &graph{edges: read.Edges}, map[tacnode.Name]*person{}
	for _, name := range read.People {
		p := &person{name: name}
		if p.key, _, err = crypto.GenerateEd25519Key(nil); err != nil {
			return nil, err
		}
		if p.signer, err = proofs.NewSigner(p.key); err != nil {
			return nil, err
		}
		g.people, byName[name] = append(g.people, p), p
	}
	return g, g.sign(byName)
}

func (g *graph) sign(byName map[tacnode.Name]*person) (err error) {
	now, issued, held := time.Now(), map[*person][]proofs.Link{}, map[peer.ID][]proofs.Link{}
	for _, edge := range g.edges {
		from, to := byName[edge.From], byName[edge.To]
		from.out, to.in = append(from.out, to), append(to.in, from)
		claim := proofs.Claim{
			Edge:  proofs.Edge{Issuer: from.signer.ID(), Subject: to.signer.ID(), Type: edge.Type},
			Trust: edge.Trust, Epoch: 1, Serial: uint64(len(from.out)), Time: now,
		}
		certificate, certifyErr := from.signer.Certify(claim)
		acceptance, acceptErr := to.signer.Accept(claim.Edge)
		if err := errors.Join(certifyErr, acceptErr); err != nil {
			return err
		}
		issued[from] = append(issued[from], proofs.Link{Certificate: certificate, Acceptance: acceptance})
	}
	heading := proofs.Heading{Epoch: 1, Sequence: 1, Time: now, Reach: settings.Default().Reach}
	for _, p := range g.people {
		if p.list, err = p.signer.SignList(heading, issued[p]); err != nil {
			return err
		}
		for _, link := range p.list.Links {
			held[link.Subject] = append(held[link.Subject], link)
		}
	}
	for _, p := range g.people {
		links := held[p.signer.ID()]
		slices.SortFunc(links, func(a, b proofs.Link) int { return cmp.Compare(a.Issuer, b.Issuer) })
		p.held = proofs.NewHeld(links)
	}
	return nil
}

// seed is what the person's node holds once it has synced.
func (p *person) seed() *rig.Seed {
	seed := &rig.Seed{Contacts: map[peer.ID]tacnode.Name{}, Graph: localgraph.Snapshot{Held: map[peer.ID]*proofs.Held{}}}
	for _, other := range slices.Concat([]*person{p}, p.out, p.in) {
		id := other.signer.ID()
		if seed.Graph.Held[id] == nil {
			seed.Graph.Lists, seed.Graph.Held[id] = append(seed.Graph.Lists, other.list), other.held
		}
		if other != p {
			seed.Contacts[id] = other.name
		}
	}
	return seed
}

// request is two people whose shortest paths have the given depth.
type request struct {
	owner, requester *person
	depth            int
	// edges are those that the request can use: from the owner, to the requester, and along the shortest paths.
	edges [][2]*person
}

// sample draws pairs until one is at exactly that depth, with no edge the other way
// round that would have the two connected already.
func (g *graph) sample(random *rand.Rand, depth int) request {
	for {
		r := request{owner: g.people[random.IntN(len(g.people))], requester: g.people[random.IntN(len(g.people))], depth: depth}
		ahead := distances(r.owner, depth, func(p *person) []*person { return p.out })
		if ahead[r.requester] != depth || slices.Contains(r.requester.out, r.owner) {
			continue
		}
		behind := distances(r.requester, depth, func(p *person) []*person { return p.in })
		for from, before := range ahead {
			for _, to := range from.out {
				after, leadsOn := behind[to]
				if from == r.owner || (leadsOn && before+1+after == depth) {
					r.edges = append(r.edges, [2]*person{from, to})
				}
			}
		}
		for _, voucher := range r.requester.in {
			r.edges = append(r.edges, [2]*person{voucher, r.requester})
		}
		return r
	}
}

// alongOnePath leaves out the nodes that are not on one of the shortest paths.
func (r request) alongOnePath() request {
	behind := distances(r.requester, r.depth, func(p *person) []*person { return p.in })
	r.edges = nil
	for from := r.owner; from != r.requester; from = r.edges[len(r.edges)-1][1] {
		nearer := slices.IndexFunc(from.out, func(to *person) bool {
			steps, leadsOn := behind[to]
			return leadsOn && steps < behind[from]
		})
		r.edges = append(r.edges, [2]*person{from, from.out[nearer]})
	}
	return r
}

func distances(start *person, depth int, next func(*person) []*person) map[*person]int {
	found := map[*person]int{start: 0}
	for queue := []*person{start}; len(queue) > 0 && found[queue[0]] < depth; queue = queue[1:] {
		for _, p := range next(queue[0]) {
			if _, seen := found[p]; !seen {
				found[p], queue = found[queue[0]]+1, append(queue, p)
			}
		}
	}
	return found
}
