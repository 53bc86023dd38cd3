package node

import (
	"context"
	"io"

	"github.com/tacnode/tacnode"
)

// Log returns the decisions that this node made as an owner, oldest first.
func (n *Node) Log(ctx context.Context, filter tacnode.LogFilter) ([]tacnode.LogEntry, error) {
	return n.journal.Entries(ctx, filter)
}

// VerifyLog checks the log's hashes. A log that does not verify is a result, not an error.
func (n *Node) VerifyLog(ctx context.Context) (tacnode.LogCheck, error) {
	return n.journal.VerifyLog(ctx)
}

// ExportLog writes old entries of the log, and the receipts of that time, as lines of JSON. It leaves out the refusals of strangers.
func (n *Node) ExportLog(ctx context.Context, w io.Writer, export tacnode.LogExport) error {
	return n.journal.Export(ctx, w, export)
}

// VerifyExport checks what ExportLog wrote, and whether it joins the node's log. One that does not verify is a result, not an error.
func (n *Node) VerifyExport(ctx context.Context, r io.Reader) (tacnode.ExportCheck, error) {
	return n.journal.VerifyExport(ctx, r)
}

// PruneLog deletes old entries of the log, and the old receipts that no longer bind, and logs that. It changes nobody's record.
func (n *Node) PruneLog(ctx context.Context, prune tacnode.LogPrune) (tacnode.Pruned, error) {
	return n.journal.Prune(ctx, prune)
}

// Inbox returns the notices and the requests for consent, oldest first.
func (n *Node) Inbox(ctx context.Context) ([]tacnode.Notice, error) { return n.journal.Inbox(ctx) }

// Answer takes an entry out of the inbox with one of the answers that it lists.
// A yes holds for 7 days and a no for 30, for that requester, data and set of
// purposes. An opt-out adds a deny rule to the policy. A yes to files that are held back serves them,
// and one to the terms of a followed folder agrees to them. A yes to a delivery puts it into its folder, and a no deletes it.
func (n *Node) Answer(ctx context.Context, id tacnode.NoticeID, answer tacnode.Answer) error {
	_, err := n.AnswerNotice(ctx, id, answer)
	return err
}

// AnswerNotice is [Node.Answer], and returns the entry that was answered.
func (n *Node) AnswerNotice(ctx context.Context, id tacnode.NoticeID, answer tacnode.Answer) (tacnode.Notice, error) {
	return n.journal.Answer(ctx, id, answer, n.account.OptOut, n.answerAsker)
}

// answerAsker gives an answer to the part that has asked for it.
func (n *Node) answerAsker(ctx context.Context, notice tacnode.Notice, answer tacnode.Answer) error {
	if notice.Kind == tacnode.NoticeTerms {
		return n.follows.Answer(ctx, notice, answer)
	}
	if notice.Kind == tacnode.NoticeDelivery {
		return n.deliveries.Answer(ctx, notice.ID, answer)
	}
	return n.folders.Answer(ctx, notice.ID, answer)
}

// Allow is a yes to a request for consent that holds for the given length, in place of 7 days.
func (n *Node) Allow(ctx context.Context, id tacnode.NoticeID, length tacnode.Duration) error {
	return n.journal.Allow(ctx, id, length)
}

// StandingAnswers returns each yes and no to a request for consent that still holds.
func (n *Node) StandingAnswers(ctx context.Context) ([]tacnode.StandingAnswer, error) {
	return n.journal.StandingAnswers(ctx)
}

// UndoAnswer takes back a yes or a no, so that the next request comes to the inbox
// again. That holds at once, also for data that is on its way.
func (n *Node) UndoAnswer(ctx context.Context, undo tacnode.Undo) (tacnode.Undone, error) {
	return n.journal.Undo(ctx, undo)
}

// Receipts returns the receipts that this node gave and got, oldest first.
func (n *Node) Receipts(ctx context.Context) ([]tacnode.Receipt, error) {
	return n.FindReceipts(ctx, tacnode.ReceiptFilter{})
}

// FindReceipts is Receipts for those that a filter picks. It reads no others.
func (n *Node) FindReceipts(ctx context.Context, filter tacnode.ReceiptFilter) ([]tacnode.Receipt, error) {
	return n.journal.Receipts(ctx, filter)
}

// Copy opens the copy that this node keeps of data that it got under retain.
// Once the time is up, that is a [tacnode.ErrNotFound].
func (n *Node) Copy(ctx context.Context, id tacnode.ReceiptID) (*tacnode.Download, error) {
	return n.journal.Copy(ctx, id)
}

// CopyFile is Copy for one file of a folder's receipt, and with no name it is Copy. The
// download's Receipt then describes that file, and has no signature: [Node.Prove] has.
func (n *Node) CopyFile(ctx context.Context, id tacnode.ReceiptID, name tacnode.DataName) (*tacnode.Download, error) {
	return n.journal.CopyFile(ctx, id, name)
}

// Prove returns the proof of one file of a folder's receipt, which shows no other, or with
// no name that of all. The name may leave out the folder's. proofs.VerifyProof checks it.
func (n *Node) Prove(ctx context.Context, id tacnode.ReceiptID, name tacnode.DataName) (tacnode.Proof, error) {
	return n.journal.Prove(ctx, id, name)
}

// Breach notes that the requester broke a receipt that this node gave. It
// changes that person's record, and no edge or rule.
func (n *Node) Breach(ctx context.Context, id tacnode.ReceiptID, note string) error {
	return n.journal.Breach(ctx, id, note)
}

// Records sums up this node's log by person, and suggests a trust for each.
func (n *Node) Records(ctx context.Context) ([]tacnode.Record, error) { return n.journal.Records(ctx) }
