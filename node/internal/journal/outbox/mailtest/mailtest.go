// Package mailtest runs an SMTP server on loopback for a test.
package mailtest

import (
	"bytes"
	"crypto/tls"
	"encoding/pem"
	"errors"
	"io"
	"log"
	"net"
	"net/http/httptest"
	"net/netip"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"

	"github.com/tacnode/tacnode/internal/settings"
)

// Spam is a word for which the server rejects a message.
const Spam = "jackpot"

// Server takes mail only from a client that has logged in.
type Server struct {
	// Settings reach the server.
	Settings settings.Mail
	// Messages has each message as it was received.
	Messages chan []byte
	// Greeting is the name that the last client gave in EHLO.
	Greeting atomic.Pointer[string]
}

// Start runs a server until the test ends.
func Start(t testing.TB, security settings.Security) *Server {
	t.Helper()
	donor := httptest.NewTLSServer(nil) // It has a certificate for 127.0.0.1.
	donor.Close()
	config := &tls.Config{Certificates: donor.TLS.Certificates, MinVersion: tls.VersionTLS12}
	caFile := filepath.Join(t.TempDir(), "ca.pem")
	written := os.WriteFile(caFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: donor.Certificate().Raw}), 0o600)
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err = errors.Join(written, err); err != nil {
		t.Fatal(err)
	}
	s := &Server{Messages: make(chan []byte, 16), Settings: settings.Mail{
		Host: "127.0.0.1", Port: int(netip.MustParseAddrPort(listener.Addr().String()).Port()), Security: security, CAFile: caFile,
		Username: "alice", Password: "open sesame", From: "node@example.org", To: "alice@example.org",
	}}
	server := smtp.NewServer(smtp.BackendFunc(func(conn *smtp.Conn) (smtp.Session, error) {
		s.Greeting.Store(new(conn.Hostname()))
		return &session{server: s}, nil
	}))
	server.ErrorLog = log.New(io.Discard, "", 0)
	switch security {
	case settings.StartTLS:
		server.TLSConfig = config
	case settings.TLS:
		listener = tls.NewListener(listener, config)
	case settings.Plain:
		server.AllowInsecureAuth = true
	}
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { _, _ = server.Close(), listener.Close() })
	return s
}

type session struct {
	server   *Server
	loggedIn bool
}

func (*session) AuthMechanisms() []string { return []string{sasl.Plain} }

func (s *session) Auth(string) (sasl.Server, error) {
	return sasl.NewPlainServer(func(_, username, password string) error {
		if s.loggedIn = username == s.server.Settings.Username && password == s.server.Settings.Password; !s.loggedIn {
			return smtp.ErrAuthFailed
		}
		return nil
	}), nil
}

func (s *session) Mail(string, *smtp.MailOptions) error {
	if !s.loggedIn {
		return smtp.ErrAuthRequired
	}
	return nil
}

func (s *session) Rcpt(to string, _ *smtp.RcptOptions) error {
	if to != s.server.Settings.To {
		return errors.New("no such mailbox")
	}
	return nil
}

func (s *session) Data(r io.Reader) error {
	message, err := io.ReadAll(r)
	if bytes.Contains(message, []byte(Spam)) {
		return &smtp.SMTPError{Code: 554, Message: "that is spam"}
	}
	s.server.Messages <- message
	return err
}

func (*session) Reset()        {}
func (*session) Logout() error { return nil }
