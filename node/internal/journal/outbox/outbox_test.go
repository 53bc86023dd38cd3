package outbox

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime/quotedprintable"
	"net"
	"net/http"
	"net/http/httptest"
	"net/mail"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/internal/tables"
	"github.com/tacnode/tacnode/internal/tables/tablestest"
	"github.com/tacnode/tacnode/internal/testkit"
	"github.com/tacnode/tacnode/node/internal/journal/outbox/mailtest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	check   = testkit.Check
	start   = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	hostile = tacnode.Notice{ID: "1", Time: start, Person: "Zoë\r\nBcc: x@example.org", Text: "Zoë\r\nBcc: x@example.org\r\n.\r\nQUIT\r\ngot it."}
)

func TestMail(t *testing.T) {
	for _, security := range []settings.Security{settings.StartTLS, settings.TLS, settings.Plain} {
		server := mailtest.Start(t, security)
		check(t, mailer{server.Settings, "owner"}.send(t.Context(), hostile))
		message, err := mail.ReadMessage(bytes.NewReader(<-server.Messages))
		check(t, err)
		body, err := io.ReadAll(quotedprintable.NewReader(message.Body))
		if err != nil || !strings.Contains(string(body), hostile.Text) || strings.Contains(fmt.Sprint(message.Header), "x@example.org") {
			t.Errorf("%s: %v\n%s\n%v", security, message.Header, body, err)
		}
	}
}

func TestMailIsNotSentUnsafely(t *testing.T) {
	for want, test := range map[string]struct {
		server settings.Security
		change func(*settings.Mail)
	}{
		"STARTTLS":    {settings.Plain, func(m *settings.Mail) { m.Security = settings.StartTLS }},
		"certificate": {settings.StartTLS, func(m *settings.Mail) { m.CAFile = "" }},
		"AUTH":        {settings.StartTLS, func(m *settings.Mail) { m.Password = "wrong" }},
	} {
		server := mailtest.Start(t, test.server)
		m := mailer{Mail: server.Settings}
		test.change(&m.Mail)
		if err := m.send(t.Context(), hostile); err == nil || !strings.Contains(err.Error(), want) || len(server.Messages) > 0 {
			t.Errorf("want a failure about %s, got %v", want, err)
		}
	}
}

func TestASilentMailServerDoesNotHoldUpClosing(t *testing.T) {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	check(t, err)
	port := int(netip.MustParseAddrPort(listener.Addr().String()).Port())
	ctx, cancel := context.WithCancel(t.Context())
	result := make(chan error)
	go func() {
		result <- mailer{Mail: settings.Mail{Host: "127.0.0.1", Port: port, From: "a@example.org", To: "a@example.org"}}.send(ctx, hostile)
	}()
	conn, err := listener.Accept()
	check(t, err)
	cancel()
	if err := <-result; !errors.Is(err, net.ErrClosed) && !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	check(t, errors.Join(conn.Close(), listener.Close()))
}

func TestWebhook(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/moved" {
			http.Redirect(w, r, "/hook", http.StatusTemporaryRedirect)
			return
		}
		raw, _ := io.ReadAll(r.Body)
		mac := hmac.New(sha256.New, []byte("key"))
		mac.Write(raw)
		var body webhookBody
		if json.Unmarshal(raw, &body) != nil || body.Person != hostile.Person || body.Owner != "owner" || r.Header.Get("Bcc") != "" ||
			r.Header.Get("Tacnode-Signature") != fmt.Sprintf("sha256=%x", mac.Sum(nil)) {
			w.WriteHeader(http.StatusBadRequest)
		}
	}))
	send := func(path string) error {
		return webhook{settings.Webhook{URL: server.URL + path, Secret: "key"}, "owner"}.send(t.Context(), hostile)
	}
	check(t, send("/hook"))
	if send("/moved") == nil {
		t.Error("followed a redirect")
	}
	server.Close()
	if err := send("/token"); err == nil || strings.Contains(err.Error(), "token") {
		t.Errorf("with the server gone: %v", err)
	}
}

func TestRetries(t *testing.T) {
	db, now := tablestest.New(), start
	var sent []tacnode.NoticeID
	rejected := tacnode.NoticeID("1")
	restart := func() *Queue {
		return &Queue{db: db, obligation: tacnode.NotifyEmail, section: "mail", send: func(_ context.Context, n tacnode.Notice) error {
			if n.ID == rejected {
				return errors.New("rejected")
			}
			sent = append(sent, n.ID)
			return nil
		}}
	}
	q := restart()
	for i, obligation := range []tacnode.Obligation{tacnode.NotifyEmail, tacnode.NotifyEmail, tacnode.NotifyInbox} {
		tablestest.Update(t, db, func(tx *tables.Tx) error {
			return q.Add(tx, tacnode.Notice{ID: tacnode.NoticeID(fmt.Sprint(i + 1))}, []tacnode.Obligation{obligation}, false)
		})
	}
	for _, delay := range []int{10, 20, 40, 80, 160, 320, 640, 1280, 2560, 3600, 3600} {
		if !q.Claim(now) || q.Claim(now) || q.Drain(t.Context(), func() time.Time { return now }) == nil {
			t.Fatalf("no single failed attempt at %v", now)
		}
		if now = now.Add(time.Duration(delay) * time.Second); q.Claim(now.Add(-1)) {
			t.Fatalf("tried again before %d s", delay)
		}
	}
	if warning, _ := q.Warning(t.Context()); !strings.Contains(warning, "1 unsent") || !strings.Contains(warning, "rejected") {
		t.Errorf("the warning is %q", warning)
	}
	if warning, _ := Queues(db, settings.Default(), "")[0].Warning(t.Context()); !strings.Contains(warning, "nowhere to send") {
		t.Errorf("with no server configured, the warning is %q", warning)
	}
	q, rejected = restart(), ""
	if !q.Claim(now) || q.Drain(t.Context(), time.Now) != nil || q.Claim(now) || !slices.Equal(sent, []tacnode.NoticeID{"2", "1"}) {
		t.Errorf("after a restart, sent %v", sent)
	}
}
