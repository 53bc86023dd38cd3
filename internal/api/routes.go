package api

import (
	"context"
	"io"

	"github.com/tacnode/tacnode"
)

// The routes. Reads without input are GET. All but the upload are otherwise POST, so that
// names stay out of URLs and following a link can change nothing.
var (
	Identity = query("/v1/identity", "Who this node is, and where it listens", Service.Identity)
	Status   = query("/v1/status", "The node's health", Service.Status)
	Health   = query("/v1/health", "Success if the node is able to grant, and else why it is not",
		func(s Service, ctx context.Context) (None, error) { return None{}, s.Health(ctx) })
	Watch  = events("/v1/events", "What happens, as it happens", Service.Watch)
	Backup = archive("/v1/backup", "An encrypted backup",
		func(s Service, ctx context.Context, in Passphrase, w io.Writer) error {
			return s.Backup(ctx, w, in.Passphrase)
		})
	ConfirmRestore = call("/v1/restore/confirm", "Confirm the edges and the policy of a restored backup",
		func(s Service, ctx context.Context, _ None) (None, error) { return None{}, s.ConfirmRestore(ctx) })

	Contacts   = query("/v1/contacts", "The contacts", Service.Contacts)
	AddContact = call("/v1/contacts/add", "Give a peer a nickname",
		func(s Service, ctx context.Context, in NewContact) (tacnode.Contact, error) {
			return s.AddContact(ctx, in.Name, in.Address)
		})
	RemoveContact = call("/v1/contacts/remove", "Remove a contact, and revoke the edges to it",
		func(s Service, ctx context.Context, in Person) ([]tacnode.Edge, error) {
			return s.RemoveContact(ctx, in.Name)
		})

	Edges   = query("/v1/edges", "The edges issued and held", Service.Edges)
	Pending = query("/v1/edges/pending", "The edges that wait for acceptance", Service.Pending)
	Network = query("/v1/edges/known", "Every edge that this node knows", Service.Network)
	Vouch   = call("/v1/edges/vouch", "Issue an edge", Service.Vouch)
	Revoke  = call("/v1/edges/revoke", "Revoke an edge",
		func(s Service, ctx context.Context, in EdgeEnd) (tacnode.Delivery, error) {
			return s.Revoke(ctx, in.Name, in.Type)
		})
	Accept = call("/v1/edges/accept", "Accept pending edges",
		func(s Service, ctx context.Context, in EdgeEnd) ([]tacnode.Edge, error) {
			return s.Accept(ctx, in.Name, in.Type)
		})
	EditEdges = call("/v1/edges/edit", "Vouch, revoke, accept, remove a contact or confirm a key, and tell who gains and loses", Service.EditEdges)
	Decline   = call("/v1/edges/decline", "Drop someone's pending edges, or everyone's if no name is given",
		func(s Service, ctx context.Context, in Person) ([]tacnode.Edge, error) {
			return s.Decline(ctx, in.Name)
		})

	Put       = upload("/v1/resources/content", "Store the body under the name in the query's data", Service.Put)
	Resources = call("/v1/resources/list", "This node's resources",
		func(s Service, ctx context.Context, in Data) ([]tacnode.Resource, error) {
			return s.Resources(ctx, in.Data)
		})
	Remove = call("/v1/resources/remove", "Remove a resource or a folder",
		func(s Service, ctx context.Context, in Data) ([]tacnode.Resource, error) {
			return s.Remove(ctx, in.Data)
		})

	Policy = query("/v1/policy", "The policy's text",
		func(s Service, ctx context.Context) (PolicyText, error) {
			source, err := s.Policy(ctx)
			return PolicyText{Source: source}, err
		})
	EditPolicy = call("/v1/policy/edit", "Change the policy, and tell who gains and loses", Service.EditPolicy)
	Check      = repeated(call("/v1/check", "What would happen if that person asked",
		func(s Service, ctx context.Context, in ActionQuestion) (tacnode.Decision, error) {
			return s.CheckAction(ctx, in.Name, in.Action, in.Data, in.Purposes...)
		}))
	Who = call("/v1/who", "Who has access",
		func(s Service, ctx context.Context, in ActionUse) (tacnode.Audience, error) {
			return s.WhoMay(ctx, in.Action, in.Data, in.Purposes...)
		})

	Get       = download("/v1/get", "Ask an owner for data", Service.Get)
	GetFolder = folderDownload("/v1/get/folder", "Ask an owner for all that lies in a folder", Service.GetFolder)
	List      = call("/v1/offers", "What that owner would give this node",
		func(s Service, ctx context.Context, in Question) (tacnode.Listing, error) {
			return s.List(ctx, in.Name, in.Data, in.Purposes...)
		})
	ListPage = call("/v1/offers/page", "One page of what that owner would give this node", Service.ListPage)
	Shared   = call("/v1/offers/nearby", "Ask the people around this node what they offer it",
		func(s Service, ctx context.Context, in Purposes) (tacnode.Shared, error) {
			return s.Shared(ctx, in.Purposes...)
		})

	Log       = call("/v1/log", "Entries of the audit log", Service.Log)
	VerifyLog = query("/v1/log/verify", "Check the audit log's chain of hashes", Service.VerifyLog)
	Inbox     = query("/v1/inbox", "Notices, and requests for consent", Service.Inbox)
	Answer    = call("/v1/inbox/answer", "Answer or dismiss a notice, which is returned",
		func(s Service, ctx context.Context, in Reply) (tacnode.Notice, error) {
			return s.AnswerNotice(ctx, in.ID, in.Answer)
		})
	Allow = call("/v1/inbox/allow", "Say yes to a request for consent, for a length of time",
		func(s Service, ctx context.Context, in Consent) (None, error) {
			return None{}, s.Allow(ctx, in.ID, in.For)
		})
	StandingAnswers = query("/v1/inbox/answers", "Each yes and no that still holds", Service.StandingAnswers)
	UndoAnswer      = call("/v1/inbox/undo", "Take back a yes or a no", Service.UndoAnswer)

	Receipts = query("/v1/receipts", "The receipts of data given and got", Service.Receipts)
	Copy     = download("/v1/receipts/copy", "The copy that the node keeps under a retain obligation",
		func(s Service, ctx context.Context, in ReceiptRef) (*tacnode.Download, error) {
			return s.CopyFile(ctx, in.ID, in.Data)
		})
	Prove = call("/v1/receipts/proof", "The proof of all the files of a folder's receipt, or of one alone",
		func(s Service, ctx context.Context, in ReceiptRef) (tacnode.Proof, error) {
			return s.Prove(ctx, in.ID, in.Data)
		})
	Breach = call("/v1/receipts/breach", "Record that a requester broke what it agreed to",
		func(s Service, ctx context.Context, in Complaint) (None, error) {
			return None{}, s.Breach(ctx, in.ID, in.Note)
		})
	Records = query("/v1/reputation", "Each person's record with this node", Service.Records)
)
