// Package tacnode is the vocabulary that all of tacnode shares: names, trust,
// requests, decisions and errors. It does no I/O.
//
// To talk to a running daemon, use package client. To run a node inside your
// own program, use package node. Both take and return the types declared here.
package tacnode
