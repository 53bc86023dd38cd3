package outbox

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/wneessen/go-mail"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/settings"
)

type mailer struct {
	settings.Mail
	owner tacnode.PeerID
}

// message puts nothing in a header that another person chose.
func (m mailer) message(notice tacnode.Notice) (*mail.Msg, error) {
	message := mail.NewMsg(mail.WithNoDefaultUserAgent())
	if err := errors.Join(message.From(m.From), message.To(m.To)); err != nil {
		return nil, err
	}
	deed := "got your data"
	if notice.Action == tacnode.ActionAdd {
		deed = "sent you files"
	}
	message.Subject("tacnode: someone " + deed + " (notice " + string(notice.ID) + ")")
	message.SetMessageIDWithValue(deliveryID(m.owner, notice) + "@tacnode.invalid")
	message.SetDateWithValue(notice.Time)
	message.SetGenHeader("Auto-Submitted", "auto-generated")
	var body strings.Builder
	fmt.Fprintf(&body, "%s\n\nTime:      %s\nRequester: %s\nReceipt:   %s\n",
		notice.Text, notice.Time.Format(time.RFC3339), notice.Requester, notice.Receipt)
	if slices.Contains(notice.Answers, tacnode.AnswerOptOut) {
		fmt.Fprintf(&body, "\nTo bar them from this data, run: tacnode inbox opt-out %s\n", notice.ID)
	}
	message.SetBodyString(mail.TypeTextPlain, body.String())
	return message, nil
}

func (m mailer) tlsConfig() (*tls.Config, error) {
	config := &tls.Config{ServerName: m.Host, MinVersion: tls.VersionTLS12}
	if m.CAFile == "" {
		return config, nil
	}
	certificates, err := os.ReadFile(m.CAFile)
	if err != nil {
		return nil, err
	}
	if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(certificates) {
		return nil, fmt.Errorf("%s holds no certificate in PEM form", m.CAFile)
	}
	return config, nil
}

func (m mailer) send(ctx context.Context, notice tacnode.Notice) error {
	message, err := m.message(notice)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	client, err := m.logIn(ctx)
	if err != nil {
		return unavailableError{err}
	}
	err = client.Send(message)
	_ = client.Close()
	if message.IsDelivered() {
		return nil
	}
	const closingDown = 421
	if refusal, ok := errors.AsType[*mail.SendError](err); ok && refusal.ErrorCode() == closingDown {
		return unavailableError{err}
	}
	return err
}

// logIn returns a client whose connection ends with ctx. The library heeds a context only
// while it dials, and leaves the connection open after some failures, so this dials for it.
func (m mailer) logIn(ctx context.Context) (*mail.Client, error) {
	config, err := m.tlsConfig()
	if err != nil {
		return nil, err
	}
	raw, err := new(net.Dialer).DialContext(ctx, "tcp", net.JoinHostPort(m.Host, strconv.Itoa(m.Port)))
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { _ = raw.Close() })
	conn := raw
	if m.Security == settings.TLS {
		conn = tls.Client(raw, config)
	}
	options := []mail.Option{
		mail.WithPort(m.Port), mail.WithHELO(cmp.Or(m.Helo, addressLiteral(raw.LocalAddr().(*net.TCPAddr)))),
		mail.WithTimeout(sendTime), mail.WithTLSConfig(config), mail.WithTLSPolicy(mail.TLSMandatory),
		mail.WithDialContextFunc(func(context.Context, string, string) (net.Conn, error) { return conn, nil }),
	}
	if m.Security == settings.TLS || m.Security == settings.Plain {
		options = append(options, mail.WithTLSPolicy(mail.NoTLS)) // That is, no STARTTLS.
	}
	if m.Username != "" {
		options = append(options, mail.WithUsername(m.Username), mail.WithPassword(m.Password),
			mail.WithOpportunisticSMTPAuth(mail.SMTPAuthSCRAMSHA256, mail.SMTPAuthPlain, mail.SMTPAuthLogin, mail.SMTPAuthCramMD5))
	}
	client, err := mail.NewClient(m.Host, options...)
	if err != nil {
		return nil, err
	}
	return client, client.DialWithContext(ctx)
}

// addressLiteral is what RFC 5321 has a client without a public name give in EHLO.
func addressLiteral(local *net.TCPAddr) string {
	if local.IP.To4() == nil {
		return "[IPv6:" + local.IP.String() + "]"
	}
	return "[" + local.IP.String() + "]"
}
