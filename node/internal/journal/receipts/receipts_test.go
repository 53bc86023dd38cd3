package receipts

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/resources"
	"github.com/tacnode/tacnode/internal/tables/tablestest"
	"github.com/tacnode/tacnode/internal/testkit"
)

const content = "the content"

var (
	check       = testkit.Check
	contentHash = tacnode.Hash(fmt.Sprintf("%x", sha256.Sum256([]byte(content))))
)

type fixture struct {
	*Copies
	t     *testing.T
	clock time.Time
}

func newFixture(t *testing.T) *fixture {
	f := &fixture{t: t, clock: time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC), Copies: &Copies{db: tablestest.New(), folder: resources.Folder(t.TempDir())}}
	f.restart()
	return f
}

func (f *fixture) restart() {
	var err error
	f.Copies, err = OpenCopies(f.t.Context(), f.db, f.folder, func() time.Time { return f.clock })
	check(f.t, err)
}

func (f *fixture) receive(id tacnode.ReceiptID, bytes string, obligations ...tacnode.Obligation) *tacnode.Download {
	download, err := f.Receive(f.t.Context(), &tacnode.Download{
		ReadCloser: io.NopCloser(strings.NewReader(bytes)),
		Receipt:    tacnode.Receipt{ID: id, SHA256: contentHash, Size: int64(len(content)), Obligations: obligations},
	}, func(err error) { f.t.Error(err) })
	check(f.t, err)
	return download
}

func drain(download *tacnode.Download) (string, error) {
	raw, err := io.ReadAll(download)
	return string(raw), errors.Join(err, download.Close())
}

func (f *fixture) get(id tacnode.ReceiptID, bytes string, obligations ...tacnode.Obligation) {
	if got, err := drain(f.receive(id, bytes, obligations...)); got != bytes {
		f.t.Errorf("read %q, %v", got, err)
	}
}

func (f *fixture) want(id tacnode.ReceiptID, want error, files int) {
	f.t.Helper()
	got := content
	download, err := f.Open(f.t.Context(), id)
	if err == nil {
		got, err = drain(download)
	}
	if onDisk, _ := f.folder.Files(); !errors.Is(err, want) || err == nil && got != content || len(onDisk) != files {
		f.t.Errorf("copy %s: %q, %v, with the files %v", id, got, err, onDisk)
	}
}

func TestEachReceiptHasItsOwnTime(t *testing.T) {
	f := newFixture(t)
	check(t, f.Expire(t.Context()))
	f.get("long", content, "retain(2d)")
	f.get("short", content, "retain(1d)")
	f.get("none", content)
	f.want("short", nil, 1)
	f.want("none", tacnode.ErrNotFound, 1)

	f.clock = f.clock.Add(24 * time.Hour)
	check(t, f.Expire(t.Context()))
	f.want("short", tacnode.ErrNotFound, 1)
	f.want("long", nil, 1)

	f.clock = f.clock.Add(24 * time.Hour)
	check(t, f.Expire(t.Context()))
	f.want("long", tacnode.ErrNotFound, 0)
}

func TestTimeRunsWhileTheNodeIsStopped(t *testing.T) {
	f := newFixture(t)
	f.get("a", content, "retain(1h)")
	check(t, os.WriteFile(f.folder.Path("left by a crash"), nil, 0o600))
	f.restart()
	f.want("a", nil, 1)
	f.clock = f.clock.Add(time.Hour)
	f.restart()
	f.want("a", tacnode.ErrNotFound, 0)
}

func TestOnlyWholeContentInTimeIsKept(t *testing.T) {
	f := newFixture(t)
	f.get("wrong", "other bytes", "retain(1h)")
	f.want("wrong", tacnode.ErrNotFound, 0)
	check(t, f.receive("unread", content, "retain(1h)").Close())
	f.want("unread", tacnode.ErrNotFound, 0)

	slow := f.receive("slow", content, "retain(1h)")
	f.clock = f.clock.Add(time.Hour)
	_, err := drain(slow)
	check(t, err)
	f.want("slow", tacnode.ErrNotFound, 0)

	exact := f.receive("exact", content, "retain(1h)")
	_, err = io.ReadFull(exact, make([]byte, len(content)))
	check(t, errors.Join(err, exact.Close()))
	f.want("exact", nil, 1)

	check(t, os.WriteFile(f.folder.Path(string(contentHash)), []byte(strings.ToUpper(content)), 0o600))
	f.want("exact", tacnode.ErrCorrupt, 1)
}

func TestFindAndForbid(t *testing.T) {
	f := newFixture(t)
	view := f.db.View(t.Context())
	f.get("abcd01", content)
	if ban, err := f.Forbidding(view, contentHash); ban != nil || err != nil {
		t.Errorf("with no obligation: %v, %v", ban, err)
	}
	f.get("abcd12", content, "no-reshare")
	if ban, err := f.Forbidding(view, contentHash); ban == nil || ban.ID != "abcd12" {
		t.Errorf("under no-reshare: %v, %v", ban, err)
	}
	for id, want := range map[tacnode.ReceiptID]error{"ABCD1": nil, "abcd": tacnode.ErrInvalid, "": tacnode.ErrNotFound, "../x/": tacnode.ErrNotFound} {
		if _, err := Find(view, id); !errors.Is(err, want) {
			t.Errorf("Find(%q): %v, want %v", id, err, want)
		}
	}
}
