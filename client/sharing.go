package client

import (
	"context"
	"io"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/api"
	"github.com/tacnode/tacnode/internal/filesystem"
)

// Put stores content under a name, in place of what was there. If reading
// content fails, nothing changes. An *os.File that changes meanwhile is a [tacnode.ErrTryLater].
func (c *Client) Put(ctx context.Context, name tacnode.DataName, content io.Reader) (tacnode.Resource, error) {
	content, _, err := filesystem.Guard(ctx, content)
	if err != nil {
		return tacnode.Resource{}, err
	}
	return api.Put.Do(ctx, c.conn, name, content)
}

// Remove deletes a resource or a folder, and returns what it deleted.
func (c *Client) Remove(ctx context.Context, name tacnode.DataName) ([]tacnode.Resource, error) {
	return api.Remove.Do(ctx, c.conn, api.Data{Data: name})
}

// Resources lists the node's own resources at or below a name; the empty name is all.
func (c *Client) Resources(ctx context.Context, under tacnode.DataName) ([]tacnode.Resource, error) {
	return api.Resources.Do(ctx, c.conn, api.Data{Data: under})
}

// Policy returns the policy's text.
func (c *Client) Policy(ctx context.Context) (string, error) {
	text, err := api.Policy.Do(ctx, c.conn)
	return text.Source, err
}

// EditPolicy changes the policy, and tells who gains and who loses access. After
// a [*tacnode.ProblemsError] the old policy stays.
func (c *Client) EditPolicy(ctx context.Context, edit tacnode.PolicyEdit) (tacnode.PolicyChange, error) {
	if edit.Set != nil && len(edit.Set) == 0 {
		edit.Set = []byte("\n") // in JSON, an empty file would look like none
	}
	return api.EditPolicy.Do(ctx, c.conn, edit)
}

// Shares returns, as sentences, the rules that bear on some data, or all for the empty name.
// [Client.EditPolicy] changes them.
func (c *Client) Shares(ctx context.Context, data tacnode.DataName) ([]tacnode.Rule, error) {
	return api.Shares.Do(ctx, c.conn, api.Data{Data: data})
}

// Groups returns the policy's groups.
func (c *Client) Groups(ctx context.Context) ([]tacnode.Group, error) {
	return api.Groups.Do(ctx, c.conn)
}

// RenameContact gives a contact another nickname. The rules that name them follow, and keep their meaning.
func (c *Client) RenameContact(ctx context.Context, old, name tacnode.Name) (tacnode.Contact, error) {
	return api.RenameContact.Do(ctx, c.conn, api.NewName{Name: old, To: name})
}

// Move renames data that was put, and the rules on it, in one write. It tells who gains and who loses
// access through the rules above the old name and the new one.
func (c *Client) Move(ctx context.Context, move tacnode.Move) (tacnode.Moved, error) {
	return api.Move.Do(ctx, c.conn, move)
}

// Check tells what would happen if that person asked, and why. A refusal is a
// decision, not an error.
func (c *Client) Check(ctx context.Context, who tacnode.Name, data tacnode.DataName, purposes ...tacnode.Purpose) (tacnode.Decision, error) {
	return c.CheckAction(ctx, who, tacnode.ActionRead, data, purposes...)
}

// CheckAction is [Client.Check] for any action. One that the policy lacks is refused.
func (c *Client) CheckAction(ctx context.Context, who tacnode.Name, action tacnode.Action, data tacnode.DataName, purposes ...tacnode.Purpose) (tacnode.Decision, error) {
	question := api.Question{Name: who, Use: api.Use{Data: data, Purposes: purposes}}
	return api.Check.Do(ctx, c.conn, api.ActionQuestion{Question: question, Action: action.OmitRead()})
}

// Who tells who has access to data, and whether that list is complete.
func (c *Client) Who(ctx context.Context, data tacnode.DataName, purposes ...tacnode.Purpose) (tacnode.Audience, error) {
	return c.WhoMay(ctx, tacnode.ActionRead, data, purposes...)
}

// WhoMay is [Client.Who] for any action. One that the policy lacks is a [tacnode.ErrInvalid].
func (c *Client) WhoMay(ctx context.Context, action tacnode.Action, data tacnode.DataName, purposes ...tacnode.Purpose) (tacnode.Audience, error) {
	return api.Who.Do(ctx, c.conn, api.ActionUse{Use: api.Use{Data: data, Purposes: purposes}, Action: action.OmitRead()})
}

// Get asks an owner for data. Read the download while ctx lasts, and close it.
// The owner's other answers are [tacnode.ErrRefused], [*tacnode.ObligationsError],
// [tacnode.ErrAwaitingConsent], [tacnode.ErrTryLater] and [tacnode.ErrUnreachable].
func (c *Client) Get(ctx context.Context, request tacnode.Request) (*tacnode.Download, error) {
	return api.Get.Do(ctx, c.conn, request)
}

// GetFolder asks an owner for all that lies in a folder, in one request. The caller must
// close the download, and check each file's hash; [Saver.Folder] does both. An owner
// whose node is too old for it causes [errors.ErrUnsupported].
func (c *Client) GetFolder(ctx context.Context, request tacnode.FolderRequest) (*tacnode.FolderDownload, error) {
	return api.GetFolder.Do(ctx, c.conn, request)
}

// List tells what an owner would give this node, at or below a name. With no
// purposes, each offer names some that would get it.
func (c *Client) List(ctx context.Context, owner tacnode.Name, under tacnode.DataName, purposes ...tacnode.Purpose) (tacnode.Listing, error) {
	return api.List.Do(ctx, c.conn, api.Question{Name: owner, Use: api.Use{Data: under, Purposes: purposes}})
}

// ListPage is List for one page. List stops at 48 MB, and ListPage goes on from its Next.
func (c *Client) ListPage(ctx context.Context, request tacnode.ListRequest) (tacnode.Listing, error) {
	return api.ListPage.Do(ctx, c.conn, request)
}

// Shared asks the contacts, and those up to two steps behind the node, what they offer it.
// That tells each of them who is asking. An item's Owner then does for [Client.Get].
func (c *Client) Shared(ctx context.Context, purposes ...tacnode.Purpose) (tacnode.Shared, error) {
	return api.Shared.Do(ctx, c.conn, api.Purposes{Purposes: purposes})
}
