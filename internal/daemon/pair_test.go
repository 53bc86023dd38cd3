package daemon

import (
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
	"github.com/tacnode/tacnode/internal/settings"
	"github.com/tacnode/tacnode/internal/testkit"
)

var noError = testkit.Check

type identity = tacnode.Identity

// person is a running daemon, and a client of it.
type person struct {
	*client.Client
	identity
}

func newPerson(t *testing.T, name tacnode.Name, moreSettings string) person {
	config := configFor(t)
	config.Name = name
	noError(t, os.WriteFile(filepath.Join(config.Home, settings.File), []byte(moreSettings), 0o600))
	d := start(t, config)
	p := person{Client: client.New(config.Home)}
	t.Cleanup(func() { noError(t, p.Close()); noError(t, d.Close()) })
	var err error
	p.identity, err = d.Identity(t.Context())
	noError(t, err)
	return p
}

func (p person) befriend(t *testing.T, friend person) {
	t.Helper()
	_, err := p.AddContact(t.Context(), friend.Name, friend.Addrs[0])
	noError(t, err)
	_, err = friend.AddContact(t.Context(), p.Name, p.Addrs[0])
	noError(t, err)
	_, err = p.Vouch(t.Context(), tacnode.Vouch{Subject: friend.Name, Type: "friend", Trust: 9000})
	noError(t, err)
}

func (p person) adopt(t *testing.T, policy string, resources ...tacnode.DataName) {
	t.Helper()
	_, err := p.EditPolicy(t.Context(), tacnode.PolicyEdit{Set: []byte(policy)})
	noError(t, err)
	for _, name := range resources {
		_, err := p.Put(t.Context(), name, strings.NewReader(string(name)))
		noError(t, err)
	}
}

// reply is an answer over HTTP, read to its end.
type reply struct {
	status int
	header http.Header
	body   string
}

func replyOf(t *testing.T) func(*http.Response, error) reply {
	return func(response *http.Response, err error) reply {
		t.Helper()
		noError(t, err)
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		noError(t, err)
		return reply{response.StatusCode, response.Header, string(body)}
	}
}

// request is one to the HTTP listener, with the token. Headers are names and values in turn.
func (p person) request(t *testing.T, method, path, body string, headers ...string) *http.Request {
	request, err := http.NewRequestWithContext(t.Context(), method, p.HTTP+path, strings.NewReader(body))
	noError(t, err)
	request.Close = true
	headers = append([]string{"Authorization", "Bearer " + p.Token, "Content-Type", "application/json"}, headers...)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	return request
}

func (p person) call(t *testing.T, method, path, body string, headers ...string) reply {
	t.Helper()
	return replyOf(t)(new(http.Transport).RoundTrip(p.request(t, method, path, body, headers...))) //nolint:bodyclose // replyOf closes it
}
