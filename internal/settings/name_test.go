package settings_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/tacnode/tacnode/internal/settings"
)

func TestSetNameLeavesTheRest(t *testing.T) {
	for before, want := range map[string]string{
		"# mine\nname: me # who\nreach: 2\n":    "# mine\nname: \"Ann\" # who\nreach: 2\n",
		"\ufeffname: \"a # b\"\r\nreach: 2\r\n": "\ufeffname: \"Ann\"\r\nreach: 2\r\n",
		"reach: 2":                              "reach: 2\nname: \"Ann\"\n",
		"{name: me, reach: 2}":                  "",
		"name:\n  me\n":                         "",
		"reach: many\n":                         "",
	} {
		path := filepath.Join(t.TempDir(), settings.File)
		if err := os.WriteFile(path, []byte(before), 0o600); err != nil {
			t.Fatal(err)
		}
		err := settings.SetName(filepath.Dir(path), "Ann")
		got, _ := os.ReadFile(path)
		if refused := want == ""; refused != (err != nil) || (refused && string(got) != before) || (!refused && string(got) != want) {
			t.Errorf("%q became %q (%v), want %q", before, got, err, want)
		}
	}
}
