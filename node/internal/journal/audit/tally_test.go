package audit

import (
	"testing"

	"github.com/tacnode/tacnode"
)

func TestAFullFolderIsNotHeldAgainstASender(t *testing.T) {
	for reason, want := range map[tacnode.Reason]bool{tacnode.ReasonQuota: false, tacnode.ReasonDenied: true} {
		if got := counts(tacnode.LogEntry{Decision: tacnode.Decision{Reason: reason}}); got != want {
			t.Errorf("a refusal for %s counts: %t", reason, got)
		}
	}
}
