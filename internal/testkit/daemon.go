package testkit

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"time"
)

// Daemon is a daemon in a process of its own.
type Daemon struct {
	Cmd *exec.Cmd
	// ID and Addrs are those that it started with.
	ID    string
	Addrs []string
	// Log may be read after End.
	Log   strings.Builder
	ended chan struct{}
}

// StartDaemon runs a `tacnode --json daemon` command, and returns once that has logged that it is ready.
func StartDaemon(cmd *exec.Cmd) (*Daemon, error) {
	d := &Daemon{Cmd: cmd, ended: make(chan struct{})}
	stderr, err := cmd.StderrPipe()
	if err != nil {
		return nil, err
	}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	ready := make(chan struct{})
	go func() {
		defer close(d.ended)
		var first sync.Once // with a new key, it gets ready again
		lines := bufio.NewScanner(stderr)
		for lines.Buffer(nil, 16<<20); lines.Scan(); {
			fmt.Fprintln(&d.Log, lines.Text())
			var entry struct {
				Msg, ID string
				Addrs   []string
			}
			if json.Unmarshal(lines.Bytes(), &entry) == nil && entry.Msg == "ready" {
				first.Do(func() { d.ID, d.Addrs = entry.ID, entry.Addrs; close(ready) })
			}
		}
	}()
	select {
	case <-d.ended:
		return nil, fmt.Errorf("the daemon did not start: %w\n%s", cmd.Wait(), &d.Log)
	case <-ready:
		return d, nil
	}
}

// End signals the daemon and waits for its exit, which must be clean unless it was killed.
func (d *Daemon) End(signal os.Signal) error {
	if d.Cmd.ProcessState != nil {
		return nil
	}
	signalErr := d.Cmd.Process.Signal(signal)
	<-d.ended
	err := errors.Join(signalErr, d.Cmd.Wait())
	if killed := signal == os.Kill && !d.Cmd.ProcessState.Exited(); (err != nil && !killed) || strings.Contains(d.Log.String(), "DATA RACE") {
		return fmt.Errorf("the daemon ended with %w:\n%s", err, &d.Log)
	}
	return nil
}

// The kinds of memory that Megabytes reads.
const (
	PeakMemory    = "VmHWM:"
	PresentMemory = "VmRSS:"
)

// Megabytes returns the resident memory of a process, on Linux. It panics if that cannot be read.
func Megabytes(process *os.Process, kind string) (kibibytes float64) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", process.Pid))
	_, line, _ := strings.Cut(string(status), kind)
	if _, notNumber := fmt.Sscan(line, &kibibytes); notNumber != nil {
		panic(errors.Join(err, notNumber))
	}
	return kibibytes * 1024 / 1e6
}

// ProcessorTime returns how long the threads of a process have run, on Linux.
func ProcessorTime(process *os.Process) (sum time.Duration) {
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", process.Pid)) // the pattern is well formed
	for _, path := range threads {
		var nanoseconds time.Duration
		stat, _ := os.ReadFile(path) // a thread may have ended
		if _, err := fmt.Sscan(string(stat), &nanoseconds); err == nil {
			sum += nanoseconds
		}
	}
	return sum
}
