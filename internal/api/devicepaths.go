package api

import (
	"bytes"
	"cmp"
	"encoding/json"
	"net/http"
	"slices"
	"strconv"
	"strings"
)

const hiddenPath = "(a place on the node)"

// withoutPaths takes places on the node's disk out of a sentence.
func withoutPaths(text string, paths []string) string {
	for _, path := range spellings(paths) {
		text = strings.ReplaceAll(text, path, hiddenPath)
	}
	return text
}

// spellings returns each path as it is and as %q writes it, the longest first, since one may lie in another.
func spellings(paths []string) (all []string) {
	for _, path := range paths {
		if quoted := strconv.Quote(path); len(path) > 1 {
			all = append(all, path, quoted[1:len(quoted)-1])
		}
	}
	slices.SortFunc(all, func(a, b string) int { return cmp.Compare(len(b), len(a)) })
	return slices.Compact(all)
}

// deviceWriter is the way to a device, by which shownTo knows it.
type deviceWriter struct {
	http.ResponseWriter
	paths func() []string
}

func (w deviceWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

// sentenceFields are the JSON fields in which a node writes sentences. Others hold the user's own
// names and rules, which may look like a path and must stay as they are.
var sentenceFields = []string{"text", "explanation", "warning", "warnings", "problem", "message"}

// shownTo returns an answer in JSON as the caller may see it: for a device, without the node's paths.
func shownTo(w http.ResponseWriter, body []byte) []byte {
	device, is := w.(deviceWriter)
	if !is {
		return body
	}
	paths := device.paths()
	if !slices.ContainsFunc(spellings(paths), func(path string) bool {
		encoded, _ := json.Marshal(path) // a text always encodes
		return bytes.Contains(body, encoded[1:len(encoded)-1])
	}) {
		return body
	}
	var value any
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.UseNumber()
	_ = decoder.Decode(&value)                          // it has just been encoded
	body, _ = json.Marshal(hideIn(value, false, paths)) // and so it can be again
	return body
}

func hideIn(value any, isSentence bool, paths []string) any {
	switch value := value.(type) {
	case string:
		if isSentence {
			return withoutPaths(value, paths)
		}
	case []any:
		for i := range value {
			value[i] = hideIn(value[i], isSentence, paths)
		}
	case map[string]any:
		for name := range value {
			value[name] = hideIn(value[name], slices.Contains(sentenceFields, name), paths)
		}
	}
	return value
}
