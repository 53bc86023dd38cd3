// Package settings reads settings.yaml, the one file that configures a node.
package settings

import (
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/site"
)

// File is the name of the settings file in a home.
const File = "settings.yaml"

// Settings is all that a user can configure, apart from the policy.
type Settings struct {
	// Name is what the node calls its owner.
	Name tacnode.Name
	// Purposes is what a command signs for if it is given none.
	Purposes []tacnode.Purpose
	// Listen holds multiaddrs. HTTP is HOST:PORT, or "off".
	Listen []string
	HTTP   string
	// Reach is how many steps away a peer may be and still be shown this node's certificates.
	Reach int
	// Fresh is how old a status may be and still support a grant. Under Live the
	// issuers are asked at each request, and Fresh keeps its default.
	Fresh time.Duration
	Live  bool
	// IgnoreUnknown decides without the lists that have never been seen.
	IgnoreUnknown bool
	// StrangerLog is the room that grants to strangers may take in the log, with their receipts.
	StrangerLog tacnode.Quota

	// Site is the web site that tickets lead to. It is empty if there is none.
	Site site.Origin

	AuthZEN AuthZEN
	Network Network
	Mail    Mail
	Webhook Webhook
}

// Mail is where notify(email) goes.
type Mail struct {
	Host               string
	Port               int
	Security           Security
	Username, Password string
	From, To           string
	// CAFile holds the certificates to trust instead of the system's.
	CAFile string
	// Helo, if set, is the name by which the node greets the server.
	Helo string
}

// Security is how the connection to a mail server is protected.
type Security string

// The kinds of security. Plain is for a server on loopback only.
const (
	StartTLS Security = "starttls"
	TLS      Security = "tls"
	Plain    Security = "none"
)

// Webhook is where notify(webhook) goes.
type Webhook struct {
	URL string
	// Secret, if set, keys an HMAC of each body.
	Secret string
}

// Default returns the settings of a home with no settings file.
func Default() Settings {
	return Settings{
		Name: "me",
		Listen: []string{
			"/ip4/0.0.0.0/tcp/0", "/ip4/0.0.0.0/udp/0/quic-v1",
			"/ip6/::/tcp/0", "/ip6/::/udp/0/quic-v1",
		},
		HTTP:  "127.0.0.1:0",
		Reach: 3,
		Fresh: 72 * time.Hour,

		StrangerLog: limits.StrangerLogBytes,
	}
}

// HasMail reports whether a mail server is configured.
func (s Settings) HasMail() bool { return s.Mail.Host != "" }

// HasWebhook reports whether a webhook is configured.
func (s Settings) HasWebhook() bool { return s.Webhook.URL != "" }
