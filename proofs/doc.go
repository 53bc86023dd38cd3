// Package proofs signs and verifies tacnode's records: certificates, acceptances,
// statuses, requests and receipts. It does no I/O.
//
// Parsing a record checks its form; Verify checks its signature, once. Records
// are immutable, so any number of goroutines and nodes can share one. Do not
// change their fields.
package proofs
