package demo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/tacnode/tacnode"
)

func (n *Network) albumDir() string { return filepath.Join(n.dir, "alices-album") }

// savePhoto dates the file back, since a node waits a second for one that may still be growing.
func (n *Network) savePhoto(name string) error {
	path, taken := filepath.Join(n.albumDir(), name), time.Now().Add(-time.Hour)
	return errors.Join(os.MkdirAll(n.albumDir(), 0o700), os.WriteFile(path, []byte(name), 0o600), os.Chtimes(path, taken, taken))
}

func (n *Network) follow(ctx context.Context, s step, scene *Scene) error {
	if err := n.savePhoto("lake.jpg"); err != nil {
		return err
	}
	if _, err := n.people[s.owner].AddFolder(ctx, tacnode.NewFolder{Data: album, Dir: n.albumDir()}); err != nil {
		return err
	}
	dir := filepath.Join(n.dir, "bobs-copy")
	scene.Command = fmt.Sprintf("tacnode follow add %s %s %s --purpose %s", s.owner, album, dir, s.wants)
	return n.await(ctx, s.actor, func() error {
		_, err := n.people[s.actor].Follow(ctx, tacnode.NewFollow{Owner: s.owner, Data: album, Purposes: []tacnode.Purpose{s.wants}, Dir: dir})
		return err
	}, func(event tacnode.Event) bool {
		return event.Follow != nil && event.Follow.State == tacnode.FollowUpToDate
	})
}

func (n *Network) addPhoto(ctx context.Context, _ step, scene *Scene) error {
	scene.Command = "cp hill.jpg " + n.albumDir()
	return n.await(ctx, "bob", func() error { return n.savePhoto("hill.jpg") }, func(event tacnode.Event) bool {
		if event.Notice != nil {
			scene.Outcome = "In bob's inbox: " + event.Notice.Text
		}
		return event.Notice != nil
	})
}

// await does something, and then reads a person's events until the awaited one.
func (n *Network) await(ctx context.Context, name tacnode.Name, do func() error, awaited func(tacnode.Event) bool) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	events, err := n.people[name].Watch(ctx)
	if err == nil {
		err = do()
	}
	if err != nil {
		return err
	}
	for event := range events {
		if awaited(event) {
			return nil
		}
	}
	return fmt.Errorf("the album has not reached %s: %w", name, cmp.Or(ctx.Err(), tacnode.ErrNoDaemon))
}
