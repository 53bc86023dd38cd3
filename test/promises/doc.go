// Package promises has no code, only the tests that hold a node to the promises of
// docs/threat-model.md: real nodes, among doubles that speak the wire protocol
// and cheat.
package promises
