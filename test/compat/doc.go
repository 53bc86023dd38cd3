// Package compat holds today's binary against a released one: on the command line,
// over HTTP, on the wire and on disk. Run it with `make test-compat`.
package compat
