package graphfile

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/tacnode/tacnode"
)

// Model is a kind of generated graph.
type Model string

// The models.
const (
	// SmallWorld is Watts and Strogatz's: a ring of neighbours, with some edges rewired.
	SmallWorld Model = "small-world"
	// ScaleFree is Barabási and Albert's: newcomers join those who have many edges.
	ScaleFree Model = "scale-free"
)

// Recipe describes a generated graph. Its people are called 1, 2, 3 and so on.
type Recipe struct {
	Model Model
	Nodes int
	// Degree is how many edges a person issues, on average.
	Degree int
	// Rewire is the share of a small world's edges that lead anywhere.
	Rewire float64
	Seed   uint64
	Type   tacnode.EdgeType
}

// Generate returns the same graph for the same recipe. Trusts are 0.5, 0.6, … 1, evenly.
func Generate(recipe Recipe) (*Graph, error) {
	switch {
	case recipe.Degree < 1 || recipe.Nodes/2 <= recipe.Degree:
		return nil, errors.New("a generated graph needs a `degree` of at least 1, and more than twice as many `nodes`")
	case recipe.Nodes > MaxEdges/recipe.Degree:
		return nil, fmt.Errorf("nodes × degree is more than %d edges", MaxEdges)
	case !(recipe.Rewire >= 0 && recipe.Rewire <= 1):
		return nil, errors.New("`rewire` is a share from 0 to 1")
	}
	recipe.Type = cmp.Or(recipe.Type, DefaultType)
	g := &generator{Recipe: recipe, random: rand.New(rand.NewPCG(recipe.Seed, 0))}
	for i := range recipe.Nodes {
		g.graph.People = append(g.graph.People, tacnode.Name(strconv.Itoa(i+1)))
	}
	switch recipe.Model {
	case SmallWorld:
		g.smallWorld()
	case ScaleFree:
		g.scaleFree()
	default:
		return nil, fmt.Errorf("unknown generator %.40q: use %s or %s", recipe.Model, SmallWorld, ScaleFree)
	}
	return &g.graph, nil
}

type generator struct {
	Recipe
	random *rand.Rand
	graph  Graph
}

func (g *generator) add(from, to int) {
	trust := tacnode.FullTrust / 10 * tacnode.Trust(5+g.random.IntN(6))
	g.graph.Edges = append(g.graph.Edges, Edge{g.graph.People[from], g.graph.People[to], g.Type, trust})
}

func (g *generator) smallWorld() {
	for from := range g.Nodes {
		taken := map[int]bool{from: true}
		for i := range g.Degree {
			offset := (i/2 + 1) * (1 - i%2*2) // 1, -1, 2, -2, …
			to := (from + offset + g.Nodes) % g.Nodes
			if g.random.Float64() < g.Rewire {
				to = g.random.IntN(g.Nodes)
			}
			for taken[to] {
				to = g.random.IntN(g.Nodes)
			}
			taken[to] = true
			g.add(from, to)
		}
	}
}

// scaleFree gives each edge a random direction: were all to point at older members, no path would lead to
// a newcomer.
func (g *generator) scaleFree() {
	var ends []int // everyone, once for each of their edges
	for newcomer := 1; newcomer < g.Nodes; newcomer++ {
		var chosen []int
		for len(chosen) < min(g.Degree, newcomer) {
			other := len(chosen)
			if newcomer > g.Degree {
				other = ends[g.random.IntN(len(ends))]
			}
			if !slices.Contains(chosen, other) {
				chosen = append(chosen, other)
			}
		}
		for _, other := range chosen {
			ends = append(ends, newcomer, other)
			if g.random.IntN(2) == 0 {
				g.add(newcomer, other)
			} else {
				g.add(other, newcomer)
			}
		}
	}
}
