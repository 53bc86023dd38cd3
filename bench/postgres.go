package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
)

// postgres is a throwaway PostgreSQL cluster on loopback, with default settings.
type postgres struct {
	bin, dir, address string
	// owner is the account to run it under if this program is root, since PostgreSQL refuses to run as root.
	owner *syscall.Credential
}

func startPostgres(ctx context.Context) (p *postgres, err error) {
	p = &postgres{}
	if p.bin, err = findPostgres(); err != nil {
		return nil, err
	}
	if p.address, err = freeAddress(); err != nil {
		return nil, err
	}
	if p.dir, err = os.MkdirTemp("", "tacnode-bench-postgres-"); err != nil {
		return nil, err
	}
	if os.Geteuid() == 0 {
		err = p.handOver()
	}
	if err == nil {
		err = p.run(ctx, "initdb", "--pgdata=data", "--auth=trust", "--username=bench")
	}
	if _, port, _ := net.SplitHostPort(p.address); err == nil {
		err = p.run(ctx, "pg_ctl", "start", "--pgdata=data", "--wait", "--log=log",
			"--options=-c listen_addresses=127.0.0.1 -c unix_socket_directories='' -c track_commit_timestamp=on -p "+port)
	}
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(p.dir))
	}
	return p, nil
}

func findPostgres() (string, error) {
	// Debian keeps the server's programs off the path.
	if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb"); len(found) > 0 {
		return filepath.Dir(found[len(found)-1]), nil
	}
	if path, err := exec.LookPath("initdb"); err == nil {
		return filepath.Dir(path), nil
	}
	return "", errors.New("PostgreSQL's initdb is not on the path: install the server (Debian: apt-get install postgresql)")
}

func (p *postgres) handOver() error {
	account, err := user.Lookup("nobody")
	if err != nil {
		return err
	}
	uid, uidErr := strconv.ParseUint(account.Uid, 10, 32)
	gid, gidErr := strconv.ParseUint(account.Gid, 10, 32)
	if err := errors.Join(uidErr, gidErr); err != nil {
		return err
	}
	p.owner = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
	return os.Chown(p.dir, int(p.owner.Uid), int(p.owner.Gid))
}

func (p *postgres) run(ctx context.Context, program string, args ...string) error {
	command := exec.CommandContext(ctx, filepath.Join(p.bin, program), args...)
	command.Dir, command.SysProcAttr = p.dir, &syscall.SysProcAttr{Credential: p.owner}
	if output, err := command.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", program, err, output)
	}
	return nil
}

func (p *postgres) uri() string { return "postgres://bench@" + p.address + "/postgres?sslmode=disable" }

func (p *postgres) stop() error {
	return errors.Join(p.run(context.Background(), "pg_ctl", "stop", "--pgdata=data", "--mode=fast"), os.RemoveAll(p.dir))
}

func freeAddress() (string, error) {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return "", err
	}
	return listener.Addr().String(), listener.Close()
}
