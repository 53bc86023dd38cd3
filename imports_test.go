package tacnode_test

import (
	"os/exec"
	"path"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/tacnode/tacnode"

// goList returns, for each package that matches, the list in one of its fields.
func goList(t *testing.T, field string, patterns ...string) map[string][]string {
	t.Helper()
	args := append([]string{"list", "-f", `{{.ImportPath}} {{join .` + field + ` " "}}`}, patterns...)
	out, err := exec.CommandContext(t.Context(), "go", args...).Output()
	if err != nil {
		t.Fatalf("go list: %v", err)
	}
	lists := map[string][]string{}
	for line := range strings.Lines(strings.ReplaceAll(string(out), module+"/", "")) {
		names := strings.Fields(line)
		lists[names[0]] = names[1:]
	}
	return lists
}

// parts names packages under node/internal.
func parts(names ...string) []string {
	for i := range names {
		names[i] = "node/internal/" + names[i]
	}
	return names
}

func TestImportsPointOneWay(t *testing.T) {
	layers := [][]string{
		{module}, {"proofs", "policy"}, {"p2p", "localgraph"},
		parts("env", "stored", "text", "hashed"), parts("account"), parts("edgesync", "journal"), parts("fetch", "presence", "inplace", "devices"),
		parts("decide", "follow"), parts("pathproof", "impact"), parts("request", "people"), parts("ticket", "nearby", "look", "delivery"),
		{"node", "node/ondevice"}, {"sim", "client"}, {"device"}, {"cmd/tacnode"},
	}
	// Deps is transitive, so a way round through an internal package shows too.
	deps := goList(t, "Deps", "./...")
	for name := range deps {
		if path.Dir(name) == "node/internal" && !slices.Contains(slices.Concat(layers...), name) {
			t.Errorf("%s has no place in the order", name)
		}
	}
	for i, layer := range layers {
		for _, name := range layer {
			if len(deps[name]) == 0 {
				t.Errorf("there is no package %s", name)
			}
			for _, barred := range slices.Concat(layers[i:]...) {
				if slices.Contains(deps[name], barred) {
					t.Errorf("%s depends on %s, which is not below it", name, barred)
				}
			}
		}
	}
}

func TestLightPackagesLinkNoLibp2p(t *testing.T) {
	for name, deps := range goList(t, "Deps", ".", "./client", "./policy") {
		for _, dep := range deps {
			if strings.HasPrefix(dep, "github.com/libp2p/") {
				t.Errorf("%s links %s", name, dep)
			}
		}
	}
}

func TestTheCoreDoesNoIO(t *testing.T) {
	for name, imports := range goList(t, "Imports", ".", "./policy", "./proofs") {
		for _, barred := range []string{"os", "os/exec", "net", "net/http", "github.com/ipfs/go-datastore"} {
			if slices.Contains(imports, barred) {
				t.Errorf("%s imports %s", name, barred)
			}
		}
	}
}
