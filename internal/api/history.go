package api

import (
	"context"
	"io"

	"github.com/tacnode/tacnode"
)

// history is the part of the Service for a log that has grown.
type history interface {
	FindReceipts(ctx context.Context, filter tacnode.ReceiptFilter) ([]tacnode.Receipt, error)
	ExportLog(ctx context.Context, w io.Writer, export tacnode.LogExport) error
	VerifyExport(ctx context.Context, r io.Reader) (tacnode.ExportCheck, error)
	PruneLog(ctx context.Context, prune tacnode.LogPrune) (tacnode.Pruned, error)
}

// The routes for a log that has grown.
var (
	FindReceipts = call("/v1/receipts/find", "The newest receipts, or one by the start of its id", Service.FindReceipts)
	ExportLog    = archive("/v1/log/export", "Old entries of the audit log and their receipts, as lines of JSON",
		func(s Service, ctx context.Context, in tacnode.LogExport, w io.Writer) error {
			return s.ExportLog(ctx, w, in)
		})
	VerifyExport = submit("/v1/log/export/verify", "Check the export in the body, and whether it joins the audit log", Service.VerifyExport)
	PruneLog     = call("/v1/log/prune", "Delete old entries of the audit log, and old receipts that no longer bind", Service.PruneLog)
)
