package api

import (
	"context"

	"github.com/tacnode/tacnode/policy"
)

// Outline is the route from which a form learns the policy.
var Outline = query("/v1/policy/outline", "The policy's types, purposes and rules, as data",
	func(s Service, ctx context.Context) (policy.Outline, error) {
		source, err := s.Policy(ctx)
		if err != nil {
			return policy.Outline{}, err
		}
		return policy.ReadOutline([]byte(source))
	})
