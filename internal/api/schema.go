package api

import (
	"cmp"
	"encoding"
	"encoding/json"
	"fmt"
	"path"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/tacnode/tacnode"
)

// schema is the part of OpenAPI's Schema Object that the API's types need.
type schema struct {
	Ref         string             `json:"$ref,omitempty"`
	AllOf       []*schema          `json:"allOf,omitempty"`
	Type        string             `json:"type,omitempty"`
	Format      string             `json:"format,omitempty"`
	Description string             `json:"description,omitempty"`
	Nullable    bool               `json:"nullable,omitempty"`
	Enum        []string           `json:"enum,omitempty"`
	Minimum     *int               `json:"minimum,omitempty"`
	Maximum     *int               `json:"maximum,omitempty"`
	Items       *schema            `json:"items,omitempty"`
	Properties  map[string]*schema `json:"properties,omitempty"`
	Required    []string           `json:"required,omitempty"`
	// Additional is false, or the *schema of a map's values.
	Additional any `json:"additionalProperties,omitempty"`
}

// marshalled has the types that write their own JSON.
var marshalled = map[reflect.Type]schema{
	reflect.TypeFor[time.Time]():         {Type: "string", Format: "date-time"},
	reflect.TypeFor[[]byte]():            {Type: "string", Format: "byte"},
	reflect.TypeFor[tacnode.Duration]():  {Type: "string", Description: "A length of time, such as 90s, 12h or 30d."},
	reflect.TypeFor[tacnode.Trust]():     {Type: "number", Minimum: new(0), Maximum: new(1), Description: "At most four decimals."},
	reflect.TypeFor[tacnode.PathTrust](): {Type: "number", Minimum: new(0), Maximum: new(1)},
}

// schemas collects the named types as they are met.
type schemas struct {
	byName map[string]*schema
	names  map[reflect.Type]string
	err    error
}

func (s *schemas) of(t reflect.Type) *schema {
	if known, found := marshalled[t]; found {
		return &known
	}
	switch zero := reflect.Zero(t); {
	case t.Kind() == reflect.Pointer:
		return s.of(t.Elem())
	case t.Implements(reflect.TypeFor[json.Marshaler]()):
	case t.Kind() == reflect.String || t.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return &schema{Type: "string"}
	case t.Kind() == reflect.Bool:
		return &schema{Type: "boolean"}
	case zero.CanInt() || zero.CanUint():
		return &schema{Type: "integer", Format: "int64"}
	case zero.CanFloat():
		return &schema{Type: "number"}
	case t.Kind() == reflect.Slice:
		return &schema{Type: "array", Items: s.of(t.Elem())}
	case t.Kind() == reflect.Map:
		return &schema{Type: "object", Nullable: true, Additional: s.of(t.Elem())}
	case t.Kind() == reflect.Struct:
		return s.ofStruct(t)
	}
	s.err = fmt.Errorf("the JSON of %s has no description", t)
	return &schema{}
}

func (s *schemas) ofStruct(t reflect.Type) *schema {
	object := &schema{Type: "object", Properties: map[string]*schema{}, Additional: false}
	if t.Name() == "" {
		s.addFields(object, t)
		return object
	}
	name, found := s.names[t]
	if !found {
		if name = t.Name(); s.byName[name] != nil {
			name = path.Base(t.PkgPath()) + "." + name
		}
		s.names[t], s.byName[name] = name, object
		s.addFields(object, t)
	}
	return &schema{Ref: "#/components/schemas/" + name}
}

func (s *schemas) addFields(object *schema, t reflect.Type) {
	for field := range t.Fields() {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		if field.Anonymous && name == "" && field.Type.Kind() == reflect.Struct {
			s.addFields(object, field.Type)
			continue
		}
		if !field.IsExported() || name == "-" {
			continue
		}
		name = cmp.Or(name, field.Name)
		object.Properties[name] = s.of(field.Type)
		if slices.Contains(strings.Split(options, ","), "string") {
			object.Properties[name] = &schema{Type: "string"}
		}
		if !strings.Contains(options, "omit") {
			object.Required = append(object.Required, name)
			if field.Type.Kind() == reflect.Pointer {
				object.Properties[name] = &schema{Nullable: true, AllOf: []*schema{object.Properties[name]}}
			}
		}
	}
}
