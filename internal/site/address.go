// Package site puts a web site behind an owner's rules: it reads URLs as data
// names, turns tickets into cookies, and answers a reverse proxy.
package site

import (
	"net/url"
	"regexp"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/passes"
)

// The paths that a daemon serves for a proxy. The first is public on the site too.
const (
	EnterPath = "/.tacnode/enter"
	AuthPath  = "/.tacnode/auth"

	ticketParameter = "ticket"
	formParameter   = "confirm"
)

// Origin is where a site is: a scheme and a host, with no slash after them.
type Origin string

var origin = regexp.MustCompile(`^https?://([a-z0-9_][a-z0-9_.-]{0,252}|\[[0-9a-f:.]{2,45}\])(:[0-9]{1,5})?$`)

// ParseOrigin refuses a path, since the whole of a URL's path is the data name.
func ParseOrigin(text string) (Origin, error) {
	plain := strings.ToLower(strings.TrimSuffix(strings.TrimSpace(text), "/"))
	if !origin.MatchString(plain) {
		return "", tacnode.Errorf(tacnode.ErrInvalid, "the site must be https:// or http:// and a host in ASCII, with no path, such as https://blog.example.org, not %.80q", text)
	}
	return Origin(plain), nil
}

// is compares with a browser's Origin header, which has no default port.
func (o Origin) is(header string) bool {
	port := ":80"
	if strings.HasPrefix(string(o), "https:") {
		port = ":443"
	}
	return o != "" && strings.TrimSuffix(string(o), port) == header
}

// Link returns the address at which one GET uses a ticket up.
func (o Origin) Link(ticket tacnode.Secret) string {
	return string(o) + EnterPath + "?" + ticketParameter + "=" + string(ticket)
}

// FormLink turns a Link into the one for people, which asks before it uses the ticket.
// The path stays, since it is the only one that the owner's proxy passes through.
func FormLink(link string) string { return link + "&" + formParameter + "=1" }

// IsLink reports whether text could have come from Link. A requester must check what an owner sends, since
// the text ends up in terminals and browsers.
func IsLink(text string) bool {
	site, ticket, _ := strings.Cut(text, Origin("").Link(""))
	return origin.MatchString(site) && passes.WellFormed(tacnode.Secret(ticket))
}

// URL returns the address of a piece of data.
func (o Origin) URL(data tacnode.DataName) string { return string(o) + escape("/"+string(data)) }

func escape(path string) string { return (&url.URL{Path: path}).EscapedPath() }
