package api

import (
	"context"

	"github.com/tacnode/tacnode"
)

// sharing is the part of a Service that shows rules in words, and renames what they name.
type sharing interface {
	Shares(ctx context.Context, data tacnode.DataName) ([]tacnode.Rule, error)
	Groups(ctx context.Context) ([]tacnode.Group, error)
	RenameContact(ctx context.Context, old, name tacnode.Name) (tacnode.Contact, error)
	Move(ctx context.Context, move tacnode.Move) (tacnode.Moved, error)
}

// NewName is a contact, and the nickname that they are to have.
type NewName struct {
	Name tacnode.Name `json:"name"`
	To   tacnode.Name `json:"to"`
}

// The routes for everyday sharing. [EditPolicy] shares, unshares, bars and changes groups.
var (
	Shares = call("/v1/policy/shares", "The rules that bear on some data, or all, as sentences",
		func(s Service, ctx context.Context, in Data) ([]tacnode.Rule, error) { return s.Shares(ctx, in.Data) })
	Groups        = query("/v1/policy/groups", "The policy's groups", Service.Groups)
	RenameContact = call("/v1/contacts/rename", "Give a contact another nickname, in the policy too",
		func(s Service, ctx context.Context, in NewName) (tacnode.Contact, error) {
			return s.RenameContact(ctx, in.Name, in.To)
		})
	Move = call("/v1/resources/move", "Rename data and the rules on it, and tell who gains and loses", Service.Move)
)
