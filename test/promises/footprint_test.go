package promises

// What a daemon takes of its computer, as Linux counts it. Run these with -benchtime 1x.

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/device"
	"github.com/tacnode/tacnode/internal/testkit"
	"github.com/tacnode/tacnode/node"
)

// link has each of the two vouch for the other.
func link(ctx context.Context, a, b owner, aName, bName tacnode.Name) {
	must(a.AddContact(ctx, bName, must(b.Identity(ctx)).Addrs[0]))
	must(b.AddContact(ctx, aName, must(a.Identity(ctx)).Addrs[0]))
	must(a.Vouch(ctx, tacnode.Vouch{Subject: bName, Type: "friend", Trust: 9000}))
	must(b.Vouch(ctx, tacnode.Vouch{Subject: aName, Type: "friend", Trust: 9000}))
}

// linkHundred links alice with 100 new nodes at once, and returns when each knows all her edges.
func linkHundred(b *testing.B, alice owner, settings string) (contacts []*node.Node) {
	const count = 100
	for range count {
		home := filepath.Dir(testkit.File(b, "settings.yaml", settings))
		contact := must(node.Open(b.Context(), node.Config{Home: home, Listen: []string{overTCP, overQUIC}}))
		b.Cleanup(func() { check(b, contact.Close()) })
		contacts = append(contacts, contact)
	}
	began := time.Now()
	var linking sync.WaitGroup
	for i, contact := range contacts {
		linking.Go(func() { link(b.Context(), alice, contact, "alice", tacnode.Name(fmt.Sprint("friend", i))) })
	}
	linking.Wait()
	for _, contact := range contacts {
		check(b, testkit.Eventually(func() error {
			accepted := slices.DeleteFunc(must(contact.Network(b.Context())), func(e tacnode.Edge) bool { return !e.Accepted })
			if len(accepted) <= count { // hers, and its own
				return fmt.Errorf("a contact knows %d edges", len(accepted))
			}
			return nil
		}))
	}
	b.ReportMetric(time.Since(began).Seconds(), "s-to-link")
	return contacts
}

// BenchmarkLinking has the contacts stay out of the DHT, and then join it. In it they
// all connect to each other, which is work for their computers and not for alice's.
func BenchmarkLinking(b *testing.B) {
	for _, dht := range []string{"off", "on"} {
		b.Run("dht-"+dht, func(b *testing.B) {
			alice, process := startDaemon(b, buildProgram(b), overTCP)
			linkHundred(b, alice, "network: {dht: "+dht+"}")
			b.ReportMetric(testkit.ProcessorTime(process).Seconds(), "s-of-her-processor")
		})
	}
}

// BenchmarkIdleDaemon watches a daemon for a minute with 100 linked contacts online,
// and for another once they have all left.
func BenchmarkIdleDaemon(b *testing.B) {
	alice, process := startDaemon(b, buildProgram(b), overTCP)
	contacts := linkHundred(b, alice, "")
	watchIdle(b, process, "online")
	for _, contact := range contacts {
		check(b, contact.Close())
	}
	watchIdle(b, process, "away")
}

func watchIdle(b *testing.B, process *os.Process, state string) {
	<-time.After(time.Minute) // for the last announcements, or the first, quick retries
	before := testkit.ProcessorTime(process)
	<-time.After(time.Minute)
	b.ReportMetric(100*(testkit.ProcessorTime(process)-before).Minutes(), "%-of-a-core-"+state)
	b.ReportMetric(testkit.Megabytes(process, testkit.PresentMemory), "MB-"+state)
}

// BenchmarkIdleWithDevices is the first half of BenchmarkIdleDaemon, with three devices that
// have each put 100 MB, and that watch the node.
func BenchmarkIdleWithDevices(b *testing.B) {
	ctx := b.Context()
	alice, process := startDaemon(b, buildProgram(b), overTCP)
	linkHundred(b, alice, "")
	for range 3 {
		home := b.TempDir()
		pairing := must(device.Join(ctx, home, must(alice.InviteDevice(ctx, tacnode.InviteOptions{})).Code, device.JoinOptions{}))
		laptop := device.Client(home)
		b.Cleanup(func() { _ = laptop.Close() })
		must(laptop.Put(ctx, tacnode.DataName(pairing.Name), io.LimitReader(rand.NewChaCha8([32]byte{}), 100e6)))
		must(laptop.Watch(ctx))
	}
	watchIdle(b, process, "online")
}

// BenchmarkIdleFollowers watches a daemon for a minute while 200 strangers follow a folder
// of its, and then times a new file on its way to all of them.
func BenchmarkIdleFollowers(b *testing.B) {
	ctx := b.Context()
	alice, process := startDaemon(b, buildProgram(b), overTCP)
	must(alice.Put(ctx, "album/first", strings.NewReader(diaryText)))
	must(alice.EditPolicy(ctx, tacnode.PolicyEdit{Add: "{data: album, allow: anyone}"}))
	link := tacnode.Name(must(alice.Link(ctx, "album")).String())
	var dirs []string
	for range 200 {
		dirs = append(dirs, b.TempDir())
		must(openOnLoopback(b).Follow(ctx, tacnode.NewFollow{Owner: link, Data: "album", Purposes: general, Dir: dirs[len(dirs)-1]}))
	}
	await := func(name string) {
		for _, dir := range dirs {
			check(b, testkit.Eventually(func() error { _, err := os.Stat(filepath.Join(dir, name)); return err }))
		}
	}
	await("first")
	<-time.After(10 * time.Second)
	entries, before := len(must(alice.Log(ctx, tacnode.LogFilter{}))), testkit.ProcessorTime(process)
	<-time.After(time.Minute)
	b.ReportMetric(100*(testkit.ProcessorTime(process)-before).Minutes(), "%-of-a-core")
	b.ReportMetric(testkit.Megabytes(process, testkit.PresentMemory), "MB")
	b.ReportMetric(float64(len(must(alice.Log(ctx, tacnode.LogFilter{})))-entries), "new-log-entries")
	began := time.Now()
	must(alice.Put(ctx, "album/second", strings.NewReader(diaryText)))
	await("second")
	b.ReportMetric(time.Since(began).Seconds(), "s-to-reach-all")
}

// BenchmarkLargeFile puts 1 GiB into one daemon, and gets it through another.
func BenchmarkLargeFile(b *testing.B) {
	const size = 1 << 30
	binary, ctx := buildProgram(b), b.Context()
	alice, giver := startDaemon(b, binary, overTCP)
	bob, taker := startDaemon(b, binary, overTCP)
	link(ctx, alice, bob, "alice", "bob")
	must(alice.EditPolicy(ctx, tacnode.PolicyEdit{Add: "{data: film, allow: {type: friend}}"}))
	for b.Loop() {
		must(alice.Put(ctx, "film", io.LimitReader(rand.NewChaCha8([32]byte{}), size)))
		download := must(bob.Get(ctx, tacnode.Request{Owner: "alice", Data: "film", Purposes: general}))
		must(io.Copy(io.Discard, download))
		check(b, download.Close())
	}
	b.ReportMetric(testkit.Megabytes(giver, testkit.PeakMemory), "MB-owner")
	b.ReportMetric(testkit.Megabytes(taker, testkit.PeakMemory), "MB-requester")
}
