package api

import (
	"encoding/json"
	"fmt"
	"net/http"
	"reflect"
	"strings"

	"github.com/tacnode/tacnode"
)

// OpenAPIPath is where the API's description is served.
const OpenAPIPath = "/v1/openapi.json"

// fields is an object of the OpenAPI document.
type fields map[string]any

// OpenAPI serves a description of the routes. It is made from their table and their
// Go types, so there is no copy to go stale.
func OpenAPI(w http.ResponseWriter, r *http.Request) {
	s := &schemas{byName: map[string]*schema{}, names: map[reflect.Type]string{}}
	failure := s.failure()
	paths := map[string]fields{}
	for _, route := range table {
		if paths[route.Path] == nil {
			paths[route.Path] = fields{}
		}
		paths[route.Path][strings.ToLower(route.Method)] = s.operation(route)
	}
	document, err := json.MarshalIndent(fields{
		"openapi": "3.0.3",
		"info": fields{
			"title": "tacnode", "version": "1",
			"description": "The API of a tacnode daemon. Wherever a person is named, a nickname or a peer id will do.",
		},
		"paths":    paths,
		"security": []fields{{"token": []string{}}},
		"components": fields{
			"schemas":         s.byName,
			"responses":       fields{"Failure": failure},
			"securitySchemes": fields{"token": fields{"type": "http", "scheme": "bearer", "description": "From `tacnode id --json`. The socket in the home needs none."}},
		},
	}, "", "  ")
	if s.err != nil {
		err = s.err
	}
	if err != nil {
		writeError(w, r, err)
		return
	}
	w.Header().Set("Content-Type", mediaJSON)
	_, _ = w.Write(append(document, '\n')) // it fails only if the caller has left
}

func (s *schemas) failure() fields {
	content := s.content(jsonOf[Failure]())
	kind, statuses := s.byName["Failure"].Properties["kind"], ""
	for _, k := range kinds {
		kind.Enum, statuses = append(kind.Enum, k.name), statuses+fmt.Sprintf("%s %d, ", k.name, k.status)
	}
	kind.Enum = append(kind.Enum, "failed")
	return fields{
		"description": "The status follows the kind: " + statuses + "failed 500. A wrong token is 401, and a foreign Host or Origin 403.",
		"content":     content,
	}
}

func (s *schemas) operation(route Route) fields {
	success := fields{"description": "Done.", "content": s.content(route.Response)}
	operation := fields{
		"operationId": operationID(route.Path), "summary": route.Summary,
		"responses": fields{"200": success, "default": fields{"$ref": "#/components/responses/Failure"}},
	}
	if route.Request.Media != "" {
		operation["requestBody"] = fields{"content": s.content(route.Request)}
	}
	if route.Request.Media == mediaBytes && route.Request.Type != nil {
		operation["description"], operation["x-request"] = sendFormat, s.of(route.Request.Type)
	} else if route.Request.Media == mediaBytes && route.Method == http.MethodPut {
		operation["parameters"] = []fields{{"name": "data", "in": "query", "required": true, "schema": schema{Type: "string"}}}
	}
	switch route.Response.Media {
	case mediaEvents:
		success["description"] = "Server-sent events. The data of each is JSON, as x-event describes."
		success["x-event"] = s.of(route.Response.Type)
	case mediaBytes:
		const midway = " A failure midway breaks the connection off, or with `TE: trailers` is in the trailer " + outcomeTrailer + "."
		success["description"] = "The bytes." + midway
		if route.Response.Type != nil {
			success["description"] = folderFormat + midway
			success["x-grant"], success["x-file"] = s.of(route.Response.Type), s.of(reflect.TypeFor[FileHeading]())
			break
		}
		success["headers"] = fields{grantHeader: fields{
			"description": "With a download: the receipt and the offset of the first byte, as JSON in base64.",
			"schema":      schema{Type: "string", Format: "byte"},
		}, contentHeader: fields{
			"description": "With what is read in a look, and a cover: what x-content describes, as JSON in base64.",
			"schema":      schema{Type: "string", Format: "byte"}, "x-content": s.of(reflect.TypeFor[tacnode.ContentInfo]()),
		}}
	}
	return operation
}

func (s *schemas) content(body Body) fields {
	described := &schema{Type: "string"}
	switch body.Media {
	case mediaJSON:
		described = s.of(body.Type)
	case mediaBytes:
		described.Format = "binary"
	case mediaParts:
		described = &schema{Type: "object", Description: batchDescription, Properties: map[string]*schema{
			partUpload: s.of(body.Type), partContent: {Type: "string", Format: "binary"}, partDrop: {Type: "string"},
		}}
	}
	return fields{body.Media: fields{"schema": described}}
}

// operationID turns /v1/contacts/add into contacts_add.
func operationID(path string) string {
	return strings.NewReplacer("/", "_", "-", "_").Replace(strings.TrimPrefix(path, "/v1/"))
}
