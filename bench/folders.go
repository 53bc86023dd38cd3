package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"text/tabwriter"
	"time"

	"github.com/tacnode/tacnode/internal/testkit"
)

const (
	lineDelay = 40 * time.Millisecond
	// probeDelay is long beside the work of a request, so that the time it adds counts round trips.
	probeDelay = 500 * time.Millisecond
)

// folderBench measures folders with the built binary, beside rsync.
type folderBench struct {
	binary, dir string
	rsync       server
	// samples has each round's values by name. Times are in seconds.
	samples map[string][]float64
}

func runFolders(ctx context.Context, o options) (err error) {
	b := &folderBench{binary: o.folders, samples: map[string][]float64{}}
	if b.dir, err = os.MkdirTemp("", "tacnode-bench-"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(b.dir)) }()
	source := filepath.Join(b.dir, "source")
	parts := []struct {
		*tree
		delay   time.Duration
		measure func(*trial)
	}{
		{&tree{name: "photos", files: 1000, size: 50_000, perFolder: 1000}, lineDelay, (*trial).overALine},
		{&tree{name: "small", files: 10_000, size: 1000, perFolder: 100}, 0, (*trial).smallFiles},
		{&tree{name: "large", files: 100_000, size: 1000, perFolder: 100}, 0, (*trial).manyFiles},
	}
	if o.quick {
		parts = parts[:2]
	}
	for _, part := range parts {
		if err := part.make(source); err != nil {
			return err
		}
	}
	if b.rsync, err = startRsync(ctx, b.dir, source); err != nil {
		return err
	}
	defer b.rsync.stop()
	for round := range o.rounds {
		progress("folders: round %d of %d", round+1, o.rounds)
		for _, part := range parts {
			if err := withPair(ctx, b.binary, b.dir, part.delay, func(p pair) error {
				t := &trial{folderBench: b, pair: p, ctx: ctx, tree: part.tree, rsyncFirst: round%2 == 1}
				t.run(p.alice.command("share", t.tree.name, "--type", "friend"))
				part.measure(t)
				return t.err
			}); err != nil {
				return err
			}
		}
	}
	return b.print(os.Stdout)
}

// trial is one round with one tree. After its first error, its steps do nothing.
type trial struct {
	*folderBench
	pair
	ctx        context.Context
	tree       *tree
	rsyncFirst bool
	err        error
}

func (t *trial) note(name string, value float64) { t.samples[name] = append(t.samples[name], value) }

// run times a command, from its start to its exit. What others left unwritten is synced before.
func (t *trial) run(words []string) (seconds float64) {
	if t.err != nil {
		return 0
	}
	var complaints strings.Builder
	command := exec.CommandContext(t.ctx, words[0], words[1:]...)
	command.Stderr = &complaints
	syscall.Sync()
	start := time.Now()
	if err := command.Run(); err != nil {
		t.err = fmt.Errorf("%s: %w\n%s", strings.Join(words, " "), err, &complaints)
	}
	return time.Since(start).Seconds()
}

func (t *trial) add() float64 {
	return t.run(t.alice.command("folder", "add", t.tree.name, t.tree.dir))
}

// copy times a command that fills dir, and checks the copy, and that the proxy carried it.
func (t *trial) copy(via *testkit.Proxy, delay time.Duration, dir string, words []string) float64 {
	via.RoundTrip.Store(int64(delay))
	least := via.Carried.Load() + 1
	if _, err := os.Stat(dir); err != nil {
		least += int64(t.tree.files * t.tree.size)
	}
	seconds := t.run(words)
	if t.err == nil && via.Carried.Load() < least {
		t.err = fmt.Errorf("%s went round the proxy", strings.Join(words, " "))
	}
	if t.err == nil {
		t.err = t.tree.checkCopy(dir)
	}
	return seconds
}

func (t *trial) get(delay time.Duration) float64 {
	dir := t.bob.dir + "-by-tacnode"
	return t.copy(t.alice.Proxy, delay, dir, t.bob.command("get", "alice", t.tree.name+"/", "-o", dir, "--purpose", "general"))
}

// both copies with each program. They take turns at going first.
func (t *trial) both(delay time.Duration) (ours, theirs float64) {
	if !t.rsyncFirst {
		ours = t.get(delay)
	}
	dir := t.bob.dir + "-by-rsync"
	theirs = t.copy(t.rsync.Proxy, delay, dir, []string{"rsync", "-a", "--fsync", "rsync://" + t.rsync.Address() + "/data/" + t.tree.name + "/", dir})
	if t.rsyncFirst {
		ours = t.get(delay)
	}
	return ours, theirs
}

func (t *trial) noteBoth(name string, ours, theirs float64) {
	t.note(name, ours)
	t.note(name+beside, theirs)
}

func (t *trial) overALine() {
	t.add()
	ours, theirs := t.both(lineDelay)
	t.noteBoth(photosNew, ours, theirs)
	ours, theirs = t.both(lineDelay)
	t.noteBoth(photosAgain, ours, theirs)
	oursLater, theirsLater := t.both(lineDelay + probeDelay)
	t.noteBoth(roundTrips, (oursLater-ours)/probeDelay.Seconds(), (theirsLater-theirs)/probeDelay.Seconds())
	t.alice.RoundTrip.Store(int64(lineDelay))
	seconds, _ := t.followOneFile()
	t.note(newFile, seconds)
}

func (t *trial) usages() (both [2]usage) {
	for i, h := range []*home{t.alice, t.bob} {
		if t.err == nil {
			both[i], t.err = h.usage()
		}
	}
	return both
}

func (t *trial) smallFiles() {
	added, before := t.add(), t.usages()
	ours, theirs := t.both(0)
	t.noteBoth(smallNew, ours, theirs)
	t.note(manyNew+beside, added+ours)
	after := t.usages()
	t.get(0)
	for i, again := range t.usages() {
		t.note(sides[i]+storeGrowth, float64(after[i].pages-before[i].pages)/float64(t.tree.files))
		t.note(sides[i]+otherGrowth, float64(after[i].others-before[i].others)/float64(t.tree.files))
		t.note(sides[i]+unchangedGrowth, float64(again.records-after[i].records))
	}
	t.run(t.alice.command("share", "box", "--type", "friend", "--action", "add", "--quota", "1GB"))
	t.noteBoth(smallSent, t.run(t.bob.command("send", "alice", "box", t.tree.dir, "--purpose", "general")), ours)
	t.note(smallTaken, t.run(t.alice.command("inbox", "yes", "1")))
}

func (t *trial) manyFiles() {
	added := t.add()
	t.note(manyAdd, added)
	t.note(manyNew, added+t.get(0))
	t.note(manyAgain, t.get(0))
	find := []string{"find", t.tree.dir, "-printf", "%s %T@"}
	t.run(find) // so that neither reads the disk
	t.noteBoth(scan, t.run(t.alice.command("folder", "scan", t.tree.name)), t.run(find))
	for i, h := range []*home{t.alice, t.bob} {
		peak, err := h.peakMemory()
		t.note(sides[i]+memory, peak/1e6)
		t.err = errors.Join(t.err, err)
	}
	seconds, bytes := t.followOneFile()
	t.note(newAmongMany, seconds)
	t.note(newOnWire, bytes/1e3)
}

// The names of samples. Adding beside to one names what it is compared with.
const (
	beside          = ", beside"
	photosNew       = "1,000 files of 50 kB, 40 ms round trip"
	photosAgain     = "the same again, unchanged"
	roundTrips      = "round trips of that"
	smallNew        = "10,000 files of 1 kB, no delay"
	smallSent       = "the same files, sent to the owner"
	smallTaken      = "the yes to them"
	manyNew         = "100,000 files: folder add, then get"
	manyAdd         = "of which folder add"
	manyAgain       = "get again, unchanged"
	scan            = "a scan of 100,000 unchanged files"
	newFile         = "a new file reaches a follower of the 1,000"
	newAmongMany    = "a new file reaches a follower of the 100,000"
	newOnWire       = "on the wire for that, beyond the file"
	memory          = " peak memory with them"
	storeGrowth     = " store, added by a grant"
	otherGrowth     = " other files, added by a grant"
	unchangedGrowth = " store, added when unchanged"
)

var sides = [2]string{"owner's", "requester's"}

// folderTarget is a row of the result. Met is given the median, and its ratio to the other's.
type folderTarget struct {
	name, unit, other, target string
	met                       func(value, ratio float64) bool
}

func folderTargets() []folderTarget {
	asFast := func(_, ratio float64) bool { return ratio <= 1 }
	rows := []folderTarget{
		{photosNew, "s", "rsync", "ratio at most 1", asFast},
		{photosAgain, "s", "rsync", "ratio at most 1", asFast},
		{roundTrips, "", "rsync", "1", func(value, _ float64) bool { return math.Round(value) == 1 }},
		{smallNew, "s", "rsync", "ratio at most 1", asFast},
		{smallSent, "s", "get", "ratio at most 1", asFast},
		{name: smallTaken, unit: "s"},
		{manyNew, "s", "10,000 files", "ratio at most 12", func(_, ratio float64) bool { return ratio <= 12 }},
		{name: manyAdd, unit: "s"},
		{name: manyAgain, unit: "s"},
	}
	for _, side := range sides {
		rows = append(rows, folderTarget{side + memory, "MB", "", "under 250", func(value, _ float64) bool { return value < 250 }})
	}
	rows = append(rows, folderTarget{scan, "s", "find", "ratio under 3", func(_, ratio float64) bool { return ratio < 3 }})
	for _, side := range sides {
		rows = append(rows,
			folderTarget{side + storeGrowth, "B a file", "", "under 100", func(value, _ float64) bool { return value < 100 }},
			folderTarget{side + unchangedGrowth, "B", "", "0", func(value, _ float64) bool { return value <= 0 }},
			folderTarget{name: side + otherGrowth, unit: "B a file"})
	}
	return append(rows,
		folderTarget{newFile, "s", "", "within 3", func(value, _ float64) bool { return value <= 3 }},
		folderTarget{name: newAmongMany, unit: "s"},
		folderTarget{newOnWire, "kB", "", "under 50", func(value, _ float64) bool { return value < 50 }})
}

func (b *folderBench) print(out io.Writer) error {
	describe := func(name, unit string) (median float64, _ string) {
		sorted := slices.Sorted(slices.Values(b.samples[name]))
		median = sorted[len(sorted)/2]
		return median, fmt.Sprintf("%.3g (%.3g to %.3g) %s", median, sorted[0], sorted[len(sorted)-1], unit)
	}
	rows := "\ttacnode, median (range)\tbeside\tratio\ttarget\t\n"
	for _, t := range folderTargets() {
		if len(b.samples[t.name]) == 0 {
			continue
		}
		value, ours := describe(t.name, t.unit)
		var ratio float64
		var theirs, shownRatio, verdict string
		if t.other != "" {
			other, text := describe(t.name+beside, t.unit)
			ratio = value / other
			theirs, shownRatio = t.other+": "+text, fmt.Sprintf("%.2f", ratio)
		}
		if t.met != nil {
			verdict = verdictOf(t.met(value, ratio))
		}
		rows += strings.Join([]string{t.name, ours, theirs, shownRatio, t.target, verdict}, "\t") + "\n"
	}
	return printTable(out, rows)
}

func verdictOf(met bool) string {
	if met {
		return "met"
	}
	return "missed"
}

func printTable(out io.Writer, rows string) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	_, err := io.WriteString(table, rows)
	return errors.Join(err, table.Flush())
}
