// Package testkit has what the tests of several packages share: small assertions, and
// the built program run as a user runs it. It imports only the standard library.
package testkit

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"
	"time"
)

// AnyLoopbackPort is where a test's node listens.
const AnyLoopbackPort = "/ip4/127.0.0.1/tcp/0"

// Check ends the test at an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Eventually waits for what another process will do, and returns the last error if that
// never happens. Its limit only ends a test that has failed.
func Eventually(holds func() error) error {
	limit := time.After(2 * time.Minute)
	for pause := 10 * time.Millisecond; ; pause = min(2*pause, time.Second/2) {
		err := holds()
		if err == nil {
			return nil
		}
		select {
		case <-time.After(pause):
		case <-limit:
			return err
		}
	}
}

// File returns the path of a new file.
func File(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	Check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// Decode reads JSON, or ends the test.
func Decode[T any](t testing.TB, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v: %s", err, text)
	}
	return value
}
