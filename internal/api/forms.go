package api

import (
	"context"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/policy"
)

// Pasted is a tac:// link as someone pasted it.
type Pasted struct {
	Link string `json:"link"`
}

// These routes parse policies and links for the web page, so that it needs no parsers of its own.
var (
	Outline = query("/v1/policy/outline", "The policy's types, purposes and rules, as data",
		func(s Service, ctx context.Context) (policy.Outline, error) {
			source, err := s.Policy(ctx)
			if err != nil {
				return policy.Outline{}, err
			}
			return policy.ReadOutline([]byte(source))
		})
	ReadLink = call("/v1/link/read", "What a tac:// link says",
		func(_ Service, _ context.Context, in Pasted) (tacnode.Link, error) { return tacnode.ParseLink(in.Link) })
)
