// Package guards checks the tests of the promises: it takes one guard at a time out
// of the source, and expects them to fail. Run it with "make test-guards".
package guards
