package guards

import (
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tacnode/tacnode/internal/testkit"
)

var remove = flag.Bool("remove", false, "build and test without each guard, which takes minutes")

// guard is a piece of source that keeps a promise, what stands there without it,
// and the package and the tests in it that must then fail.
type guard struct {
	name, file, with, without, pkg, tests string
}

var guards = slices.Concat(promiseGuards, sendingGuards, deviceGuards, folderGuards, timeGuards, actionGuards, followGuards, nameGuards, syncGuards, keyGuards, edgeGuards, fileGuards, inplaceGuards, siteGuards, networkGuards, savingGuards, receiptGuards, storeGuards, sharingGuards, lookGuards)

// Without -remove, this only keeps the list in step with the source.
func TestGuards(t *testing.T) {
	for _, g := range guards {
		t.Run(g.name, func(t *testing.T) {
			path, err := filepath.Abs(filepath.Join("..", "..", g.file))
			check(t, err)
			source, err := os.ReadFile(path)
			check(t, err)
			if count := strings.Count(string(source), g.with); count != 1 {
				t.Fatalf("%s has %q %d times, want once", g.file, g.with, count)
			}
			if !hasTest(t, g.pkg, g.tests) {
				t.Fatalf("%s has no test that matches %s", g.pkg, g.tests)
			}
			if !*remove {
				return
			}
			out := testWith(t, path, strings.Replace(string(source), g.with, g.without, 1), g.pkg, g.tests)
			if !strings.Contains(out, "--- FAIL") {
				t.Errorf("no test in %s failed without it:\n%s", g.tests, out)
			}
		})
	}
}

// hasTest reports whether a package has a test that a pattern for -run selects.
func hasTest(t *testing.T, pkg, pattern string) bool {
	topLevel, _, _ := strings.Cut(pattern, "/")
	wanted, declared := regexp.MustCompile(topLevel), regexp.MustCompile(`(?m)^func (Test\w+)`)
	files, err := filepath.Glob(filepath.Join("..", "..", pkg, "*_test.go"))
	check(t, err)
	return slices.ContainsFunc(files, func(file string) bool {
		source, err := os.ReadFile(file)
		check(t, err)
		return slices.ContainsFunc(declared.FindAllSubmatch(source, -1), func(found [][]byte) bool { return wanted.Match(found[1]) })
	})
}

// testWith runs tests as if the file had other content, and returns what they print.
func testWith(t *testing.T, path, content, pkg, tests string) string {
	dir := t.TempDir()
	changed, overlay := filepath.Join(dir, "changed.go"), filepath.Join(dir, "overlay.json")
	replacements, err := json.Marshal(map[string]map[string]string{"Replace": {path: changed}})
	check(t, err)
	check(t, os.WriteFile(changed, []byte(content), 0o600))
	check(t, os.WriteFile(overlay, replacements, 0o600))
	out, _ := exec.CommandContext(t.Context(), "go", "test", "-overlay", overlay, "-vet", "off", "-ldflags", "-w",
		"-timeout", "5m", "-run", tests, "../../"+pkg).CombinedOutput() // it is meant to fail
	return string(out)
}

var check = testkit.Check
