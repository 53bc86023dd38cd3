package authzen

import (
	"bytes"
	"encoding/json"
	"io"
	"mime"
	"net/http"
	"slices"

	"github.com/tacnode/tacnode"
)

const maxRequestBytes = 1 << 20

// The node's own types of subject and of resource. The settings can give them more names.
const (
	subjectType  = "peer"
	resourceType = "data"
)

// object is JSON read key by key. Decoding into a struct would take "ID" for "id",
// where the specification says to ignore it.
type object map[string]json.RawMessage

// reader keeps the first fault in a request.
type reader struct{ err error }

func invalidf(format string, args ...any) error {
	return tacnode.Errorf(tacnode.ErrInvalid, format, args...)
}

// field returns the zero value for a key that is absent or null.
func field[T any](r *reader, from object, parent, key, kind string) (value T) {
	if raw, found := from[key]; found && json.Unmarshal(raw, &value) != nil && r.err == nil {
		r.err = invalidf("%s%s must be %s", parent, key, kind)
	}
	return value
}

func readBody(w http.ResponseWriter, r *http.Request) (body object, err error) {
	if media, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); media != mediaJSON {
		return nil, invalidf("the Content-Type must be %s", mediaJSON)
	}
	raw, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxRequestBytes))
	if err != nil {
		return nil, invalidf("the request was cut short, or is larger than %d MiB", maxRequestBytes>>20)
	}
	if json.Unmarshal(bytes.TrimPrefix(raw, []byte("\uFEFF")), &body) != nil || body == nil {
		return nil, invalidf("the request must be one JSON object")
	}
	return body, nil
}

// entity is a subject or a resource.
type entity struct {
	Type string `json:"type"`
	ID   string `json:"id"`
}

// question is what an evaluation or a search asks.
type question struct {
	Subject, Resource entity
	Action            string
	Purposes          []tacnode.Purpose
}

// readQuestion takes from defaults what the body leaves out. A subject, resource, action
// or context that is there replaces the default one whole.
func readQuestion(body object, defaults question) (question, error) {
	var r reader
	q := defaults
	if fields := r.entity(body, "subject"); fields != nil {
		q.Subject = r.typeAndID(fields, "subject.")
	}
	if fields := r.entity(body, "resource"); fields != nil {
		q.Resource = r.typeAndID(fields, "resource.")
	}
	if fields := r.entity(body, "action"); fields != nil {
		q.Action = field[string](&r, fields, "action.", "name", "a string")
	}
	if context := field[object](&r, body, "", "context", "an object"); context != nil {
		var one tacnode.Purpose
		if json.Unmarshal(context["purpose"], &one) == nil && one != "" {
			q.Purposes = []tacnode.Purpose{one}
		} else {
			q.Purposes = field[[]tacnode.Purpose](&r, context, "context.", "purpose", "a purpose or a list of them")
		}
	}
	return q, r.err
}

// entity returns nil for one that is absent or null.
func (r *reader) entity(body object, key string) object {
	fields := field[object](r, body, "", key, "an object")
	field[object](r, fields, key+".", "properties", "an object")
	return fields
}

func (r *reader) typeAndID(fields object, parent string) entity {
	return entity{Type: field[string](r, fields, parent, "type", "a string"), ID: field[string](r, fields, parent, "id", "a string")}
}

// part is one of the values that a question needs.
type part string

const (
	nothing    part = ""
	subjectID  part = "subject.id"
	resourceID part = "resource.id"
	action     part = "action.name"
)

// needAllBut checks that only what is searched for is left out.
func (q question) needAllBut(sought part) error {
	for _, p := range []struct {
		name  part
		value string
	}{
		{"subject.type", q.Subject.Type}, {subjectID, q.Subject.ID}, {action, q.Action},
		{"resource.type", q.Resource.Type}, {resourceID, q.Resource.ID},
	} {
		if p.value == "" && p.name != sought {
			return invalidf("%s is missing", p.name)
		}
	}
	return nil
}

// unsupported returns an error if the question has a type that the node does not decide on.
func (d decider) unsupported(q question) error {
	subjects, resources := append([]string{subjectType}, d.words.SubjectTypes...), append([]string{resourceType}, d.words.ResourceTypes...)
	if !slices.Contains(subjects, q.Subject.Type) || !slices.Contains(resources, q.Resource.Type) {
		return tacnode.Errorf(tacnode.ErrNotFound, "this node decides only on the subject types %q and the resource types %q: its settings can name more, under authzen", subjects, resources)
	}
	return nil
}

// purposes returns the question's or, if it has none, those of the settings.
func (d decider) purposes(q question) []tacnode.Purpose {
	if len(q.Purposes) == 0 {
		return d.words.Purposes
	}
	return q.Purposes
}
