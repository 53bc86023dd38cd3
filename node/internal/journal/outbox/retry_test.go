package outbox

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/internal/tables/tablestest"
	"github.com/tacnode/tacnode/node/internal/journal/outbox/mailtest"
)

// clockedQueue is a queue on a clock of its own. Its server gives each notice's text as an error.
type clockedQueue struct {
	*Queue
	t        *testing.T
	now      time.Time
	down     bool
	lenient  bool
	attempts int
	sent     []tacnode.NoticeID
}

func newClockedQueue(t *testing.T) *clockedQueue {
	q := &clockedQueue{t: t, now: start}
	q.Queue = &Queue{db: tablestest.New(), obligation: tacnode.NotifyEmail, section: "mail", send: func(_ context.Context, n tacnode.Notice) error {
		switch q.attempts++; {
		case q.down:
			return unavailableError{errors.New("down")}
		case n.Text != "" && !q.lenient:
			return errors.New(n.Text)
		}
		q.sent = append(q.sent, n.ID)
		return nil
	}}
	return q
}

func (q *clockedQueue) add(id tacnode.NoticeID, text string) {
	tablestest.Update(q.t, q.db, func(tx *tables.Tx) error {
		return q.Add(tx, tacnode.Notice{ID: id, Text: text}, []tacnode.Obligation{tacnode.NotifyEmail}, false)
	})
	q.Wake()
	q.pass(0)
}

func (q *clockedQueue) pass(span time.Duration) {
	for end := q.now.Add(span); ; q.now = q.now.Add(firstRetry) {
		if q.Claim(q.now) {
			_ = q.Drain(q.t.Context(), func() time.Time { return q.now })
		}
		if !q.now.Before(end) {
			return
		}
	}
}

func TestARejectedNoticeHoldsBackNoOther(t *testing.T) {
	q := newClockedQueue(t)
	for i := range 5 {
		q.add(tacnode.NoticeID(fmt.Sprint("bad", i)), "spam")
	}
	q.pass(2 * time.Hour)
	q.add("good", "")
	if warning, _ := q.Warning(t.Context()); !slices.Equal(q.sent, []tacnode.NoticeID{"good"}) || !strings.Contains(warning, "5 unsent") || !strings.Contains(warning, "spam") {
		t.Fatalf("sent %v, and warned %q", q.sent, warning)
	}

	q.add("greylisted", "come back later")
	q.lenient = true
	q.pass(firstRetry)
	if !slices.Contains(q.sent, "greylisted") {
		t.Errorf("a new notice waits as long as the old ones: sent %v", q.sent)
	}
	q.pass(lastRetry)
	if warning, _ := q.Warning(t.Context()); len(q.sent) != 7 || warning != "" || q.Claim(q.now.Add(lastRetry)) {
		t.Errorf("in the end sent %v, and warned %q", q.sent, warning)
	}
}

func TestAFailingServerIsNotFlooded(t *testing.T) {
	for down, want := range map[bool]int{true: 3, false: 50 + 6} {
		q := newClockedQueue(t)
		q.down = down
		for i := range 50 {
			q.add(tacnode.NoticeID(strconv.Itoa(i)), "spam")
		}
		if q.pass(time.Minute); q.attempts != want {
			t.Errorf("down=%v: %d attempts in a minute, want %d", down, q.attempts, want)
		}
		q.down, q.lenient = false, true
		if q.pass(time.Minute); len(q.sent) != 50 {
			t.Errorf("down=%v: only %d were sent afterwards", down, len(q.sent))
		}
	}
}

func TestWhatCountsAgainstTheServer(t *testing.T) {
	expect := func(what string, err error, want bool) {
		t.Helper()
		if _, got := errors.AsType[unavailableError](err); err == nil || got != want {
			t.Errorf("%s: got %v, which counts against the server: %v", what, err, got)
		}
	}
	m := mailer{Mail: mailtest.Start(t, settings.Plain).Settings}
	expect("a rejected mail", m.send(t.Context(), tacnode.Notice{Text: mailtest.Spam}), false)
	m.Password = "wrong"
	expect("a failed login", m.send(t.Context(), hostile), true)

	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		status, err := strconv.Atoi(r.URL.Path[1:])
		if err != nil {
			panic(http.ErrAbortHandler)
		}
		w.WriteHeader(status)
	}))
	post := func(path string) error {
		return webhook{Webhook: settings.Webhook{URL: server.URL + "/" + path}}.send(t.Context(), hostile)
	}
	for path, want := range map[string]bool{"400": false, "500": false, "crash": false, "429": true, "503": true} {
		expect(path, post(path), want)
	}
	server.Close()
	expect("no server", post("200"), true)
}

func TestTheGreetingIsOneThatStrictServersTake(t *testing.T) {
	server := mailtest.Start(t, settings.StartTLS)
	for name, want := range map[string]string{"": "[127.0.0.1]", "laptop.example.org": "laptop.example.org"} {
		m := mailer{Mail: server.Settings}
		m.Helo = name
		check(t, m.send(t.Context(), hostile))
		if got := *server.Greeting.Load(); got != want {
			t.Errorf("said EHLO %s, want %s", got, want)
		}
	}
	for want, local := range map[string]*net.TCPAddr{
		"[192.0.2.1]": {IP: net.ParseIP("::ffff:192.0.2.1")}, "[IPv6:fe80::1]": {IP: net.ParseIP("fe80::1"), Zone: "eth0"},
	} {
		if got := addressLiteral(local); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
