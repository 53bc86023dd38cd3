package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"time"

	"github.com/tacnode/tacnode"
)

// followOneFile has bob follow the tree, and saves one more file in it. It returns the time until
// bob has that, and the bytes that passed the proxy beyond it until he waits again.
func (t *trial) followOneFile() (seconds, extraBytes float64) {
	dir, content := t.bob.dir+"-followed", bytes.Repeat([]byte("a"), t.tree.size)
	t.run(t.bob.command("follow", "add", "alice", t.tree.name, dir, "--purpose", "general"))
	t.awaitFiles(t.tree.files)
	time.Sleep(15 * time.Second) // An owner rests after each scan.
	before, began, added := t.alice.Carried.Load(), time.Now(), filepath.Join(t.tree.dir, "new.jpg")
	t.err = errors.Join(t.err, os.WriteFile(added, content, 0o600))
	defer os.Remove(added)
	t.await(time.Millisecond, func() bool {
		got, _ := os.ReadFile(filepath.Join(dir, "new.jpg"))
		return bytes.Equal(got, content)
	})
	seconds = time.Since(began).Seconds()
	t.awaitFiles(t.tree.files + 1)
	time.Sleep(2 * time.Second)
	return seconds, float64(t.alice.Carried.Load() - before - int64(len(content)))
}

func (t *trial) awaitFiles(count int) {
	t.await(200*time.Millisecond, func() bool {
		var follows []tacnode.Follow
		output, err := execute(t.ctx, t.bob.command("follow", "ls", "--json")...)
		t.err = errors.Join(err, json.Unmarshal(output, &follows))
		return len(follows) == 1 && follows[0].State == tacnode.FollowUpToDate && follows[0].Files == count
	})
}

func (t *trial) await(pause time.Duration, holds func() bool) {
	for deadline := time.Now().Add(5 * time.Minute); t.err == nil && !holds(); time.Sleep(pause) {
		if time.Now().After(deadline) {
			t.err = errors.New("the follower has not caught up in five minutes")
		}
	}
}
