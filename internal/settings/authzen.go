package settings

import (
	"errors"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/yamlfile"
)

// AuthZEN fits the decision point to callers that have their own words.
type AuthZEN struct {
	// SubjectTypes are other names for the type peer, and ResourceTypes for data.
	SubjectTypes, ResourceTypes []string
	// Purposes stand in for those of a request that has none.
	Purposes []tacnode.Purpose
}

func readAuthZEN(f *yamlfile.File, node *yaml.Node) AuthZEN {
	fields := f.Fields(node, "authzen", "subject-types", "resource-types", "purpose")
	return AuthZEN{
		SubjectTypes:  readList(f, fields["subject-types"], "subject-types", parseEntityType),
		ResourceTypes: readList(f, fields["resource-types"], "resource-types", parseEntityType),
		Purposes:      readList(f, fields["purpose"], "purpose", tacnode.ParsePurpose),
	}
}

func parseEntityType(text string) (string, error) {
	if text = strings.TrimSpace(text); text == "" || text == "*" {
		return "", errors.New("a type needs a name, spelled as callers send it, such as user or document")
	}
	return text, nil
}

func readList[T any](f *yamlfile.File, node *yaml.Node, what string, parse func(string) (T, error)) (values []T) {
	for _, item := range f.OneOrMore(node, what) {
		value, _ := yamlfile.Value(f, item, what, parse)
		values = append(values, value)
	}
	return values
}
