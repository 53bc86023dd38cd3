package sim

import (
	"fmt"
	"maps"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/yamlfile"
)

// expectation is one field under `expect`, in the form in which it is compared.
type expectation struct {
	field, want string
}

// field turns a decision, and what a scenario expects of it, into comparable text.
type field struct {
	got  func(Decision) string
	want func(p *parser, node *yaml.Node, key string) string
}

const absent = "none"

var decisionFields = map[string]field{
	"step":    {func(d Decision) string { return strconv.Itoa(d.Step) }, wantCount},
	"as":      {func(d Decision) string { return d.As.Key() }, wantValue(nameKey)},
	"from":    {func(d Decision) string { return d.From.Key() }, wantValue(nameKey)},
	"data":    {func(d Decision) string { return d.Data.Key() }, wantValue(func(text string) (string, error) { return tacnode.DataName(text).Key(), nil })},
	"granted": {func(d Decision) string { return strconv.FormatBool(d.Granted) }, wantBool},
	"reason":  {func(d Decision) string { return string(d.Reason) }, wantReason},
	"rule":    {func(d Decision) string { return d.Rule }, wantValue(verbatim)},
	"type":    {func(d Decision) string { return string(d.Type) }, wantValue(tacnode.ParseEdgeType)},
	"depth":   {func(d Decision) string { return strconv.Itoa(d.Depth) }, wantCount},
	"trust":   {Decision.trustText, wantValue(exactDecimal)},
	"peers":   {func(d Decision) string { return strconv.Itoa(d.Peers) }, wantCount},
	"bytes":   {func(d Decision) string { return strconv.FormatInt(d.Bytes, 10) }, wantCount},
	"ms":      {func(d Decision) string { return strconv.FormatFloat(d.Milliseconds, 'f', -1, 64) }, wantValue(exactDecimal)},
	"action":  {func(d Decision) string { return string(d.Action.OrRead()) }, wantValue(tacnode.ParseAction)},
	"quota":   {func(d Decision) string { return d.Intake.Quota.String() }, wantValue(quotaText)},
	"review":  {func(d Decision) string { return strconv.FormatBool(d.Intake.Quota > 0 && !d.Intake.NoReview) }, wantBool},
	"path": {
		func(d Decision) string { return pathText(d.Path) },
		func(p *parser, node *yaml.Node, key string) string {
			return pathText(values(p, node, key, tacnode.ParseName))
		},
	},
	"files": {
		func(d Decision) string { return filesText(d.Files) },
		func(p *parser, node *yaml.Node, key string) string {
			return filesText(values(p, node, key, tacnode.ParseDataName))
		},
	},
	"obligations": {
		func(d Decision) string { return setText(d.Obligations) },
		func(p *parser, node *yaml.Node, key string) string {
			return setText(values(p, node, key, tacnode.ParseObligation))
		},
	},
}

func (p *parser) readExpect(node *yaml.Node, decides bool) (wanted []expectation, wantError string) {
	keys := slices.Sorted(maps.Keys(decisionFields))
	fields := p.Fields(node, "expect", append(keys, "error")...)
	for _, key := range keys {
		switch {
		case fields[key] == nil:
		case !decides:
			p.Errorf(fields[key], "only a get or a check has a decision with `%s`: this step can expect an `error`", key)
		default:
			wanted = append(wanted, expectation{key, decisionFields[key].want(p, fields[key], key)})
		}
	}
	wantError, ok := p.String(fields["error"], "error")
	if ok && wantError == "" {
		p.Errorf(fields["error"], "error needs some text of the message, as in `error: conflict`")
	}
	return wanted, wantError
}

// unmet says how the decision differs from each expectation that it does not meet.
func (d Decision) unmet(wanted []expectation) (differences []string) {
	for _, e := range wanted {
		if got := decisionFields[e.field].got(d); got != e.want {
			differences = append(differences, fmt.Sprintf("expected %s %s, got %s", e.field, e.want, got))
		}
	}
	return differences
}

func (d Decision) trustText() string {
	if d.Trust == nil {
		return absent
	}
	return d.Trust.String()
}

func wantValue[T ~string](parse func(string) (T, error)) func(*parser, *yaml.Node, string) string {
	return func(p *parser, node *yaml.Node, key string) string {
		value, _ := yamlfile.Value(p.File, node, key, parse)
		return string(value)
	}
}

func wantCount(p *parser, node *yaml.Node, key string) string {
	count, _ := p.Int(node, key, 0, 1<<31-1)
	return strconv.Itoa(count)
}

func wantBool(p *parser, node *yaml.Node, key string) string {
	value, _ := p.Bool(node, key)
	return strconv.FormatBool(value)
}

func wantReason(p *parser, node *yaml.Node, key string) string {
	var words []string
	for _, reason := range []tacnode.Reason{
		tacnode.ReasonOwner, tacnode.ReasonUnknownAction, tacnode.ReasonUnknownPurpose, tacnode.ReasonPurpose, tacnode.ReasonNoRule,
		tacnode.ReasonNoPath, tacnode.ReasonTrust, tacnode.ReasonDenied, tacnode.ReasonMissing,
		tacnode.ReasonObligations, tacnode.ReasonGranted, tacnode.ReasonUndecided, tacnode.ReasonUnreachable,
	} {
		words = append(words, string(reason))
	}
	word, _ := p.Choice(node, key, words...)
	return word
}

func quotaText(text string) (string, error) {
	quota, err := tacnode.ParseQuota(text)
	return quota.String(), err
}

func nameKey(text string) (string, error) {
	name, err := tacnode.ParseName(text)
	return name.Key(), err
}

// exactDecimal writes a number with no needless zero, so that 0.720 is 0.72.
func exactDecimal(text string) (string, error) {
	const longestExponent = len("e-64")
	if at := strings.IndexAny(text, "eEpP"); len(text) < 100 && (at < 0 || len(text)-at <= longestExponent) {
		if number, ok := new(big.Rat).SetString(text); ok {
			if digits, exact := number.FloatPrec(); exact {
				return number.FloatString(digits), nil
			}
		}
	}
	return "", fmt.Errorf("%.40q is not a number such as 0.72", text)
}

func pathText(path []tacnode.Name) string {
	keys := make([]string, len(path))
	for i, name := range path {
		keys[i] = name.Key()
	}
	return "[" + strings.Join(keys, ", ") + "]"
}

func filesText(names []tacnode.DataName) string {
	keys := make([]string, len(names))
	for i, name := range names {
		keys[i] = name.Key()
	}
	slices.Sort(keys)
	return "[" + strings.Join(keys, ", ") + "]"
}

func setText(obligations []tacnode.Obligation) string {
	return fmt.Sprint(slices.Sorted(slices.Values(obligations)))
}
