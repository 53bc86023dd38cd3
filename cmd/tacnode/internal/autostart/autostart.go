// Package autostart writes the file with which systemd or launchd keeps a daemon running.
package autostart

import (
	"cmp"
	"crypto/sha256"
	"encoding/xml"
	"fmt"
	"path"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tacnode/tacnode"
)

// Place is where a daemon is to run.
type Place struct {
	// System is a GOOS.
	System string
	// Program and Home are absolute paths.
	Program, Home string
	// DefaultHome names the service just "tacnode". For another home, a hash of its path is added.
	DefaultHome bool
	// UserDir is the user's own folder. ConfigDir is $XDG_CONFIG_HOME, and may be empty.
	UserDir, ConfigDir string
}

// Service is a file for a service manager, and the commands that go with it.
type Service struct {
	Path    string `json:"path"`
	Content string `json:"content"`
	// Start and Stop are shell commands. The first also makes it start at each login.
	Start string `json:"start"`
	Stop  string `json:"stop"`

	// homeArgument is how any version of the file names the home.
	homeArgument string
}

// Supersedes reports whether a file's content is an older service for the same home, from
// before --no-init. Such a service makes a new identity if the home's disk is not mounted.
func (s Service) Supersedes(content string) bool {
	_, rest, sameHome := strings.Cut(content, s.homeArgument)
	return sameHome && strings.Contains(content, Mark) && !strings.Contains(rest, "--no-init")
}

// Mark is in every file that this package writes.
const Mark = "Written by tacnode service install"

// For returns the service for a place.
func For(p Place) (Service, error) {
	if text := p.Program + p.Home; !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) {
		return Service{}, tacnode.Errorf(tacnode.ErrInvalid, "the path of the program or the home has a character that a service file cannot hold: move it")
	}
	name := "tacnode"
	if hash := sha256.Sum256([]byte(p.Home)); !p.DefaultHome {
		name = fmt.Sprintf("tacnode-%x", hash[:4])
	}
	switch p.System {
	case "linux":
		return systemd(p, name), nil
	case "darwin":
		return launchd(p, name), nil
	}
	return Service{}, tacnode.Errorf(tacnode.ErrInvalid,
		"tacnode writes services for Linux and macOS only: here, have the system run `tacnode daemon` at login (on Windows, with the Task Scheduler)")
}

const unit = `# %s.
[Unit]
Description=tacnode: sharing through chains of trust
# Never give up: the home may be on a disk that is mounted later.
StartLimitIntervalSec=0

[Service]
ExecStart="%s" --home "%s" daemon --no-init
Restart=on-failure
RestartSec=10
NoNewPrivileges=yes
UMask=0077

[Install]
WantedBy=default.target
`

func systemd(p Place, name string) Service {
	quote := strings.NewReplacer(`\`, `\\`, `"`, `\"`, "%", "%%").Replace
	// systemd expands variables in the arguments, but not in the program's path.
	home := strings.ReplaceAll(quote(p.Home), "$", "$$")
	return Service{
		Path:    path.Join(cmp.Or(p.ConfigDir, path.Join(p.UserDir, ".config")), "systemd", "user", name+".service"),
		Content: fmt.Sprintf(unit, Mark, quote(p.Program), home),
		Start:   "systemctl --user daemon-reload && systemctl --user enable --now " + name,
		Stop:    "systemctl --user disable --now " + name,

		homeArgument: `--home "` + home + `"`,
	}
}

const agent = xml.Header + `<!DOCTYPE plist PUBLIC "-//Apple//DTD PLIST 1.0//EN" "http://www.apple.com/DTDs/PropertyList-1.0.dtd">
<!-- %s. -->
<plist version="1.0">
<dict>
	<key>Label</key><string>%s</string>
	<key>ProgramArguments</key>
	<array><string>%s</string><string>--home</string><string>%s</string><string>daemon</string><string>--no-init</string></array>
	<key>RunAtLoad</key><true/>
	<key>KeepAlive</key><dict><key>SuccessfulExit</key><false/></dict>
	<key>ThrottleInterval</key><integer>10</integer>
	<key>StandardErrorPath</key><string>%s</string>
	<key>Umask</key><integer>63</integer>
</dict>
</plist>
`

func launchd(p Place, name string) Service {
	quote := strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;").Replace
	label := "local." + name
	file := "Library/LaunchAgents/" + label + ".plist"
	return Service{
		Path:    path.Join(p.UserDir, file),
		Content: fmt.Sprintf(agent, Mark, label, quote(p.Program), quote(p.Home), quote(path.Join(p.UserDir, "Library", "Logs", name+".log"))),
		Start:   "launchctl bootstrap gui/$(id -u) ~/" + file,
		Stop:    "launchctl bootout gui/$(id -u)/" + label,

		homeArgument: "<string>--home</string><string>" + quote(p.Home) + "</string>",
	}
}
