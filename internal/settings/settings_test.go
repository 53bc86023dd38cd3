package settings

import (
	"errors"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
)

func TestNoFileIsTheDefault(t *testing.T) {
	if s, err := Load(t.TempDir()); err != nil || !reflect.DeepEqual(s, Default()) || s.HasMail() || s.HasWebhook() {
		t.Errorf("got %+v, %v", s, err)
	}
}

func TestTheTemplateShowsTheDefaults(t *testing.T) {
	want := Default()
	want.Name = `Zoë "Z" #1: \ 100%`
	template := Template(want.Name)
	if got, err := parse(File, template); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("as written: %+v, %v", got, err)
	}
	want.Mail = Mail{Host: "smtp.example.org", Port: 587, Security: StartTLS, Username: "alice", Password: "an app password", From: "alice@example.org", To: "alice@example.org"}
	want.Purposes = []tacnode.Purpose{"personal"}
	want.AuthZEN = AuthZEN{SubjectTypes: []string{"user"}, ResourceTypes: []string{"document"}, Purposes: want.Purposes}
	want.Site, want.Network.Announce = "https://blog.example.org", []string{"/dns4/home.example.org/tcp/4001"}
	want.Webhook = Webhook{URL: "https://example.org/hooks/tacnode", Secret: "a long random text"}
	if got, err := parse(File, regexp.MustCompile(`(?m)^# `).ReplaceAll(template, nil)); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("with each setting turned on: %+v, %v", got, err)
	}
}

func TestAsPeopleWriteIt(t *testing.T) {
	s, err := parse(File, []byte("\xef\xbb\xbfReach: 5\r\nFRESH: Live\r\nunknown: Ignore\r\nhttp: OFF\r\nlisten: /ip4/127.0.0.1/tcp/1\r\nmail: {server: 'mail.example:465', helo: My-PC.example, from: a@b.example, to: a@b.example}\r\n"))
	if err != nil || s.Reach != 5 || !s.Live || !s.IgnoreUnknown || s.HTTP != "off" || len(s.Listen) != 1 || s.Mail.Security != TLS || s.Mail.Helo != "My-PC.example" {
		t.Errorf("got %+v, %v", s, err)
	}
	if s, err := parse(File, []byte("fresh: 2d")); err != nil || s.Fresh != 48*time.Hour || s.Live {
		t.Errorf("got %+v, %v", s, err)
	}
}

var mistakes = map[string]string{
	"name: a\nraech: 2":         `settings.yaml:2: unknown key "raech"`,
	"reach: 2\nReach: 3":        "repeated",
	"reach: 0":                  "from 1 to 16",
	"reach: 17":                 "from 1 to 16",
	"fresh: 72":                 "live or a time",
	"fresh:":                    "empty",
	"stranger-log: lots":        "such as 500MB",
	"unknown: allow":            "refuse",
	"listen: 0.0.0.0:4001":      "/ip4/0.0.0.0/tcp/4001",
	"http: 8080":                "HOST:PORT",
	"version: 2\nnovelty: true": "newer",
	"webhook: {url: ftp://x}":   "https://",
	"webhook: {secret: s}":      `lacks the key "url"`,
	"mail: {server: smtp.example, from: a@b.example, to: a@b.example}":                      "HOST:PORT",
	"mail: {server: 'smtp.example:25', security: none, from: a@b.example, to: a@b.example}": "in the clear",
	"mail: {server: 'smtp.example:25', username: u, from: a@b.example, to: a@b.example}":    `lacks the key "password"`,
	`mail: {server: 'smtp.example:25', from: "a@b.example\nBcc: c@d.example", to: a@b.c}`:   "not one mail address",
	`mail: {server: 'smtp.example:25', helo: localhost, from: a@b.example, to: a@b.c}`:      "full host name",
	`mail: {server: 'smtp.example:25', helo: "a.b\nQUIT", from: a@b.example, to: a@b.c}`:    "full host name",
}

func TestMistakes(t *testing.T) {
	for source, want := range mistakes {
		if _, err := parse(File, []byte(source)); !errors.Is(err, tacnode.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", source, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(Template("alice"))
	for source := range mistakes {
		f.Add([]byte(source))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		s, err := parse(File, raw)
		if err == nil && (s.Reach < 1 || s.Reach > tacnode.MaxDepth || s.Fresh <= 0 || s.Name == "" || len(s.Listen) == 0 || s.Mail.Security == Plain && !isLoopback(s.Mail.Host)) {
			t.Errorf("accepted %+v", s)
		}
	})
}
