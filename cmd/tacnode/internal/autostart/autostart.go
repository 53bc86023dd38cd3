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
	"github.com/tacnode/tacnode/internal/suggest"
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
	// Account, if set, has the system start the daemon at boot as that user, with nobody logged in.
	Account string
}

// Service is a file for a service manager, and the commands that go with it.
type Service struct {
	Path    string `json:"path"`
	Content string `json:"content"`
	// Start and Stop are shell commands. The first also makes it start at each login, or at boot.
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
	if text := p.Program + p.Home + p.Account; !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) {
		return Service{}, tacnode.Errorf(tacnode.ErrInvalid, "the path of the program or the home has a character that a service file cannot hold: move it")
	}
	name := "tacnode"
	if hash := sha256.Sum256([]byte(p.Home)); !p.DefaultHome {
		name = fmt.Sprintf("tacnode-%x", hash[:4])
	}
	if p.Account != "" && p.DefaultHome { // other users may have one too
		name += "-" + strings.Map(plain, p.Account)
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

func plain(c rune) rune {
	if c < unicode.MaxASCII && (unicode.IsLetter(c) || unicode.IsDigit(c)) {
		return c
	}
	return '_'
}

// forSystem keeps a file in the user's own folder, and has Start copy it to where only root can write.
// So tacnode itself never runs as root, which would choose root's home.
func (p Place) forSystem(s Service, folder, start, stop string) Service {
	file := path.Base(s.Path)
	s.Path = path.Join(cmp.Or(p.ConfigDir, path.Join(p.UserDir, ".config")), "tacnode", file)
	s.Start = fmt.Sprintf("sudo install -m 644 %s %s/ && %s", suggest.Word(s.Path), folder, start)
	s.Stop = fmt.Sprintf("%s && sudo rm %s/%s", stop, folder, file)
	if p.Account == "root" {
		noSudo := strings.NewReplacer("&& sudo ", "&& ")
		s.Start, s.Stop = noSudo.Replace(strings.TrimPrefix(s.Start, "sudo ")), noSudo.Replace(strings.TrimPrefix(s.Stop, "sudo "))
	}
	return s
}

const unit = `# %s.
[Unit]
Description=tacnode: sharing through chains of trust
# Never give up: the home may be on a disk that is mounted later.
StartLimitIntervalSec=0
%s
[Service]
%sExecStart="%s" --home "%s" daemon --no-init
Restart=on-failure
RestartSec=10
NoNewPrivileges=yes
UMask=0077

[Install]
WantedBy=%s.target
`

func systemd(p Place, name string) Service {
	quote := strings.NewReplacer(`\`, `\\`, `"`, `\"`, "%", "%%").Replace
	// systemd expands variables in the arguments, but not in the program's path.
	home := strings.ReplaceAll(quote(p.Home), "$", "$$")
	after, user, target := "", "", "default"
	if p.Account != "" {
		after, user, target = "After=network.target\n", "User="+strings.ReplaceAll(p.Account, "%", "%%")+"\n", "multi-user"
	}
	s := Service{
		Path:    path.Join(cmp.Or(p.ConfigDir, path.Join(p.UserDir, ".config")), "systemd", "user", name+".service"),
		Content: fmt.Sprintf(unit, Mark, after, user, quote(p.Program), home, target),
		Start:   "systemctl --user daemon-reload && systemctl --user enable --now " + name,
		Stop:    "systemctl --user disable --now " + name,

		homeArgument: `--home "` + home + `"`,
	}
	if p.Account == "" {
		return s
	}
	return p.forSystem(s, "/etc/systemd/system", "sudo systemctl daemon-reload && sudo systemctl enable --now "+name, "sudo systemctl disable --now "+name)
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
	<key>Umask</key><integer>63</integer>%s
</dict>
</plist>
`

func launchd(p Place, name string) Service {
	quote := strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;").Replace
	label := "local." + name
	file := "Library/LaunchAgents/" + label + ".plist"
	var user string
	if p.Account != "" {
		user = "\n\t<key>UserName</key><string>" + quote(p.Account) + "</string>"
	}
	s := Service{
		Path:    path.Join(p.UserDir, file),
		Content: fmt.Sprintf(agent, Mark, label, quote(p.Program), quote(p.Home), quote(path.Join(p.UserDir, "Library", "Logs", name+".log")), user),
		Start:   "launchctl bootstrap gui/$(id -u) ~/" + file,
		Stop:    "launchctl bootout gui/$(id -u)/" + label,

		homeArgument: "<string>--home</string><string>" + quote(p.Home) + "</string>",
	}
	if p.Account == "" {
		return s
	}
	const daemons = "/Library/LaunchDaemons"
	return p.forSystem(s, daemons, "sudo launchctl bootstrap system "+daemons+"/"+label+".plist", "sudo launchctl bootout system/"+label)
}
