// Command bench gives tacnode and SpiceDB the same requests on the Advogato graph,
// in one run and both over sockets. With -folders, it copies folders with tacnode and
// with rsync instead. With -lines, it times single requests over slow lines.
// docs/performance.md has the method and results.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/signal"
	"path/filepath"
	"runtime/pprof"
	"syscall"

	"golang.org/x/term"
)

type options struct {
	data, spiceDB, profile string
	folders, devices       string
	album                  string
	requests, rounds       int
	quick, lines           bool
	seed                   uint64
}

func main() {
	var o options
	flag.StringVar(&o.data, "data", "", "the folder that has advogato.konect")
	flag.StringVar(&o.spiceDB, "spicedb", "", "SpiceDB's binary; without it, tacnode is measured alone")
	flag.StringVar(&o.profile, "profile", "", "write a CPU profile of tacnode's side to this file")
	flag.IntVar(&o.requests, "requests", 60, "requests at each depth")
	flag.Uint64Var(&o.seed, "seed", 1, "chooses the requests")
	flag.StringVar(&o.folders, "folders", "", "tacnode's binary; with it, folders are measured beside rsync, and nothing else")
	flag.StringVar(&o.album, "album", "", "tacnode's binary; with it, looking through a friend's album is measured, and nothing else")
	flag.StringVar(&o.devices, "devices", "", "tacnode's binary; with it, the round trips of a device's commands are counted, and nothing else")
	flag.IntVar(&o.rounds, "rounds", 3, "how often folders are measured")
	flag.BoolVar(&o.quick, "quick", false, "leave out the folder of 100,000 files")
	flag.BoolVar(&o.lines, "lines", false, "count the round trips of single requests, and nothing else")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, o)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, o options) (err error) {
	if o.rounds < 1 {
		return errors.New("-rounds must be at least 1")
	}
	if o.album != "" {
		return runAlbum(ctx, o)
	}
	if o.devices != "" {
		return runDevices(ctx, o)
	}
	if o.folders != "" {
		return runFolders(ctx, o)
	}
	graph, err := readGraph(filepath.Join(o.data, "advogato.konect"))
	if err != nil {
		return err
	}
	if o.lines {
		return runLines(ctx, graph, o)
	}
	var central *spiceDB
	if o.spiceDB != "" {
		if central, err = startSpiceDB(ctx, o.spiceDB, graph); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, central.stop()) }()
	}
	if o.profile != "" {
		file, err := os.Create(o.profile)
		if err == nil {
			err = pprof.StartCPUProfile(file)
		}
		if err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}
	all := results{}
	random := rand.New(rand.NewPCG(o.seed, 0))
	for i := range o.requests {
		for _, depth := range []int{3, 4} {
			progress("request %d of %d, depth %d", i+1, o.requests, depth)
			if err := all.measure(ctx, graph.sample(random, depth), central, i); err != nil {
				return err
			}
		}
	}
	return all.print(os.Stdout)
}

// progress rewrites one line of a terminal, and prints nothing elsewhere.
func progress(format string, args ...any) {
	if term.IsTerminal(int(os.Stderr.Fd())) {
		fmt.Fprintf(os.Stderr, "\r\033[K"+format+"\r", args...)
	}
}
