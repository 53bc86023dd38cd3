package tacnode

import (
	"net/url"
	"strings"
)

// Link says whose data to ask for, and where their node was when the link was
// made. It grants nothing: the owner's policy decides as for any request.
//
//	tac://12D3KooW…/photos/2026?purpose=general&at=/ip4/192.0.2.7/tcp/4001
type Link struct {
	Owner PeerID `json:"owner"`
	// Data is empty in a link to all that the owner offers.
	Data DataName `json:"data,omitempty"`
	// Folder is set if the link ends in a slash.
	Folder bool `json:"folder,omitempty"`
	// Purposes are what the owner expects the data to be asked for.
	Purposes []Purpose `json:"purposes,omitempty"`
	// Addrs are multiaddrs without the peer id. Whoever answers there must prove the owner's key.
	Addrs []string `json:"addrs,omitempty"`
}

const (
	linkScheme   = "tac://"
	maxLinkBytes = 16 << 10
)

// IsLink reports whether text is meant as a link, well formed or not.
func IsLink(text string) bool {
	text = strings.TrimLeft(text, linkWrapping)
	return len(text) >= len(linkScheme) && strings.EqualFold(text[:len(linkScheme)], linkScheme)
}

// linkWrapping is what mail and chat programs put around a link.
const linkWrapping = " \t\r\n<>"

// ParseLink reads a tac:// link.
func ParseLink(text string) (link Link, err error) {
	if len(text) > maxLinkBytes {
		return Link{}, invalidf("the link is longer than %d bytes", maxLinkBytes)
	}
	parts, err := url.Parse(strings.Trim(text, linkWrapping))
	if err != nil || !IsLink(text) || parts.User != nil || parts.Fragment != "" {
		return Link{}, invalidf("%.80q is not a link like tac://12D3KooW…/photos: copy all of it, in quotes", text)
	}
	if link.Owner, err = ParsePeerID(parts.Host); err != nil {
		return Link{}, invalidf("the link's owner %v", err)
	}
	if path := strings.TrimPrefix(parts.Path, "/"); path != "" {
		if link.Data, err = ParseDataName(path); err != nil {
			return Link{}, err
		}
		link.Folder = strings.HasSuffix(path, "/")
	}
	query, err := url.ParseQuery(parts.RawQuery)
	if err != nil {
		return Link{}, invalidf("the link is damaged after its ?: copy all of it, in quotes")
	}
	if version := query.Get("v"); version != "" && version != "1" {
		return Link{}, invalidf("the link has version %.10q, and this tacnode reads version 1: upgrade it", version)
	}
	for _, written := range query["purpose"] {
		purpose, err := ParsePurpose(written)
		if err != nil {
			return Link{}, err
		}
		link.Purposes = append(link.Purposes, purpose)
	}
	for _, list := range query["at"] {
		link.Addrs = append(link.Addrs, strings.Split(list, ",")...)
	}
	return link, nil
}

// String returns the link as [ParseLink] reads it.
func (l Link) String() string {
	path := "/" + string(l.Data)
	if l.Folder && l.Data != "" {
		path += "/"
	}
	var query []string
	for _, purpose := range l.Purposes {
		query = append(query, "purpose="+url.QueryEscape(string(purpose)))
	}
	if len(l.Addrs) > 0 {
		readable := strings.NewReplacer("%2F", "/", "%3A", ":", "%2C", ",")
		query = append(query, "at="+readable.Replace(url.QueryEscape(strings.Join(l.Addrs, ","))))
	}
	return (&url.URL{Scheme: "tac", Host: string(l.Owner), Path: path, RawQuery: strings.Join(query, "&")}).String()
}

// Request asks for the link's data. Its Owner carries the link's addresses, and
// serves as the owner of a listing too.
func (l Link) Request() Request {
	return Request{Owner: Name(Link{Owner: l.Owner, Addrs: l.Addrs}.String()), Data: l.Data, Purposes: l.Purposes}
}

// String returns the name as messages show it: a link is its owner's id.
func (n Name) String() string {
	if IsLink(string(n)) {
		if link, err := ParseLink(string(n)); err == nil {
			return string(link.Owner)
		}
	}
	return string(n)
}
