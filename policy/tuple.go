package policy

import (
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/suggest"
	"github.com/tacnode/tacnode/internal/yamlfile"
)

const (
	tupleShape = "(Data, Sub, RelT, Purp, Dmax, Tmin, Obli)"
	quotes     = "\"'“”„‘’‚«»"
	openers    = "(<⟨〈\u2329"
	closers    = ")>⟩〉\u232a"
)

var (
	// typesetting is what a copy from the paper's PDF or its LaTeX brings along.
	typesetting  = strings.NewReplacer(`\langle`, "⟨", `\rangle`, "⟩", `\ `, " ", `\*`, "*", `\ast`, "*", "∗", "*")
	noObligation = []string{"", "-", "–", "—", "φ", "ϕ", "𝜙", "𝜑", "∅", "ø", "phi", `\phi`, `\varphi`, `\emptyset`, `\varnothing`, "none"}
	conjunction  = regexp.MustCompile(`(?i)^\s+(and|&|\+)\s`)
)

// opensTuple reports whether text starts as a tuple does, after any id.
func opensTuple(text string) bool {
	_, body := cutID(text)
	first, _ := utf8.DecodeRuneInString(body)
	return strings.ContainsRune(openers, first)
}

// cutID splits "P1: (…)." into the id and the tuple with its brackets.
func cutID(text string) (id, body string) {
	const wrapping = " \t\n\u00a0$" + quotes
	body = strings.TrimLeft(typesetting.Replace(text), wrapping)
	if i := strings.IndexAny(body, ":,"+openers); i > 0 && body[i] == ':' {
		id, body = strings.TrimSpace(body[:i]), strings.TrimLeft(body[i+1:], wrapping)
	}
	return id, strings.TrimRight(body, wrapping+".;,")
}

// tupleText returns the text of a rule that is no map of a rule's keys. YAML
// reads "P1: (…)" as a map with one key.
func tupleText(node *yaml.Node) (string, bool) {
	node = yamlfile.Resolve(node)
	if node.Kind == yaml.MappingNode && len(node.Content) == 2 {
		key, value := yamlfile.Resolve(node.Content[0]), yamlfile.Resolve(node.Content[1])
		text := key.Value + ": " + value.Value
		return text, key.Kind == yaml.ScalarNode && !slices.Contains(ruleKeys, strings.ToLower(key.Value)) && opensTuple(text)
	}
	return node.Value, node.Kind == yaml.ScalarNode && !yamlfile.IsEmpty(node)
}

// rejoinTuples undoes what YAML does to a tuple inside [ ], which is to split it at each comma.
func rejoinTuples(items []*yaml.Node) []*yaml.Node {
	const mostPieces = 32
	joined := make([]*yaml.Node, 0, len(items))
	for i := 0; i < len(items); i++ {
		item := items[i]
		text, ok := tupleText(item)
		// The first piece of a split tuple has no comma, so a whole one that lacks its end is left alone.
		if ok && !strings.Contains(text, ",") && opensTuple(text) && len(joined) <= maxRules {
			for end := i + 1; end < min(len(items), i+mostPieces) && len(text) <= maxTupleBytes; end++ {
				piece := items[end]
				if piece.Kind != yaml.ScalarNode || opensTuple(piece.Value) {
					break
				}
				if strings.Contains(piece.Value, ",") {
					text += `, "` + piece.Value + `"`
				} else {
					text += ", " + piece.Value
				}
				if strings.ContainsAny(piece.Value, closers+`\`) && closed(text) {
					item, i = &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: text, Line: item.Line}, end
					break
				}
			}
		}
		joined = append(joined, item)
	}
	return joined
}

// closed reports whether the bracket that a tuple opens with is closed at its end.
func closed(text string) bool {
	_, body := cutID(text)
	inner, ok := unwrap(body, openers, closers)
	_, balanced := split(inner, false)
	return ok && balanced
}

// unwrap removes one opening and one closing mark, if text has both.
func unwrap(text, opening, closing string) (string, bool) {
	first, start := utf8.DecodeRuneInString(text)
	last, end := utf8.DecodeLastRuneInString(text)
	if len(text) < start+end || !strings.ContainsRune(opening, first) || !strings.ContainsRune(closing, last) {
		return text, false
	}
	return strings.TrimSpace(text[start : len(text)-end]), true
}

// split cuts text at the commas outside brackets and quotes; in a list, also at
// ";" and "and". A quote counts only at the start of a part, as names hold apostrophes.
func split(text string, list bool) (parts []string, balanced bool) {
	start, depth, quoted, blank := 0, 0, false, true
	for i, c := range text {
		width := 0
		switch isQuote := strings.ContainsRune(quotes, c); {
		case i < start:
			continue
		case quoted:
			_, size := utf8.DecodeRuneInString(text[i:])
			rest := strings.TrimLeft(text[i+size:], " ")
			quoted = !isQuote || rest != "" && rest[0] != ',' && rest[0] != ';'
		case isQuote && blank:
			quoted = true
		case strings.ContainsRune("([{", c):
			depth++
		case strings.ContainsRune(")]}", c):
			if depth--; depth < 0 {
				return nil, false
			}
		case depth > 0:
		case c == ',' || list && c == ';':
			width = 1
		case list && c == ' ' && strings.HasSuffix(text[:i], ")"), list && c == ' ' && isBare(text[start:i]):
			width = len(conjunction.FindString(text[i:]))
		}
		if blank = blank && c == ' '; width > 0 {
			parts, start, blank = append(parts, strings.TrimSpace(text[start:i])), i+width, true
		}
	}
	return append(parts, strings.TrimSpace(text[start:])), depth == 0 && !quoted
}

// isBare reports whether text is an obligation that needs no brackets. Only after
// an obligation does "and" separate: a purpose may be "research and development".
func isBare(text string) bool {
	const longest = 16
	if len(text) > longest {
		return false
	}
	_, err := tacnode.ParseObligation(text)
	return err == nil
}

// bare removes the quotes or the dollar signs around a part.
func bare(part string) string {
	part, _ = unwrap(part, "$", "$")
	part, _ = unwrap(part, quotes, quotes)
	return part
}

// members returns the items of a part that may be a list: a, or {a, b}.
func members(part string) []string {
	inner, _ := unwrap(bare(part), "{[", "}]")
	parts, balanced := split(inner, true)
	if !balanced {
		return []string{part}
	}
	for i := range parts {
		parts[i] = bare(parts[i])
	}
	return parts
}

// tupleFields rewrites a tuple as the keys of the YAML form, so that both are
// checked by the same code. It returns nil after a problem.
func (r *reader) tupleFields(node *yaml.Node, text string) map[string]*yaml.Node {
	id, parts, err := splitTuple(text)
	if err != nil {
		r.Errorf(node, "%v", err)
		return nil
	}
	at := func(text string) *yaml.Node {
		return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: text, Line: node.Line}
	}
	group := func(kind yaml.Kind, items ...string) *yaml.Node {
		all := &yaml.Node{Kind: kind, Line: node.Line}
		for _, item := range items {
			all.Content = append(all.Content, at(item))
		}
		return all
	}
	fields := map[string]*yaml.Node{
		"data":        at(bare(parts[0])),
		"purposes":    group(yaml.SequenceNode, members(parts[3])...),
		"obligations": group(yaml.SequenceNode, tupleObligations(parts[6:])...),
	}
	if id != "" {
		fields["id"] = at(id)
	}
	key, depth, trust := "allow", bare(parts[4]), bare(parts[5])
	if depth == "0" {
		// The negative rule ignores Tmin, but a slip in it may mean that the parts are shifted.
		yamlfile.Value(r.File, at(trust), "Tmin", parseThreshold)
		key, depth, trust = "deny", wildcard, wildcard
	} else if _, denying := suggest.Closest(id, []string{"deny"}); denying {
		r.Errorf(node, "%q is only this tuple's id, and the tuple allows: to deny, set Dmax to 0; else choose another id", id)
	}
	fields[key] = group(yaml.MappingNode, "of", bare(parts[1]), "type", r.singular(bare(parts[2])), "depth", depth, "trust", trust)
	return fields
}

// splitTuple returns a tuple's id, if it has one, and at least six parts.
func splitTuple(text string) (id string, parts []string, err error) {
	const required = 6
	if len(text) > maxTupleBytes {
		return "", nil, invalidf("the tuple is too long: the limit is %d bytes", maxTupleBytes)
	}
	if !opensTuple(text) {
		return "", nil, invalidf("%.60q is not a rule: write a tuple %s, or {data: …, allow: …}", text, tupleShape)
	}
	id, body := cutID(text)
	inner, ok := unwrap(body, openers, closers)
	parts, balanced := split(inner, false)
	switch {
	case !ok || !balanced:
		return "", nil, invalidf("the tuple %.60q has a bracket or a quote that is not closed; "+
			"if it holds a # or stands inside [ ], put all of it in quotes", text)
	case len(parts) < required:
		return "", nil, invalidf("the tuple has %d parts: it needs %s", len(parts), tupleShape)
	}
	if len(parts) > required { // no obligation is a number
		if trust := strings.TrimSpace(parts[5]) + "," + strings.TrimSpace(parts[6]); splitDecimal(trust) {
			parts = slices.Replace(parts, 5, 7, trust)
		}
	}
	return id, parts, nil
}

func tupleObligations(parts []string) (obligations []string) {
	for _, part := range parts {
		for _, text := range members(part) {
			if head, argument, ok := strings.Cut(text, "("); ok && strings.HasSuffix(argument, ")") {
				text = head + "(" + bare(strings.TrimSpace(strings.TrimSuffix(argument, ")"))) + ")"
			}
			obligations = append(obligations, text)
		}
	}
	if len(obligations) == 1 && slices.Contains(noObligation, strings.ToLower(obligations[0])) {
		return nil
	}
	return obligations
}

// singular returns the declared type of which text is the plural, or else text.
func (r *reader) singular(text string) string {
	typ, err := tacnode.ParseEdgeType(text)
	if err != nil || slices.Contains(r.policy.types, typ) {
		return text
	}
	for _, ending := range [][2]string{{"s", ""}, {"es", ""}, {"ies", "y"}, {"ren", ""}} {
		if stem, ok := strings.CutSuffix(string(typ), ending[0]); ok && slices.Contains(r.policy.types, tacnode.EdgeType(stem+ending[1])) {
			return stem + ending[1]
		}
	}
	return text
}
