package sim

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/tacnode/tacnode"
)

//go:embed report.html
var reportSource string

// page is all that the report shows.
type page struct {
	Title    string
	Summary  []string
	Failures []tacnode.Problem
	Charts   []chart
	Map      *pathMap
}

// WriteReport writes the run's figures as one HTML page that needs no other file.
func (r *Result) WriteReport(w io.Writer) error {
	const mostFailures = 50
	layout, err := template.New("report").Parse(reportSource)
	if err != nil {
		return err
	}
	return layout.Execute(w, page{
		Title:    filepath.Base(r.scenario.file),
		Summary:  r.Summary(),
		Failures: r.Failures[:min(len(r.Failures), mostFailures)],
		Charts: []chart{
			r.grantChart(),
			r.costChart("Peers asked", "Nodes other than the two ends, for one request.", func(c cost) sample { return c.peers }),
			r.costChart("Latency", "Milliseconds from the call to the last byte, with dials and the start of dormant nodes.", func(c cost) sample { return c.ms }),
			r.availabilityChart(),
			loadChart("Load per node: questions", "Requests of others for which a node was asked.", r.asked, figure),
			loadChart("Load per node: traffic", "Bytes that a node sent for all requests.", r.sent, size),
		},
		Map: r.pathMap(),
	})
}

// distinct returns the values that sampled requests have, sorted.
func distinct[T int | float64 | tacnode.Trust](r *Result, value func(terms) T) []T {
	seen := map[T]bool{}
	for _, m := range r.requests {
		if m.Sampled {
			seen[value(m.terms)] = true
		}
	}
	return slices.Sorted(maps.Keys(seen))
}

func share(requests, grants int) reading {
	if requests == 0 {
		return reading{}
	}
	value := float64(grants) / float64(requests)
	return reading{value, fmt.Sprintf("%.0f%%", 100*value)}
}

func (r *Result) grantChart() chart {
	c := chart{Title: "Grants by depth and threshold", Caption: "The share of honest requests granted, by what the rule asks, with the fewest nodes offline.", top: 1}
	thresholds := distinct(r, func(t terms) tacnode.Trust { return t.threshold })
	if len(thresholds) == 0 {
		return r.stepChart()
	}
	for _, threshold := range thresholds {
		c.Series = append(c.Series, "trust ≥ "+threshold.String())
	}
	fewest := distinct(r, func(t terms) float64 { return t.offline })[0]
	for _, depth := range distinct(r, func(t terms) int { return t.Depth }) {
		g := group{label: "depth " + strconv.Itoa(depth)}
		for _, threshold := range thresholds {
			g.readings = append(g.readings, share(r.tally(func(m measured) bool {
				return m.Sampled && !m.terms.cheat && m.terms.offline == fewest && m.terms.Depth == depth && m.terms.threshold == threshold
			})))
		}
		c.groups = append(c.groups, g)
	}
	return c
}

// stepChart stands in for grantChart where no workload has set thresholds.
func (r *Result) stepChart() chart {
	c := chart{Title: "Grants by depth", Caption: "Requests by the depth of the relationship that decided.", Series: []string{"granted", "refused"}}
	for depth := range tacnode.MaxDepth + 1 {
		if requests, grants := r.tally(func(m measured) bool { return m.Depth == depth }); requests > 0 {
			g := group{"depth " + strconv.Itoa(depth), []reading{{float64(grants), count(grants)}, {float64(requests - grants), count(requests - grants)}}}
			if depth == 0 {
				g.label = "no path"
			}
			c.groups = append(c.groups, g)
		}
	}
	return c
}

func (r *Result) costChart(title, caption string, of func(cost) sample) chart {
	c := chart{Title: title, Caption: caption, Series: []string{"median", "95th percentile"}}
	for _, cost := range r.costs() {
		median, high := of(cost).median(), of(cost).high()
		c.groups = append(c.groups, group{"depth " + strconv.Itoa(cost.depth), []reading{{median, figure(median)}, {high, figure(high)}}})
	}
	return c
}

func (r *Result) availabilityChart() chart {
	c := chart{Title: "Availability against the share offline", Caption: "Of the honest requests that the model grants, the share that the nodes granted.", top: 1}
	depths := distinct(r, func(t terms) int { return t.Depth })
	for _, depth := range depths {
		c.Series = append(c.Series, "depth "+strconv.Itoa(depth))
	}
	for _, offline := range distinct(r, func(t terms) float64 { return t.offline }) {
		g := group{label: percent(offline) + " offline"}
		for _, depth := range depths {
			g.readings = append(g.readings, share(r.tally(func(m measured) bool {
				return m.due && !m.terms.cheat && m.terms.offline == offline && m.terms.Depth == depth
			})))
		}
		c.groups = append(c.groups, g)
	}
	return c
}

func loadChart(title, caption string, loads sample, write func(float64) string) chart {
	c := chart{Title: title, Caption: caption}
	for _, rank := range []struct {
		label string
		share float64
	}{{"median", 0.5}, {"75th", 0.75}, {"95th", 0.95}, {"99th", 0.99}, {"busiest", 1}} {
		value := loads.quantile(rank.share)
		c.groups = append(c.groups, group{rank.label, []reading{{value, write(value)}}})
	}
	return c
}
