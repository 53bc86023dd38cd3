package account

import (
	"maps"
	"slices"
	"strings"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/peerid"
	"github.com/tacnode/tacnode/node/internal/text"
)

// Sightings calls see for each id that a part of the node may have shown to the user.
// Connected is set if edges have led from this node to that id, or from there to here.
type Sightings func(see func(id tacnode.PeerID, connected bool)) error

// AddSightings adds to the ids that can be typed in short form. It is for the time when the node opens.
func (a *Account) AddSightings(more Sightings) { a.sightings = append(a.sightings, more) }

// shortForm reads what [tacnode.PeerID.Short] writes, also with three dots.
func shortForm(name tacnode.Name) (short string, ok bool) {
	short = strings.Replace(strings.TrimSpace(string(name)), "...", "…", 1)
	tail, ok := strings.CutPrefix(short, "12D3…")
	return short, ok && len(tail) == 6
}

// lookUpShort returns the one id of that short form among all that the node may have shown.
//
// A short form has 35 bits, so a key to match one can be found by trying. Such a twin makes the
// form ambiguous, unless the node has never seen the original or has forgotten it. So a
// stranger, who can make itself known at will, is found only if strangers is set.
func (a *Account) lookUpShort(short string, strangers bool) (peer.ID, error) {
	matches := map[tacnode.PeerID]bool{}
	see := func(id tacnode.PeerID, connected bool) {
		if id.Short() == short {
			matches[id] = matches[id] || connected
		}
	}
	for _, sightings := range append([]Sightings{a.seenInGraph}, a.sightings...) {
		if err := sightings(see); err != nil {
			return "", err
		}
	}
	ids := slices.Sorted(maps.Keys(matches))
	switch {
	case len(ids) == 0:
		return "", tacnode.Errorf(tacnode.ErrNotFound, "your node knows no id that is shown as %s: give the whole peer id", short)
	case len(ids) > 1:
		return "", tacnode.Errorf(tacnode.ErrInvalid, "%d ids are shown as %s, so one may be posing as another (%s): give the whole peer id, as its owner tells it to you",
			len(ids), short, text.Join(ids[:min(len(ids), 5)], "and"))
	case !strangers && !matches[ids[0]]:
		return "", tacnode.Errorf(tacnode.ErrInvalid, "%s is a stranger, and anybody can make a key that is shown like that: give the whole peer id, as its owner tells it to you", short)
	}
	return peerid.Parse(ids[0]), nil
}

func (a *Account) seenInGraph(see func(tacnode.PeerID, bool)) error {
	ids := map[peer.ID]bool{}
	for _, link := range a.Graph.Received() {
		ids[link.Issuer] = false
	}
	for _, list := range a.Graph.Lists() {
		issuer := list.Status.Issuer
		near := issuer == a.ID || a.Graph.IsLinked(issuer)
		ids[issuer] = ids[issuer] || near
		for _, link := range list.Links {
			ids[link.Subject] = ids[link.Subject] || near
		}
	}
	for _, id := range slices.Concat(a.Contacts(), a.Graph.Linked(), slices.Collect(maps.Keys(a.Graph.Neighbours()))) {
		ids[id] = true
	}
	for id, connected := range ids {
		see(peerid.Text(id), connected)
	}
	return nil
}
