package node_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
	"github.com/tacnode/tacnode/internal/home"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/store"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/internal/testkit"
	"github.com/tacnode/tacnode/node/internal/journal/audit"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
	"github.com/tacnode/tacnode/node/internal/journal/receipts"
)

// BenchmarkYears starts a daemon on a home with that many grants, and then asks it about them. It needs
// Linux, and 2 kB a grant in $TMPDIR.
func BenchmarkYears(b *testing.B) {
	binary := filepath.Join(b.TempDir(), "tacnode")
	if out, err := exec.CommandContext(b.Context(), "go", "build", "-buildvcs=false", "-o", binary, "../cmd/tacnode").CombinedOutput(); err != nil {
		b.Fatalf("%v\n%s", err, out)
	}
	for _, grants := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprint(grants), func(b *testing.B) {
			dir := b.TempDir()
			years := fillYears(b, dir, grants)
			began := time.Now()
			daemon, err := testkit.StartDaemon(exec.CommandContext(b.Context(), binary, "--home", dir, "--json", "daemon", "--listen", anyLoopbackPort))
			noError(b, err)
			defer func() { noError(b, daemon.End(os.Interrupt)) }()
			started, peak := time.Since(began), testkit.Megabytes(daemon.Cmd.Process, testkit.PeakMemory)
			history, err := os.Stat(filepath.Join(dir, home.StoreFile+".history"))
			noError(b, err)
			b.Run("start", func(b *testing.B) {
				b.ReportMetric(float64(started), "ns/op")
				b.ReportMetric(peak, "MB")
				b.ReportMetric(float64(history.Size())/float64(grants), "B/grant")
			})
			c := client.New(dir)
			defer c.Close()
			years.ask(b, c, daemon.Cmd.Process)
		})
	}
}

// years describes a filled log. Rare is its oldest grant, whose person and file have no other.
type years struct {
	rare       tacnode.LogEntry
	from, till time.Time
}

func (y years) ask(b *testing.B, c *client.Client, daemon *os.Process) {
	ctx := b.Context()
	run := func(name string, want int, ask func() (int, error)) {
		b.Run(name, func(b *testing.B) {
			before := testkit.ProcessorTime(daemon)
			for b.Loop() {
				if got, err := ask(); err != nil || got != want {
					b.Fatalf("got %d, %v, want %d", got, err, want)
				}
			}
			b.ReportMetric((testkit.ProcessorTime(daemon)-before).Seconds()*1000/float64(b.N), "daemon-cpu-ms/op")
		})
	}
	for _, q := range []struct {
		name   string
		filter tacnode.LogFilter
		want   int
	}{
		{"all", tacnode.LogFilter{}, 20},
		{"rare-peer", tacnode.LogFilter{Peer: tacnode.Name(y.rare.Requester)}, 1},
		{"folder", tacnode.LogFilter{Data: "photos/7"}, 20},
		{"rare-data", tacnode.LogFilter{Data: y.rare.Data}, 1},
		{"no-data", tacnode.LogFilter{Data: "photos/7/none.jpg"}, 0},
		{"no-purpose", tacnode.LogFilter{Purpose: "marketing"}, 0},
		{"no-action", tacnode.LogFilter{Action: tacnode.ActionAdd}, 0},
		{"no-reason", tacnode.LogFilter{Reason: tacnode.ReasonDenied}, 0},
		{"refused", tacnode.LogFilter{Refused: true}, 20},
		{"since", tacnode.LogFilter{Since: y.till.Add(time.Hour)}, 0},
		{"until", tacnode.LogFilter{Until: y.from.AddDate(0, 1, 0)}, 20},
	} {
		q.filter.Limit = 20
		run("log/"+q.name, q.want, func() (int, error) { return length(c.Log(ctx, q.filter)) })
	}
	run("reputation", yearsPeople+1, func() (int, error) { return length(c.Records(ctx)) })
	run("receipt", 1, func() (int, error) {
		return length(c.FindReceipts(ctx, tacnode.ReceiptFilter{ID: y.rare.Receipt[:10]}))
	})
	run("receipts", 100, func() (int, error) { return length(c.FindReceipts(ctx, tacnode.ReceiptFilter{Limit: 100})) })
	run("inbox", limits.Notices, func() (int, error) { return length(c.Inbox(ctx)) })
	run("status", 0, func() (int, error) {
		status, err := c.Status(ctx)
		return len(status.Warnings), err
	})
}

func length[T any](list []T, err error) (int, error) { return len(list), err }

const yearsPeople = 1000

// fillYears repeats one real grant over three years, for random people and files, each with its receipt and
// its notice. Among them are as many refusals of strangers as the log keeps, each with a key of its own.
func fillYears(b *testing.B, dir string, grants int) years {
	ctx, random := b.Context(), rand.NewChaCha8([32]byte{})
	alice, bob := openAtHome(b, dir, "alice"), openAtHome(b, b.TempDir(), "bob")
	befriend(b, alice, bob)
	shareDiary(b, alice, "notify()")
	receipt := wantDiary(b, nil)(bob.Get(ctx, diaryRequest("record")))
	logged, err := alice.Log(ctx, tacnode.LogFilter{Granted: true})
	noError(b, errors.Join(err, alice.Close(), bob.Close()))

	newID := func() tacnode.PeerID {
		_, key, err := crypto.GenerateEd25519Key(random)
		noError(b, err)
		id, err := peer.IDFromPublicKey(key)
		noError(b, err)
		return tacnode.PeerID(id.String())
	}
	people := []tacnode.PeerID{receipt.Requester}
	for len(people) < yearsPeople {
		people = append(people, newID())
	}
	y := years{from: time.Now().AddDate(-3, 0, 0), till: time.Now()}
	add := func(tx *tables.Tx, n int) error {
		e, file := logged[0], random.Uint64()
		e.Time, e.Receipt = y.from.Add(y.till.Sub(y.from)/time.Duration(grants)*time.Duration(n)), tacnode.ReceiptID(fmt.Sprintf("%016x", random.Uint64()))
		e.Requester, e.Data = people[random.Uint64()%yearsPeople], tacnode.DataName(fmt.Sprintf("photos/%d/%d.jpg", file%100, file%100_000))
		if n == 0 {
			e.Requester, e.Data = newID(), "rare"
			y.rare = e
		}
		e.Explanation = strings.ReplaceAll(e.Explanation, "diary", string(e.Data))
		receipt.ID, receipt.Time, receipt.Requester, receipt.Data = e.Receipt, e.Time.Truncate(time.Second), e.Requester, e.Data
		_, err := inbox.Notify(tx, e, false)
		if err = errors.Join(err, receipts.Keep(tx, receipt), audit.Append(tx, e, true)); err != nil || n%(grants/limits.StrangerRefusals) > 0 {
			return err
		}
		return audit.Append(tx, tacnode.LogEntry{Time: e.Time, Decision: tacnode.Decision{
			Requester: newID(), Data: "photos", Purposes: e.Purposes, Reason: tacnode.ReasonNoPath, Explanation: e.Explanation,
		}}, false)
	}

	disk, err := store.Open(filepath.Join(dir, home.StoreFile))
	noError(b, err)
	db := tables.New(disk)
	const batch = 2000
	for first := 0; first < grants; first += batch {
		noError(b, db.Update(ctx, func(tx *tables.Tx) (err error) {
			for n := first; n < first+batch && err == nil; n++ {
				err = add(tx, n)
			}
			for more := err == nil; more; {
				more, err = audit.Tidy(tx)
			}
			return err
		}))
	}
	noError(b, disk.Close())
	return y
}
