//go:build compat

package compat

import (
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/tacnode/tacnode/internal/testkit"
)

func TestCommandsAndFlagsStay(t *testing.T) {
	t.Parallel()
	before, after := facts{}, facts{}
	before.addHelp(&testkit.User{T: t, Program: testkit.Binary(*released), Home: t.TempDir()})
	after.addHelp(&testkit.User{T: t, Program: testkit.Binary(*today), Home: t.TempDir()})
	if !before["[receipt open] has -o for --output"] || !before["[contact ls] is also list"] {
		t.Error("the help was misread")
	}
	wantKept(t, before, after)
}

var (
	helpCommand = regexp.MustCompile(`(?m)^  ([a-z][a-z-]*) +[A-Z]`)
	helpAliases = regexp.MustCompile(`(?m)^Aliases:\n  (.*)`)
	helpFlag    = regexp.MustCompile(`(?m)^  (?:(-\w), |    )(--[\w-]+)( \S)?`)
)

// addHelp adds what the help says of a command, and of all below it.
func (f facts) addHelp(u *testkit.User, command ...string) {
	_, usage, _ := strings.Cut(u.Run(append(command, "--help")...), "Usage:")
	for _, flag := range helpFlag.FindAllStringSubmatch(usage, -1) {
		f.add("%s has %s (with a value: %t)", command, flag[2], flag[3] != "")
		if flag[1] != "" {
			f.add("%s has %s for %s", command, flag[1], flag[2])
		}
	}
	if aliases := helpAliases.FindStringSubmatch(usage); aliases != nil {
		for alias := range strings.SplitSeq(aliases[1], ", ") {
			f.add("%s is also %s", command, alias)
		}
	}
	for _, child := range helpCommand.FindAllStringSubmatch(usage, -1) {
		if child[1] != "tacnode" { // an example
			f.addHelp(u, slices.Concat(command, child[1:])...)
		}
	}
}

func TestRoutesAndTheirFieldsStay(t *testing.T) {
	t.Parallel()
	wantKept(t, routes(t, *released), routes(t, *today))
}

// routes reads a daemon's OpenAPI description, which is made from the table that it serves.
func routes(t *testing.T, binary string) facts {
	n := newNode(t, "ann", build{binary, binary}, facts{})
	described := n.fetch("/v1/openapi.json", http.Header{"Authorization": {"Bearer " + n.identity().Token}})
	document, err := openapi3.NewLoader().LoadFromData([]byte(described.body))
	check(t, err)
	f := facts{}
	for path, item := range document.Paths.Map() {
		for method, operation := range item.Operations() {
			route := method + " " + path
			f.add("%s is %s", route, operation.OperationID)
			for _, parameter := range operation.Parameters {
				f.add("%s takes %s", route, parameter.Value.Name)
			}
			if body := operation.RequestBody; body != nil {
				for media, content := range body.Value.Content {
					f.addSchema(route+" takes "+media+" ", content.Schema.Value, false)
				}
			}
			for status, response := range operation.Responses.Map() {
				for media, content := range response.Value.Content {
					f.addSchema(route+" answers "+status+" "+media+" ", content.Schema.Value, true)
				}
			}
		}
	}
	f.addSchema("an event ", document.Components.Schemas["Event"].Value, true)
	return f
}

// addSchema follows fields and not the names of types, which no caller sees. within ends a type that contains itself.
func (f facts) addSchema(path string, s *openapi3.Schema, isAnswer bool, within ...*openapi3.Schema) {
	if slices.Contains(within, s) {
		return
	}
	within = append(within, s)
	f.add("%s is %s %s", path, s.Type.Slice(), s.Format)
	for _, value := range s.Enum {
		f.add("%s may be %v", path, value)
	}
	for name, field := range s.Properties {
		f.addSchema(path+"."+name, field.Value, isAnswer, within...)
		if isAnswer && slices.Contains(s.Required, name) {
			f.add("%s always has %s", path, name)
		}
	}
	for _, inner := range slices.Concat(s.AllOf, openapi3.SchemaRefs{s.Items, s.AdditionalProperties.Schema}) {
		if inner != nil {
			f.addSchema(path+"[]", inner.Value, isAnswer, within...)
		}
	}
}
