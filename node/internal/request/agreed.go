package request

import (
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/proofs"
)

// agreedKey is what an agreement was for.
type agreedKey struct {
	owner  peer.ID
	action proofs.Action
	data   tacnode.DataName
}

// agreed is an agreement as a request signs it.
type agreed struct {
	obligations []tacnode.Obligation
	terms       []byte
}

// agreeInAdvance has the call agree to whatever the owner offers. It begins with what was
// offered last time, which saves the round trip of the offer if nothing has changed.
func (c *call) agreeInAdvance() {
	key := agreedKey{c.wanted.Owner, c.wanted.Action, c.wanted.Data}
	if last, found := c.agreed.Get(key); found && len(c.wanted.Agreed) == 0 {
		c.wanted.Agreed, c.wanted.Terms = last.obligations, last.terms
	}
	c.agree = func(offer *pb.Outcome) error {
		obligations, err := pb.Parse(offer.GetObligations(), limits.Obligations, tacnode.ParseObligation)
		if err == nil {
			c.wanted.Agreed, c.wanted.Terms = obligations, TermsHash(offer.GetTerms())
			c.agreed.Add(key, agreed{c.wanted.Agreed, c.wanted.Terms})
		}
		return err
	}
}
