package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

// series names one kind of sample.
type series struct {
	what  string
	depth int
}

const (
	firstGet        = "first get"
	collectedGet    = "first get with lists collected"
	repeatedGet     = "repeated get"
	repeatedCheck   = "repeated check"
	checkRate       = "checks a second"
	peersAsked      = "peers asked"
	centralFirst    = "SpiceDB's first check"
	centralRepeated = "SpiceDB's repeated check"
	centralRate     = "SpiceDB's checks a second"

	repeats, callers = 21, 16
	// After every loadEvery requests, both systems' throughput is measured for loadTime.
	loadEvery, loadTime = 4, time.Second
)

// results holds milliseconds, rates and counts.
type results map[series][]float64

type call = func(context.Context) error

// measure gives one request to both systems, so that both meet the same noise.
func (all results) measure(ctx context.Context, r request, central *spiceDB, number int) error {
	c, err := startCluster(ctx, r, line{listen: overTCP})
	if err != nil {
		return err
	}
	at := func(what string) series { return series{what, r.depth} }
	loaded := r.depth == 3 && number%loadEvery == 0
	// Collect the garbage from starting the nodes, so that the request does not pay for it.
	runtime.GC()
	err = all.time(ctx, at(firstGet), 1, c.get)
	all[at(peersAsked)] = append(all[at(peersAsked)], float64(c.peersAsked()))
	if r.depth == 3 && err == nil {
		err = errors.Join(all.time(ctx, at(repeatedGet), repeats, c.get), c.checker()(ctx), all.time(ctx, at(repeatedCheck), repeats, c.checker()))
	}
	if loaded && err == nil {
		err = all.load(ctx, at(checkRate), c.checker())
	}
	if err = errors.Join(err, c.close()); err == nil && r.depth == 4 {
		err = all.afterCollecting(ctx, r)
	}
	if err != nil {
		return fmt.Errorf("from %s to %s: %w", r.owner.name, r.requester.name, err)
	}
	if central == nil {
		return nil
	}
	runtime.GC()
	check := central.checker(r)
	err = errors.Join(all.time(ctx, at(centralFirst), 1, check), all.time(ctx, at(centralRepeated), repeats, check))
	if loaded && err == nil {
		err = all.load(ctx, at(centralRate), check)
	}
	return err
}

// afterCollecting makes the same first request of an owner whose rule has stood for a while.
func (all results) afterCollecting(ctx context.Context, r request) error {
	c, err := startCluster(ctx, r, line{listen: overTCP})
	if err != nil {
		return err
	}
	if err = c.age(ctx); err == nil {
		runtime.GC()
		err = all.time(ctx, series{collectedGet, r.depth}, 1, c.get)
	}
	return errors.Join(err, c.close())
}

func (all results) time(ctx context.Context, s series, times int, do call) error {
	for range times {
		start := time.Now()
		if err := do(ctx); err != nil {
			return err
		}
		all[s] = append(all[s], time.Since(start).Seconds()*1000)
	}
	return nil
}

func (all results) load(ctx context.Context, s series, do call) error {
	var group errgroup.Group
	var done atomic.Int64
	start := time.Now()
	for range callers {
		group.Go(func() (err error) {
			for ; err == nil && time.Since(start) < loadTime; done.Add(1) {
				err = do(ctx)
			}
			return err
		})
	}
	err := group.Wait()
	all[s] = append(all[s], float64(done.Load())/time.Since(start).Seconds())
	return err
}

func (all results) quantile(s series, q float64) float64 {
	sorted := slices.Sorted(slices.Values(all[s]))
	return sorted[int(q*float64(len(sorted)-1)+0.5)]
}

// target is a bound on a median: on its ratio to SpiceDB's, or on itself.
type target struct {
	ours, theirs series
	unit         string
	bound        float64
	atLeast      bool
}

var targets = []target{
	{series{repeatedCheck, 3}, series{centralRepeated, 3}, "ms", 0.25, false},
	{series{checkRate, 3}, series{centralRate, 3}, "", 5, true},
	{series{repeatedGet, 3}, series{centralRepeated, 3}, "ms", 1.25, false},
	{series{firstGet, 3}, series{centralFirst, 3}, "ms", 0.8, false},
	{series{firstGet, 4}, series{centralFirst, 4}, "ms", 1.5, false},
	{series{collectedGet, 4}, series{centralFirst, 4}, "ms", 1.5, false},
	{series{peersAsked, 3}, series{}, "", 15, false},
	{series{peersAsked, 4}, series{}, "", 150, false},
}

func (all results) print(out io.Writer) error {
	rows := "\ttacnode, median (p95)\tSpiceDB\tratio\ttarget\t\n"
	describe := func(s series, unit string) string {
		return fmt.Sprintf("%.5g (%.5g) %s", round(all.quantile(s, 0.5)), round(all.quantile(s, 0.95)), unit)
	}
	for _, t := range targets {
		theirs, ratio, verdict := "-", "-", "-"
		value, judged := all.quantile(t.ours, 0.5), t.theirs == series{}
		if len(all[t.theirs]) > 0 {
			value /= all.quantile(t.theirs, 0.5)
			theirs, ratio, judged = describe(t.theirs, t.unit), fmt.Sprintf("%.2f", value), true
		}
		bound, met := fmt.Sprintf("at most %g", t.bound), value <= t.bound
		if t.atLeast {
			bound, met = fmt.Sprintf("at least %g", t.bound), value >= t.bound
		}
		if judged {
			verdict = verdictOf(met)
		}
		rows += fmt.Sprintf("%s, depth %d\t%s\t%s\t%s\t%s\t%s\n", t.ours.what, t.ours.depth, describe(t.ours, t.unit), theirs, ratio, bound, verdict)
	}
	return printTable(out, rows)
}

func round(value float64) float64 { return math.Round(value*1000) / 1000 }
