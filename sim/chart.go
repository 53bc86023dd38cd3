package sim

import "math"

// chart is groups of bars, one bar in a group for each series.
type chart struct {
	Title, Caption string
	Series         []string
	groups         []group
	// top is the least value that the chart's full height stands for.
	top float64
}

type group struct {
	label    string
	readings []reading
}

// reading is a value and how it is written. With no text, there was nothing to measure.
type reading struct {
	value float64
	text  string
}

// bar and label are in the coordinates of the chart's picture.
type bar struct {
	X, Y, Width, Height float64
	Series              int
	Value               label
}

type label struct {
	X, Y float64
	Text string
}

const (
	chartWidth    = 520
	chartBaseline = 190
	chartHeight   = 170
)

func tenths(value float64) float64 { return math.Round(value*10) / 10 }

// Bars lays the chart out.
func (c chart) Bars() (bars []bar) {
	const widest, filled, colours = 56, 0.86, 6
	top := c.top
	for _, g := range c.groups {
		for _, r := range g.readings {
			top = max(top, r.value)
		}
	}
	for i, g := range c.groups {
		width := min(widest, filled*chartWidth/float64(len(c.groups)*len(g.readings)))
		for series, r := range g.readings {
			x, height := c.middle(i)+width*(float64(series)-float64(len(g.readings))/2), 0.0
			if r.value > 0 {
				height = max(1, chartHeight*r.value/top)
			}
			bars = append(bars, bar{
				tenths(x + 1), tenths(chartBaseline - height), tenths(max(width-2, 1)), tenths(height), series % colours,
				label{tenths(x + width/2), tenths(chartBaseline - height - 4), r.text},
			})
		}
	}
	return bars
}

// Labels names the groups, under the baseline.
func (c chart) Labels() (labels []label) {
	for i, g := range c.groups {
		labels = append(labels, label{tenths(c.middle(i)), chartBaseline + 18, g.label})
	}
	return labels
}

func (c chart) middle(group int) float64 {
	return chartWidth * (float64(group) + 0.5) / float64(len(c.groups))
}
