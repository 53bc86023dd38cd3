package policy

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/yamlfile"
)

// dpvSpace is DPV's namespace, under whichever of its addresses.
const dpvSpace = "dpv"

var (
	dpvAddress = regexp.MustCompile(`^(w3id\.org|w3\.org/ns)/dpv(/v?[\d.]+)?(/dpv)?(/owl|/dpv-owl|/dpv-skos)?$`)
	webScheme  = regexp.MustCompile(`^(https?://)?(www\.)?`)
)

// iri identifies a term. Two terms with one local name in two namespaces are different purposes.
type iri struct{ space, local string }

// parseIRI reads an address, prefix:name, or a bare name, which has no namespace.
func parseIRI(text string) iri {
	text = strings.Trim(text, "<> \t\n")
	at := strings.LastIndexAny(text, "#/:")
	return iri{parseSpace(text[:max(at, 0)]), strings.TrimSpace(text[at+1:])}
}

func parseSpace(text string) string {
	space := webScheme.ReplaceAllString(strings.ToLower(strings.TrimRight(text, "#/:")), "")
	if dpvAddress.MatchString(space) {
		return dpvSpace
	}
	return space
}

// prefix is the short name of a namespace.
func prefix(space string) string { return space[strings.LastIndexAny(space, "/:")+1:] }

func (i iri) key() iri {
	key, _ := tacnode.ParsePurpose(i.local)
	return iri{i.space, cmp.Or(string(key), i.local)}
}

// dpvRow is a term of a file in DPV's form, before its name is settled.
type dpvRow struct {
	iri
	// vocab is the prefix by which other rows may refer to its namespace.
	vocab   string
	parents []iri
	line    int
}

// namespaces settles which term each reference in a file means.
type namespaces struct {
	// main is that of the root, and of the rows that state none.
	main     string
	prefixes map[string]string
	// names holds the purposes' names by the keys of their IRIs.
	names map[iri]string
	// byLocal holds the rows by the keys of their local names.
	byLocal map[string][]dpvRow
}

// mainSpace is DPV's if the file mentions it, and else that of the root or of the first term.
func mainSpace(rows []dpvRow) string {
	var root, first string
	for _, row := range rows {
		for _, each := range append([]iri{row.iri}, row.parents...) {
			if each.space == dpvSpace {
				return dpvSpace
			}
			if first = cmp.Or(first, each.space); strings.EqualFold(each.local, dpvRoot) {
				root = cmp.Or(root, each.space)
			}
		}
	}
	return cmp.Or(root, first)
}

// nameTerms gives each row its local name, with a prefix if the file has that name in
// another namespace too. A parent that is outside the file is left out.
func nameTerms(f *yamlfile.File, rows []dpvRow) []term {
	n := &namespaces{main: mainSpace(rows), prefixes: map[string]string{}, byLocal: map[string][]dpvRow{}}
	root := iri{n.main, dpvRoot}.key()
	n.names = map[iri]string{root: dpvRoot}
	inMain := map[string]bool{root.local: true}
	for _, row := range rows {
		n.byLocal[row.key().local] = append(n.byLocal[row.key().local], row)
		if row.vocab != "" && strings.ContainsAny(row.space, "./") {
			n.prefixes[strings.ToLower(row.vocab)] = row.space
		}
		for _, parent := range row.parents {
			inMain[parent.key().local] = inMain[parent.key().local] || parent.space == n.main
		}
	}
	terms := make([]term, len(rows))
	for i, row := range rows {
		id := n.identify(row.iri, n.main)
		terms[i] = term{name: row.local, line: row.line}
		if id.space != n.main && (inMain[id.local] || len(n.byLocal[id.local]) > 1) {
			terms[i].name = n.qualifier(row) + "." + row.local
		}
		n.names[id] = terms[i].name
	}
	for i, row := range rows {
		for _, parent := range row.parents {
			if name := n.find(f, row, parent); name != "" {
				terms[i].parents = append(terms[i].parents, name)
			}
		}
	}
	return terms
}

// identify returns the key of an IRI, with a prefix spelled out and a namespace filled in.
func (n *namespaces) identify(i iri, usual string) iri {
	return iri{cmp.Or(n.prefixes[i.space], i.space, usual), i.local}.key()
}

// qualifier is the prefix of a row's namespace, or the whole namespace if another term of that name has
// the same prefix.
func (n *namespaces) qualifier(row dpvRow) string {
	for _, other := range n.byLocal[row.key().local] {
		if other.space != row.space && prefix(other.space) == prefix(row.space) {
			return strings.NewReplacer("/", ".", ":", ".").Replace(row.space)
		}
	}
	return prefix(row.space)
}

// find returns the name of a row's parent, or "" if that is outside the file.
func (n *namespaces) find(f *yamlfile.File, row dpvRow, parent iri) string {
	own := n.identify(row.iri, n.main)
	id := n.identify(parent, own.space)
	if name := n.names[id]; name != "" && (id != own || parent.space != "") {
		return name
	}
	namesakes := n.byLocal[id.local]
	if parent.space == "" && len(namesakes) == 1 {
		return n.names[n.identify(namesakes[0].iri, n.main)]
	}
	// A wrong guess could move a purpose out of a prohibited subtree, so ambiguity is an error.
	undeclared := id.space != dpvSpace && !strings.ContainsAny(id.space, "./:")
	for _, other := range namesakes {
		if other.line != row.line && (parent.space == "" || other.space == "" || undeclared) {
			f.ErrorAt(row.line, "the parent %q may be the term on line %d, or one of that name in another namespace: "+
				"give both their whole addresses, in the columns iri and hasbroader", parent.local, other.line)
			break
		}
	}
	return ""
}
