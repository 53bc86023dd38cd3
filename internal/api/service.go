// Package api is the daemon's HTTP API: one table of typed routes, from which
// both the server and the client are made.
package api

import (
	"context"
	"io"

	"github.com/tacnode/tacnode"
)

// Service is what the API serves. A node is one, and so is a client of the API.
type Service interface {
	networking
	keys
	served
	following
	sharing
	looking
	owning
	uploading
	history
	pairing
	sending
	feeding

	Identity(ctx context.Context) (tacnode.Identity, error)
	Status(ctx context.Context) (tacnode.Status, error)
	Health(ctx context.Context) error
	Watch(ctx context.Context) (<-chan tacnode.Event, error)
	Backup(ctx context.Context, w io.Writer, passphrase string) error
	ConfirmRestore(ctx context.Context) error

	AddContact(ctx context.Context, name tacnode.Name, address string) (tacnode.Contact, error)
	Contacts(ctx context.Context) ([]tacnode.Contact, error)
	RemoveContact(ctx context.Context, name tacnode.Name) ([]tacnode.Edge, error)

	Vouch(ctx context.Context, vouch tacnode.Vouch) (tacnode.Delivery, error)
	Revoke(ctx context.Context, subject tacnode.Name, typ tacnode.EdgeType) (tacnode.Delivery, error)
	Accept(ctx context.Context, issuer tacnode.Name, typ tacnode.EdgeType) ([]tacnode.Edge, error)
	EditEdges(ctx context.Context, edit tacnode.EdgeEdit) (tacnode.EdgeChange, error)
	Decline(ctx context.Context, issuer tacnode.Name) ([]tacnode.Edge, error)
	Edges(ctx context.Context) ([]tacnode.Edge, error)
	Pending(ctx context.Context) ([]tacnode.Edge, error)
	Network(ctx context.Context) ([]tacnode.Edge, error)

	Put(ctx context.Context, name tacnode.DataName, content io.Reader) (tacnode.Resource, error)
	Remove(ctx context.Context, name tacnode.DataName) ([]tacnode.Resource, error)
	Resources(ctx context.Context, under tacnode.DataName) ([]tacnode.Resource, error)

	Policy(ctx context.Context) (string, error)
	EditPolicy(ctx context.Context, edit tacnode.PolicyEdit) (tacnode.PolicyChange, error)
	CheckAction(ctx context.Context, who tacnode.Name, action tacnode.Action, data tacnode.DataName, purposes ...tacnode.Purpose) (tacnode.Decision, error)
	WhoMay(ctx context.Context, action tacnode.Action, data tacnode.DataName, purposes ...tacnode.Purpose) (tacnode.Audience, error)

	Get(ctx context.Context, request tacnode.Request) (*tacnode.Download, error)
	GetFolder(ctx context.Context, request tacnode.FolderRequest) (*tacnode.FolderDownload, error)
	List(ctx context.Context, owner tacnode.Name, under tacnode.DataName, purposes ...tacnode.Purpose) (tacnode.Listing, error)
	ListPage(context.Context, tacnode.ListRequest) (tacnode.Listing, error)
	Shared(ctx context.Context, purposes ...tacnode.Purpose) (tacnode.Shared, error)

	Ticket(ctx context.Context, request tacnode.Request) (tacnode.Ticket, error)
	Redeem(ctx context.Context, ticket tacnode.Secret) (tacnode.Pass, error)
	Admit(ctx context.Context, visit tacnode.Visit) (tacnode.Decision, error)

	Log(ctx context.Context, filter tacnode.LogFilter) ([]tacnode.LogEntry, error)
	VerifyLog(ctx context.Context) (tacnode.LogCheck, error)
	Inbox(ctx context.Context) ([]tacnode.Notice, error)
	AnswerNotice(ctx context.Context, id tacnode.NoticeID, answer tacnode.Answer) (tacnode.Notice, error)
	Allow(ctx context.Context, id tacnode.NoticeID, length tacnode.Duration) error
	StandingAnswers(ctx context.Context) ([]tacnode.StandingAnswer, error)
	UndoAnswer(ctx context.Context, undo tacnode.Undo) (tacnode.Undone, error)
	Receipts(ctx context.Context) ([]tacnode.Receipt, error)
	CopyFile(ctx context.Context, id tacnode.ReceiptID, name tacnode.DataName) (*tacnode.Download, error)
	Prove(ctx context.Context, id tacnode.ReceiptID, name tacnode.DataName) (tacnode.Proof, error)
	Breach(ctx context.Context, id tacnode.ReceiptID, note string) error
	Records(ctx context.Context) ([]tacnode.Record, error)
}
