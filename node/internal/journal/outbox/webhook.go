package outbox

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"sync/atomic"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/settings"
)

const webhookVersion = 1

type webhook struct {
	settings.Webhook
	owner tacnode.PeerID
}

type webhookBody struct {
	Version int            `json:"version"`
	Owner   tacnode.PeerID `json:"owner"`
	tacnode.Notice
}

func (w webhook) send(ctx context.Context, notice tacnode.Notice) error {
	body, err := json.Marshal(webhookBody{webhookVersion, w.owner, notice})
	if err != nil {
		return err
	}
	var connected atomic.Bool
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { connected.Store(true) }})
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, w.URL, bytes.NewReader(body))
	if err != nil {
		return withoutURL(err)
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "tacnode")
	request.Header.Set("Tacnode-Delivery", deliveryID(w.owner, notice))
	if w.Secret != "" {
		mac := hmac.New(sha256.New, []byte(w.Secret))
		mac.Write(body)
		request.Header.Set("Tacnode-Signature", "sha256="+hex.EncodeToString(mac.Sum(nil)))
	}
	client := http.Client{
		Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true},
		// A notice goes to the configured address and no other.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	response, err := client.Do(request)
	switch {
	case err != nil && !connected.Load():
		return unavailableError{withoutURL(err)}
	case err != nil:
		return withoutURL(err)
	}
	_ = response.Body.Close()
	return statusError(response.StatusCode)
}

func statusError(status int) error {
	if status >= http.StatusOK && status < http.StatusMultipleChoices {
		return nil
	}
	err := fmt.Errorf("the server answered %d %s", status, http.StatusText(status))
	if status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable {
		return unavailableError{err}
	}
	return err
}

// withoutURL keeps a secret address out of logs and of status.
func withoutURL(err error) error {
	if outer, ok := errors.AsType[*url.Error](err); ok {
		return outer.Err
	}
	return err
}
