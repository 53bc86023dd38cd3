package client

import (
	"context"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/api"
)

// SetName changes what the node calls its user, at once and in its settings. A device may not.
func (c *Client) SetName(ctx context.Context, name tacnode.Name) (tacnode.Identity, error) {
	return api.SetName.Do(ctx, c.conn, api.Person{Name: name})
}

// MakeFolder stores an empty folder under a name that nothing has.
func (c *Client) MakeFolder(ctx context.Context, name tacnode.DataName) (tacnode.Resource, error) {
	return api.MakeFolder.Do(ctx, c.conn, api.Data{Data: name})
}

// Present tells, for up to 10,000 files in their order, which are stored already and which cannot be.
func (c *Client) Present(ctx context.Context, files []tacnode.Candidate) ([]tacnode.Presence, error) {
	return api.Present.Do(ctx, c.conn, api.Candidates{Files: files})
}

// Progress tells who has got how much of what is at or below a name now, by the receipts that the node gave.
func (c *Client) Progress(ctx context.Context, data tacnode.DataName) (tacnode.Progress, error) {
	return api.Progress.Do(ctx, c.conn, api.Data{Data: data})
}
