package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
)

const anyLoopbackPort = "/ip4/127.0.0.1/tcp/0"

// process is a daemon that a test started.
type process struct {
	cmd      *exec.Cmd
	identity tacnode.Identity
	// log may be read once ended is closed.
	log   strings.Builder
	ended chan struct{}
}

// startDaemon returns once the daemon has logged that it is ready.
func startDaemon(binary, home, listen string) (*process, error) {
	p := &process{cmd: exec.Command(binary, "--home", home, "--json", "daemon", "--listen", listen), ended: make(chan struct{})}
	stderr, err := p.cmd.StderrPipe()
	if err != nil {
		return nil, err
	}
	if err := p.cmd.Start(); err != nil {
		return nil, err
	}
	ready := make(chan struct{})
	announce := sync.OnceFunc(func() { close(ready) }) // with a new key, it gets ready again
	go func() {
		defer close(p.ended)
		for lines := bufio.NewScanner(stderr); lines.Scan(); {
			fmt.Fprintln(&p.log, lines.Text())
			var entry struct{ Msg string }
			if json.Unmarshal(lines.Bytes(), &entry) == nil && entry.Msg == "ready" {
				announce()
			}
		}
	}()
	select {
	case <-p.ended:
		return nil, fmt.Errorf("the daemon did not start: %w\n%s", p.cmd.Wait(), &p.log)
	case <-ready:
	}
	node := client.New(home)
	defer node.Close()
	if p.identity, err = node.Identity(context.Background()); err != nil {
		return nil, errors.Join(err, p.end(os.Kill))
	}
	return p, nil
}

// listen is where the daemon listens, so that it can come back there.
func (p *process) listen() string {
	address, _, _ := strings.Cut(p.identity.Addrs[0], "/p2p/")
	return address
}

// end waits for the daemon's exit, which must be clean unless it was killed.
func (p *process) end(signal os.Signal) error {
	if p.cmd.ProcessState != nil {
		return nil
	}
	signalErr := p.cmd.Process.Signal(signal)
	<-p.ended
	err := errors.Join(signalErr, p.cmd.Wait())
	if killed := signal == os.Kill && !p.cmd.ProcessState.Exited(); (err != nil && !killed) || strings.Contains(p.log.String(), "DATA RACE") {
		return fmt.Errorf("the daemon ended with %w:\n%s", err, &p.log)
	}
	return nil
}

// eventually waits for what another process will do. Its limit only ends a test that has failed.
func eventually(check func() error) error {
	ticker := time.NewTicker(20 * time.Millisecond)
	defer ticker.Stop()
	for limit := time.After(90 * time.Second); ; {
		err := check()
		if err == nil {
			return nil
		}
		select {
		case <-ticker.C:
		case <-limit:
			return err
		}
	}
}
