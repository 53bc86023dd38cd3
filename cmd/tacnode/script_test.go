package main

import (
	"crypto/rand"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/tacnode/tacnode/internal/testkit"
)

// TestMain puts this test binary on the PATH as tacnode, so that the race
// detector and coverage see into the commands and the daemons.
func TestMain(m *testing.M) {
	// By default, a program built for the race detector lingers for a second.
	if err := os.Setenv("GORACE", "atexit_sleep_ms=0"); err != nil {
		panic(err)
	}
	testscript.Main(m, map[string]func(){"tacnode": main})
}

// TestScripts runs the transcripts in testdata/script. Beside testscript's own, they have these commands:
//
//	start NAME...          start daemons, with homes of those names; set $NAME_id and $NAME_addr
//	interrupt NAME...      stop them with SIGTERM, which must end them cleanly
//	crash NAME...          stop them with SIGKILL
//	meet NAME NAME         make two people contacts
//	exits N ARG...         run tacnode, which must exit with status N
//	until N PATTERN ARG... run tacnode until it exits with N, and prints a match of PATTERN
//	capture VAR PATTERN    set $VAR to the first group of PATTERN in the last standard output
//	random FILE SIZE       write random bytes
//	replace FILE OLD NEW   edit a file
//	private DIR            check that nothing in DIR is open to other users
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: filepath.Join("testdata", "script"),
		Setup: func(env *testscript.Env) error {
			env.Values[daemonsKey{}] = map[string]*testkit.Daemon{}
			env.Setenv("GORACE", os.Getenv("GORACE"))
			env.Setenv("TACNODE_HOME", filepath.Join(env.WorkDir, "default"))
			root, err := filepath.Abs(filepath.Join("..", ".."))
			env.Setenv("ROOT", root)
			return err
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"start": eachName(start), "interrupt": eachName(ending(syscall.SIGTERM)), "crash": eachName(ending(os.Kill)),
			"meet": meet, "exits": exits, "until": until, "capture": capture, "random": random, "replace": replace, "private": private,
		},
	})
}

type daemonsKey struct{}

func daemons(ts *testscript.TestScript) map[string]*testkit.Daemon {
	return ts.Value(daemonsKey{}).(map[string]*testkit.Daemon)
}

func eachName(do func(*testscript.TestScript, string)) func(*testscript.TestScript, bool, []string) {
	return func(ts *testscript.TestScript, _ bool, names []string) {
		for _, name := range names {
			do(ts, name)
		}
	}
}

func startDaemon(binary, home, listen string) (*testkit.Daemon, error) {
	return testkit.StartDaemon(exec.Command(binary, "--home", home, "--json", "daemon", "--listen", listen))
}

// start brings a daemon back on the port that it had.
func start(ts *testscript.TestScript, home string) {
	name, listen := filepath.Base(home), testkit.AnyLoopbackPort
	if earlier := daemons(ts)[home]; earlier != nil && len(earlier.Addrs) > 0 {
		listen, _, _ = strings.Cut(earlier.Addrs[0], "/p2p/")
	} else if _, err := os.Stat(ts.MkAbs(home)); err != nil {
		ts.Check(ts.Exec("tacnode", "--home", home, "init", "--name", name))
	}
	p, err := startDaemon("tacnode", ts.MkAbs(home), listen)
	ts.Check(err)
	daemons(ts)[home] = p
	ts.Defer(func() { ts.Check(p.End(os.Kill)) })
	ts.Setenv(name+"_id", p.ID)
	if len(p.Addrs) > 0 { // a device has none
		ts.Setenv(name+"_addr", p.Addrs[0])
	}
}

func ending(signal os.Signal) func(*testscript.TestScript, string) {
	return func(ts *testscript.TestScript, home string) { ts.Check(daemons(ts)[home].End(signal)) }
}

func meet(ts *testscript.TestScript, _ bool, names []string) {
	for i, name := range names {
		other := names[1-i]
		ts.Check(ts.Exec("tacnode", "--home", name, "contact", "add", other, ts.Getenv(other+"_addr")))
	}
}

func runExpecting(ts *testscript.TestScript, want string, args []string) error {
	status, err := strconv.Atoi(want)
	ts.Check(err)
	return testkit.Exited(status, ts.Exec("tacnode", args...))
}

func exits(ts *testscript.TestScript, _ bool, args []string) {
	ts.Check(runExpecting(ts, args[0], args[1:]))
}

func until(ts *testscript.TestScript, _ bool, args []string) {
	pattern := regexp.MustCompile("(?m)" + args[1])
	ts.Check(testkit.Eventually(func() error {
		err := runExpecting(ts, args[0], args[2:])
		if err == nil && !pattern.MatchString(ts.ReadFile("stdout")+ts.ReadFile("stderr")) {
			err = fmt.Errorf("no match for %s", pattern)
		}
		return err
	}))
}

func capture(ts *testscript.TestScript, _ bool, args []string) {
	match := regexp.MustCompile("(?m)" + args[1]).FindStringSubmatch(ts.ReadFile("stdout"))
	if match == nil {
		ts.Fatalf("no match for %s", args[1])
		return
	}
	ts.Setenv(args[0], match[1])
}

func random(ts *testscript.TestScript, _ bool, args []string) {
	size, err := strconv.Atoi(args[1])
	ts.Check(err)
	content := make([]byte, size)
	rand.Read(content)
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), content, 0o600))
}

func replace(ts *testscript.TestScript, _ bool, args []string) {
	before, after, found := strings.Cut(ts.ReadFile(args[0]), args[1])
	if !found {
		ts.Fatalf("%s has no %s", args[0], args[1])
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(before+args[2]+after), 0o600))
}

func private(ts *testscript.TestScript, _ bool, args []string) {
	ts.Check(filepath.Walk(ts.MkAbs(args[0]), func(path string, info fs.FileInfo, err error) error {
		if err == nil && info.Mode().Perm()&0o077 != 0 {
			err = fmt.Errorf("%s has mode %s", path, info.Mode())
		}
		return err
	}))
}
