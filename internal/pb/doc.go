// Package pb is the Protocol Buffers form of records, messages and stored values.
package pb

//go:generate protoc --go_out=. --go_opt=paths=source_relative records.proto wire.proto store.proto meeting.proto look.proto
