package site

import (
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/tacnode/tacnode"
)

const (
	peerHeader     = "Tacnode-Peer"
	nameHeader     = "Tacnode-Name"
	purposesHeader = "Tacnode-Purposes"

	// allowUpgradeHeader comes from the owner's proxy, in place of any from the visitor.
	allowUpgradeHeader = "Tacnode-Allow-Upgrade"
	// refusalHeader repeats the text of a refusal, since nginx drops the body.
	refusalHeader = "Tacnode-Refusal"
)

var (
	// CGI, PHP and WSGI read Tacnode_Peer as Tacnode-Peer, and some do so for any separator.
	identityName = regexp.MustCompile(`(?i)^\s*tacnode[^a-z0-9](peer|name|purposes)\s*$`)
	// carriesRequests finds the protocols in which a connection goes on to ask for other paths.
	carriesRequests = regexp.MustCompile(`(?i)\b(h2c?|http|spdy|tls)\b`)
)

func identify(header http.Header, d tacnode.Decision) {
	purposes := make([]string, len(d.Purposes))
	for i, purpose := range d.Purposes {
		purposes[i] = url.PathEscape(string(purpose))
	}
	header.Set(peerHeader, string(d.Requester))
	header.Set(nameHeader, url.PathEscape(string(d.As)))
	header.Set(purposesHeader, strings.Join(purposes, ","))
}

// elements returns the items of a header that is a list, over all of its lines.
func elements(header http.Header, name string) []string {
	return strings.Split(strings.Join(header.Values(name), ","), ",")
}

// checkForwarded refuses a proxied request that names an identity header, or asks for an upgrade that the
// owner has not allowed. A proxy cannot be relied on to replace a visitor's headers, and it drops those
// that Connection names, even its own.
func checkForwarded(header http.Header) error {
	names := slices.AppendSeq(elements(header, "X-Forwarded-Connection"), maps.Keys(header))
	if slices.ContainsFunc(names, identityName.MatchString) {
		return tacnode.Errorf(tacnode.ErrInvalid, "only the owner's node says who is visiting, so a request may not name %s, %s or %s", peerHeader, nameHeader, purposesHeader)
	}
	upgrade := strings.Join(header.Values("X-Forwarded-Upgrade"), ",")
	allowed := strings.EqualFold(upgrade, "websocket") && strings.EqualFold(header.Get(allowUpgradeHeader), upgrade)
	if upgrade != "" && !allowed {
		return tacnode.Errorf(tacnode.ErrInvalid, "this site does not upgrade a connection to %.40q; its owner can allow WebSockets, with %s in the proxy", upgrade, allowUpgradeHeader)
	}
	return nil
}

// sanitize does in a Go program what checkForwarded does for a proxy. Here the request
// can be changed, so it need not be refused.
func sanitize(r *http.Request) {
	for _, header := range []http.Header{r.Header, r.Trailer} {
		maps.DeleteFunc(header, func(name string, _ []string) bool { return identityName.MatchString(name) })
	}
	if options := elements(r.Header, "Connection"); slices.ContainsFunc(options, identityName.MatchString) {
		r.Header.Set("Connection", strings.Join(slices.DeleteFunc(options, identityName.MatchString), ","))
	}
	// Requests inside such a connection would reach the program without being checked.
	if slices.ContainsFunc(r.Header.Values("Upgrade"), carriesRequests.MatchString) {
		r.Header.Del("Upgrade")
	}
}
