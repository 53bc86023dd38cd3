// Tacnode shares data with people through chains of trust, with no server in
// between. Run "tacnode help" for its commands.
package main

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"syscall"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	a := &app{stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr}
	os.Exit(int(a.run(ctx, os.Args[1:])))
}

func (a *app) run(ctx context.Context, args []string) exitStatus {
	root := rootCommand(a)
	root.SetArgs(args)
	cmd, err := root.ExecuteContextC(ctx)
	if a.daemon != nil {
		_ = a.daemon.Close() // a device's node is told that it has left
	}
	_, said := errors.AsType[exitStatus](err)
	switch {
	case err == nil || said:
	case !a.started:
		a.notef("tacnode: %s\nUsage: %s\nFor more, run: %s --help", usageProblem(err), cmd.UseLine(), cmd.CommandPath())
		return exitUsage
	case errors.Is(err, context.Canceled):
		a.notef("tacnode: interrupted")
	default:
		a.notef("tacnode: %v", err)
	}
	return statusOf(err)
}
