package main

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/backup"
	"github.com/tacnode/tacnode/internal/home"
	"github.com/tacnode/tacnode/node"
)

func backupCommand(a *app) *cobra.Command {
	var move bool
	cmd := command("backup FILE [--move]", "Write an encrypted backup of your node", func(ctx context.Context, args []string) error {
		path := args[0]
		if path == standardStream && isTerminal(a.stdout) {
			return invalidf("a backup is not text: name a file, or redirect the output")
		}
		inPlace, err := a.checkBackup(ctx, move)
		if err != nil {
			return err
		}
		if path != standardStream && backup.IsOtherFile(path, "") {
			return invalidf("%s exists and is not a backup, so it is left alone: choose another name", path)
		}
		passphrase, err := a.passphrase(ctx, true)
		if err != nil {
			return err
		}
		if len(inPlace) > 0 {
			a.notef("A backup holds no files of the folders that are served in place, only their settings and index: %s. Back those files up yourself.", joined(inPlace))
		}
		write := func(w io.Writer) error { return a.node().Backup(ctx, w, passphrase) }
		if move {
			write = func(w io.Writer) error { return node.MoveOut(ctx, a.home, w, passphrase) }
		}
		if path == standardStream {
			return write(a.stdout)
		}
		if backup.IsOtherFile(path, passphrase) {
			return invalidf("%s exists and is not a backup with this passphrase, so it is left alone: choose another name, or delete it first", path)
		}
		if err := writeFile(path, write); err != nil {
			return err
		}
		if move {
			return a.result(map[string]string{"file": path}, "Wrote %s. No node runs in this home any more.\n"+
				"On the other machine, restore it, confirm, and run: tacnode device invite\nThen here: tacnode device join CODE", path)
		}
		return a.result(map[string]string{"file": path}, "Wrote %s. Without its passphrase nobody can restore it, not even you.", path)
	})
	cmd.Long = cmd.Short + ".\nThe passphrase comes from the terminal, or from " + passphraseEnv + "."
	cmd.Flags().BoolVar(&move, "move", false, "with the daemon stopped: move the identity to another machine, and never run it here again")
	return cmd
}

// checkBackup fails before a passphrase is asked for. It returns the folders whose files the backup will lack.
func (a *app) checkBackup(ctx context.Context, move bool) (inPlace []tacnode.DataName, _ error) {
	if move {
		h, err := home.OpenToMove(a.home)
		if err != nil {
			return nil, err
		}
		return nil, h.Close()
	} else if home.IsDevice(a.home) {
		return nil, tacnode.Errorf(tacnode.ErrRefused, "a device may not make backups, which hold your key: do it on the node itself")
	}
	folders, err := a.node().Folders(ctx)
	if errors.Is(err, tacnode.ErrNotFound) { // a daemon of the first release has no such route
		return nil, nil
	}
	for _, folder := range folders {
		if !folder.Fed {
			inPlace = append(inPlace, folder.Data)
		}
	}
	return inPlace, err
}

func restoreCommand(a *app) *cobra.Command {
	var confirm bool
	cmd := command("restore [FILE] [--confirm]", "Bring a node back from a backup", func(ctx context.Context, args []string) error {
		if confirm {
			return a.confirmRestore(ctx)
		}
		return a.restore(ctx, args[0])
	})
	cmd.Long = cmd.Short + `, in two steps.

With the daemon stopped, "restore FILE" fills the home. The passphrase comes from
the terminal, or from ` + passphraseEnv + `.

The backup may be older than a revocation, so the node then signs and grants
nothing. Start the daemon, review "edges" and "policy show", and run "restore --confirm".`
	cmd.Flags().BoolVar(&confirm, "confirm", false, "say that the restored edges and policy are what you want")
	cmd.PreRunE = func(_ *cobra.Command, args []string) error {
		switch {
		case confirm && len(args) > 0:
			return errors.New("restore the FILE first, and use --confirm once you have reviewed what it holds")
		case !confirm && len(args) == 0:
			return errors.New("FILE is missing")
		}
		return nil
	}
	return cmd
}

func (a *app) restore(ctx context.Context, path string) error {
	dir, err := home.Resolve(a.home)
	if err != nil {
		return err
	}
	file, err := a.open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	passphrase, err := a.passphrase(ctx, false)
	if err != nil {
		return err
	}
	earlier := home.Replaced(dir)
	if err := node.Restore(ctx, dir, file, passphrase); err != nil {
		return err
	}
	identity, err := home.ReadIdentity(dir)
	if err != nil {
		return err
	}
	var setAside string
	for _, folder := range home.Replaced(dir) {
		if !slices.Contains(earlier, folder) {
			setAside = "\nWhat the home held before, with any data and rules that are newer than the backup, is in " + folder + "."
		}
	}
	return a.result(identity, `Restored %s (%s) into %s.%s
The backup may be older than a revocation, so the node signs and grants nothing yet.
Start the daemon, review "tacnode edges", "tacnode policy show" and "tacnode folder ls", then run: tacnode restore --confirm`, identity.Name, identity.ID, dir, setAside)
}

func (a *app) confirmRestore(ctx context.Context) error {
	if a.interactive() {
		if err := a.reviewRestore(ctx); err != nil {
			return err
		}
	}
	if err := a.node().ConfirmRestore(ctx); err != nil {
		return err
	}
	return a.result(map[string]bool{"confirmed": true}, "Confirmed: the node signs and grants again.")
}

func (a *app) reviewRestore(ctx context.Context) error {
	edges, err := a.node().Edges(ctx)
	if err != nil {
		return err
	}
	source, err := a.node().Policy(ctx)
	if err != nil {
		return err
	}
	toStderr := &app{stdout: a.stderr, stderr: a.stderr}
	if err := edgeTable.print(toStderr, edges); err != nil {
		return err
	}
	a.notef("\n%s", source)
	yes, err := a.confirm(ctx, "Are these edges and this policy still what you want?")
	if err == nil && !yes {
		a.notef("Not confirmed. Mend them with revoke and policy, and confirm then.")
		return exitRefused
	}
	return err
}
