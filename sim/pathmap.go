package sim

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tacnode/tacnode"
)

// pathMap draws one request's path through the graph around it, with a column
// for each distance from the anchor.
type pathMap struct {
	Caption       string
	Width, Height int
	Columns       []label
	People        []spot
	Edges, Path   []stroke
}

type spot struct {
	label
	OnPath bool
}

type stroke struct {
	From, To spot
	Trust    label
}

const (
	mapWidth, mapMargin = 1080, 70
	mapRows, mapRowGap  = 21, 24
)

// pathMap draws the deepest grant whose path still exists at the end of the run.
func (r *Result) pathMap() *pathMap {
	var shown Decision
	for _, m := range r.requests {
		if m.Granted && len(m.Path) > len(shown.Path) && r.stands(m.Decision) {
			shown = m.Decision
		}
	}
	if shown.Path == nil {
		return nil
	}
	columns, totals := r.columns(shown)
	m := &pathMap{Width: mapWidth, Caption: fmt.Sprintf("Step %d: %s gets %s from %s, at depth %d with trust %s. Lines are %s edges that lead a step further out.",
		shown.Step, shown.As, shown.Data, shown.From, shown.Depth, shown.Trust, shown.Type)}
	for _, column := range columns {
		m.Height = max(m.Height, (len(column)+3)*mapRowGap)
	}
	var before []spot
	for depth, column := range columns {
		x := tenths(mapMargin + float64(depth)*(mapWidth-2*mapMargin)/float64(shown.Depth))
		if depth > 0 {
			m.Columns = append(m.Columns, label{x, 14, fmt.Sprintf("depth %d: %d of %s", depth, len(column), count(totals[depth]))})
		}
		var spots []spot
		for row, name := range column {
			y := mapRowGap + float64(m.Height-mapRowGap)*(float64(row)+0.5)/float64(len(column))
			to := spot{label{x, tenths(y), string(name)}, name == shown.Path[depth]}
			spots = append(spots, to)
			for _, from := range before {
				trust, ok := r.truth.Edge(tacnode.Name(from.Text), shown.Type, name)
				line := stroke{from, to, label{tenths((from.X + to.X) / 2), tenths((from.Y+to.Y)/2 - 8), trust.String()}}
				if ok && from.OnPath && to.OnPath {
					m.Path = append(m.Path, line)
				} else if ok {
					m.Edges = append(m.Edges, line)
				}
			}
		}
		m.People, before = append(m.People, spots...), spots
	}
	return m
}

func (r *Result) stands(d Decision) bool {
	for i := 1; i < len(d.Path); i++ {
		if _, ok := r.truth.Edge(d.Path[i-1], d.Type, d.Path[i]); !ok {
			return false
		}
	}
	return len(d.Path) > 1
}

// columns chooses at each distance those with the most edges from the column
// before, and puts the path's member in their middle.
func (r *Result) columns(d Decision) (columns [][]tacnode.Name, totals []int) {
	distances := r.truth.Distances(d.Path[0], d.Type, d.Depth)
	columns, totals = [][]tacnode.Name{{d.Path[0]}}, []int{1}
	for depth := 1; depth < len(d.Path); depth++ {
		var column []tacnode.Name
		edges := map[tacnode.Name]int{}
		for _, name := range r.scenario.people {
			if distances[name] != depth || slices.Contains(d.Path, name) {
				continue
			}
			column = append(column, name)
			for _, issuer := range columns[depth-1] {
				if _, ok := r.truth.Edge(issuer, d.Type, name); ok {
					edges[name]++
				}
			}
		}
		totals = append(totals, len(column)+1)
		slices.SortStableFunc(column, func(a, b tacnode.Name) int { return cmp.Compare(edges[b], edges[a]) })
		column = column[:min(len(column), mapRows-1)]
		columns = append(columns, slices.Insert(column, len(column)/2, d.Path[depth]))
	}
	return columns, totals
}
