package yamlfile

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/tacnode/tacnode"
)

// readSample reads a small format with each kind of value.
func readSample(source string) (string, error) {
	f := Read("sample.yaml", []byte(source), Limits{Bytes: 400, Values: 40, Depth: 3})
	if !f.Version(1) {
		return "", f.Err()
	}
	fields := f.Fields(f.Root, "the sample", "version", "count", "live", "trust", "names")
	count, _ := f.Int(fields["count"], "count", 1, 16)
	live, _ := f.Bool(fields["live"], "live")
	trust, _ := Value(f, fields["trust"], "trust", tacnode.ParseTrust)
	var names []string
	for _, item := range f.OneOrMore(fields["names"], "names") {
		name, _ := f.String(item, "a name")
		names = append(names, name)
	}
	return fmt.Sprint(count, live, trust, names), f.Err()
}

var samples = map[string]string{
	"":                                       "0 false 0 []",
	"---\nnames: one\n---\n":                 "0 false 0 [one]",
	"\ufeffCount: &n 010\r\nnames: [*n, no]": "10 false 0 [010 no]",
	"version: 1\nlive: Yes\ntrust: '.10'":    "0 true 0.1 []",
}

var refusals = map[string]string{
	"cuont: 1":                `sample.yaml:1: unknown key "cuont" in the sample: did you mean "count"?`,
	"count: 1\ncount: 2":      ":2: the key \"count\" is repeated",
	"count: 1\nCOUNT: 2":      ":2: the key \"COUNT\" is repeated",
	"count:":                  "count is empty",
	"count: 17":               "from 1 to 16",
	"count: [1]":              "must be a single value",
	"live: maybe":             "choose from true",
	"\ntrust: 80":             ":2: trust 80",
	"names: []":               "empty list",
	"[a]: b":                  "must be a name",
	"- a":                     "must be a map",
	"<<: {count: 1}":          "write the keys out",
	"names: !!binary aGk=":    "tag",
	"count: 1\n---\ncount: 2": "second YAML document",
	"count: 1\nnames: *":      `:2: this is not valid YAML`,
	"version: 2\nnew: key":    "newer",
	"names: [[[[a]]]]":        "3 levels",
	"names: &a [*a]":          "3 levels",
	strings.Repeat(" ", 401):  "400 bytes",
	"names: [" + strings.Repeat("a,", 41) + "]":           "40 keys",
	"a: &a [a,a,a,a,a,a,a,a]\nnames: [*a,*a,*a,*a,*a,*a]": "aliases",
}

func TestReading(t *testing.T) {
	for source, want := range samples {
		if got, err := readSample(source); err != nil || got != want {
			t.Errorf("%q: got %s, %v; want %s", source, got, err, want)
		}
	}
	for source, want := range refusals {
		if _, err := readSample(source); !errors.Is(err, tacnode.ErrInvalid) || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%q: got %v; want only %s", source, err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, seeds := range []map[string]string{samples, refusals} {
		for source := range seeds {
			f.Add(source)
		}
	}
	f.Fuzz(func(t *testing.T, source string) {
		if _, err := readSample(source); err != nil && (!errors.Is(err, tacnode.ErrInvalid) || !strings.HasPrefix(err.Error(), "sample.yaml:")) {
			t.Errorf("got %v", err)
		}
	})
}
