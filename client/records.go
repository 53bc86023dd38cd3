package client

import (
	"context"
	"io"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/api"
)

// Log returns the entries of the audit log that the filter picks, oldest first.
func (c *Client) Log(ctx context.Context, filter tacnode.LogFilter) ([]tacnode.LogEntry, error) {
	return api.Log.Do(ctx, c.conn, filter)
}

// VerifyLog follows the audit log's chain of hashes.
func (c *Client) VerifyLog(ctx context.Context) (tacnode.LogCheck, error) {
	return api.VerifyLog.Do(ctx, c.conn)
}

// ExportLog writes old entries of the log, and the receipts of that time, as lines of JSON. It leaves out the refusals of strangers.
func (c *Client) ExportLog(ctx context.Context, w io.Writer, export tacnode.LogExport) error {
	return api.ExportLog.Do(ctx, c.conn, export, w)
}

// VerifyExport checks what ExportLog wrote, and whether it joins the node's log. One that does not verify is a result, not an error.
func (c *Client) VerifyExport(ctx context.Context, r io.Reader) (tacnode.ExportCheck, error) {
	return api.VerifyExport.Do(ctx, c.conn, r)
}

// PruneLog deletes old entries of the log, and the old receipts that no longer bind, and logs that. It changes nobody's record.
func (c *Client) PruneLog(ctx context.Context, prune tacnode.LogPrune) (tacnode.Pruned, error) {
	return api.PruneLog.Do(ctx, c.conn, prune)
}

// Inbox lists the notices, and the requests that wait for consent.
func (c *Client) Inbox(ctx context.Context) ([]tacnode.Notice, error) {
	return api.Inbox.Do(ctx, c.conn)
}

// Answer answers a notice, which takes it out of the inbox.
func (c *Client) Answer(ctx context.Context, id tacnode.NoticeID, answer tacnode.Answer) error {
	_, err := c.AnswerNotice(ctx, id, answer)
	return err
}

// AnswerNotice is [Client.Answer], and returns the notice that was answered.
func (c *Client) AnswerNotice(ctx context.Context, id tacnode.NoticeID, answer tacnode.Answer) (tacnode.Notice, error) {
	return api.Answer.Do(ctx, c.conn, api.Reply{ID: id, Answer: answer})
}

// Allow is a yes to a request for consent that holds for the given length, in place of 7 days.
func (c *Client) Allow(ctx context.Context, id tacnode.NoticeID, length tacnode.Duration) error {
	_, err := api.Allow.Do(ctx, c.conn, api.Consent{ID: id, For: length})
	return err
}

// StandingAnswers lists each yes and no to a request for consent that still holds.
func (c *Client) StandingAnswers(ctx context.Context) ([]tacnode.StandingAnswer, error) {
	return api.StandingAnswers.Do(ctx, c.conn)
}

// UndoAnswer takes back a yes or a no, at once. The next request comes to the inbox again.
func (c *Client) UndoAnswer(ctx context.Context, undo tacnode.Undo) (tacnode.Undone, error) {
	return api.UndoAnswer.Do(ctx, c.conn, undo)
}

// Receipts lists the receipts of data that the node gave and got.
func (c *Client) Receipts(ctx context.Context) ([]tacnode.Receipt, error) {
	return api.Receipts.Do(ctx, c.conn)
}

// FindReceipts is Receipts for those that a filter picks.
func (c *Client) FindReceipts(ctx context.Context, filter tacnode.ReceiptFilter) ([]tacnode.Receipt, error) {
	return api.FindReceipts.Do(ctx, c.conn, filter)
}

// Copy opens the copy that the node keeps for as long as a retain obligation allows.
func (c *Client) Copy(ctx context.Context, id tacnode.ReceiptID) (*tacnode.Download, error) {
	return c.CopyFile(ctx, id, "")
}

// CopyFile is Copy for one file of a folder's receipt, and with no name it is Copy.
func (c *Client) CopyFile(ctx context.Context, id tacnode.ReceiptID, name tacnode.DataName) (*tacnode.Download, error) {
	return api.Copy.Do(ctx, c.conn, api.ReceiptRef{ID: id, Data: name})
}

// Prove returns the proof of one file of a folder's receipt, which shows no other, or with
// no name that of all. proofs.VerifyProof checks it, and [MatchFiles] compares it with a disk.
func (c *Client) Prove(ctx context.Context, id tacnode.ReceiptID, name tacnode.DataName) (tacnode.Proof, error) {
	return api.Prove.Do(ctx, c.conn, api.ReceiptRef{ID: id, Data: name})
}

// Breach notes that the requester of a receipt broke what it agreed to.
func (c *Client) Breach(ctx context.Context, id tacnode.ReceiptID, note string) error {
	_, err := api.Breach.Do(ctx, c.conn, api.Complaint{ID: id, Note: note})
	return err
}

// Records returns each person's record with this node, and the trust that it suggests.
func (c *Client) Records(ctx context.Context) ([]tacnode.Record, error) {
	return api.Records.Do(ctx, c.conn)
}
