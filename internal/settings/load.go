package settings

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/mail"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/multiformats/go-multiaddr"
	"go.yaml.in/yaml/v3"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/site"
	"github.com/tacnode/tacnode/internal/yamlfile"
)

const (
	version  = 1
	maxBytes = 64 << 10
)

// Load reads the settings of a home. What the file leaves out has its default.
func Load(dir string) (Settings, error) {
	path := filepath.Join(dir, File)
	raw, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return Settings{}, fmt.Errorf("cannot read the settings: %w", err)
	}
	return parse(path, raw)
}

func parse(path string, raw []byte) (Settings, error) {
	f := yamlfile.Read(path, raw, yamlfile.Limits{Bytes: maxBytes})
	if !f.Version(version) {
		return Settings{}, f.Err()
	}
	s := Default()
	fields := f.Fields(f.Root, "the settings", "version", "name", "purpose", "listen", "http", "reach", "fresh", "unknown", "stranger-log", "site", "authzen", "network", "mail", "webhook")
	if name, ok := yamlfile.Value(f, fields["name"], "name", tacnode.ParseName); ok {
		s.Name = name
	}
	s.Purposes = readList(f, fields["purpose"], "purpose", tacnode.ParsePurpose)
	if fields["listen"] != nil {
		s.Listen = nil
		for _, item := range f.OneOrMore(fields["listen"], "listen") {
			address, _ := yamlfile.Value(f, item, "an address in listen", ParseListen)
			s.Listen = append(s.Listen, address)
		}
	}
	if address, ok := yamlfile.Value(f, fields["http"], "http", parseHTTP); ok {
		s.HTTP = address
	}
	s.ReadTrust(f, fields)
	if room, ok := yamlfile.Value(f, fields["stranger-log"], "stranger-log", tacnode.ParseQuota); ok {
		s.StrangerLog = room
	}
	s.Site, _ = yamlfile.Value(f, fields["site"], "site", site.ParseOrigin)
	s.AuthZEN = readAuthZEN(f, fields["authzen"])
	s.Network = readNetwork(f, fields["network"])
	s.Mail = readMail(f, fields["mail"])
	s.Webhook = readWebhook(f, fields["webhook"])
	if err := f.Err(); err != nil {
		return Settings{}, err
	}
	return s, nil
}

// ReadTrust reads the keys reach, fresh and unknown, which scenarios have too.
func (s *Settings) ReadTrust(f *yamlfile.File, fields map[string]*yaml.Node) {
	if reach, ok := f.Int(fields["reach"], "reach", 1, tacnode.MaxDepth); ok {
		s.Reach = reach
	}
	if text, ok := f.String(fields["fresh"], "fresh"); ok {
		if strings.EqualFold(strings.TrimSpace(text), "live") {
			s.Live = true
		} else if fresh, err := tacnode.ParseDuration(text); err == nil {
			s.Fresh = time.Duration(fresh)
		} else {
			f.Errorf(fields["fresh"], "fresh must be live or a time: %v", err)
		}
	}
	if choice, ok := f.Choice(fields["unknown"], "unknown", "refuse", "ignore"); ok {
		s.IgnoreUnknown = choice == "ignore"
	}
}

// ParseListen checks an address to listen on.
func ParseListen(text string) (string, error) {
	address, err := multiaddr.NewMultiaddr(strings.TrimSpace(text))
	if err != nil {
		return "", tacnode.Errorf(tacnode.ErrInvalid, "%.80q is not an address to listen on: write one like /ip4/0.0.0.0/tcp/4001 or /ip4/0.0.0.0/udp/4001/quic-v1", text)
	}
	return address.String(), nil
}

func parseHTTP(text string) (string, error) {
	text = strings.TrimSpace(text)
	if strings.EqualFold(text, "off") {
		return "off", nil
	}
	if _, _, ok := splitHostPort(text); !ok {
		return "", fmt.Errorf("http must be HOST:PORT, such as 127.0.0.1:8080, or off, not %.80q", text)
	}
	return text, nil
}

func splitHostPort(text string) (host string, port int, ok bool) {
	host, digits, err := net.SplitHostPort(strings.TrimSpace(text))
	number, notNumber := strconv.ParseUint(digits, 10, 16)
	return host, int(number), err == nil && notNumber == nil && host != "" && !strings.ContainsAny(host, "/ ")
}

func isLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && address.IsLoopback()
}

func require(f *yamlfile.File, section *yaml.Node, what string, fields map[string]*yaml.Node, keys ...string) {
	for _, key := range keys {
		if fields[key] == nil && yamlfile.Is(section, yaml.MappingNode) {
			f.Errorf(section, "%s lacks the key %q: add it", what, key)
		}
	}
}

func readMail(f *yamlfile.File, node *yaml.Node) (m Mail) {
	const implicitTLSPort = 465
	fields := f.Fields(node, "mail", "server", "security", "username", "password", "from", "to", "ca-file", "helo")
	require(f, node, "mail", fields, "server", "from", "to")
	if server, ok := f.String(fields["server"], "the mail server"); ok {
		if m.Host, m.Port, ok = splitHostPort(server); !ok || m.Port == 0 {
			f.Errorf(fields["server"], "the mail server must be HOST:PORT, such as smtp.example.org:587, not %.80q", server)
		}
		m.Security = StartTLS
		if m.Port == implicitTLSPort {
			m.Security = TLS
		}
	}
	if choice, ok := f.Choice(fields["security"], "security", string(StartTLS), string(TLS), string(Plain)); ok {
		if m.Security = Security(choice); m.Security == Plain && !isLoopback(m.Host) {
			f.Errorf(fields["security"], "security: none would send the mail and your password in the clear, so it is only for a server on this machine: use starttls or tls")
		}
	}
	m.Username, _ = f.String(fields["username"], "username")
	m.Password, _ = f.String(fields["password"], "password")
	if fields["username"] != nil || fields["password"] != nil {
		require(f, node, "mail", fields, "username", "password")
	}
	m.From, _ = yamlfile.Value(f, fields["from"], "from", parseMailbox)
	m.To, _ = yamlfile.Value(f, fields["to"], "to", parseMailbox)
	m.Helo, _ = yamlfile.Value(f, fields["helo"], "helo", parseHelo)
	if m.CAFile, _ = f.String(fields["ca-file"], "ca-file"); m.CAFile != "" && !filepath.IsAbs(m.CAFile) {
		m.CAFile = filepath.Join(filepath.Dir(f.Name), m.CAFile)
	}
	return m
}

var domainName = regexp.MustCompile(`^([[:alnum:]][[:alnum:]-]*\.)+[[:alpha:]][[:alnum:]-]*$`)

func parseHelo(text string) (string, error) {
	if text = strings.TrimSpace(text); !domainName.MatchString(text) {
		return "", fmt.Errorf("helo must be a full host name, such as laptop.example.org, not %.80q", text)
	}
	return text, nil
}

func parseMailbox(text string) (string, error) {
	if _, err := mail.ParseAddress(text); err != nil {
		return "", fmt.Errorf("%.80q is not one mail address, such as alice@example.org", text)
	}
	return strings.TrimSpace(text), nil
}

func readWebhook(f *yamlfile.File, node *yaml.Node) (w Webhook) {
	fields := f.Fields(node, "webhook", "url", "secret")
	require(f, node, "webhook", fields, "url")
	w.URL, _ = yamlfile.Value(f, fields["url"], "url", parseURL)
	w.Secret, _ = f.String(fields["secret"], "secret")
	return w
}

// parseURL never repeats the text: a webhook's address is often its password.
func parseURL(text string) (string, error) {
	address, err := url.Parse(strings.TrimSpace(text))
	if err != nil || address.Scheme != "https" && address.Scheme != "http" || address.Hostname() == "" {
		return "", errors.New("the webhook's url must start with https:// or http://, and name a host")
	}
	return address.String(), nil
}
