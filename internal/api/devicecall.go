package api

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
)

// deviceCall is one call of a device, and its entry in the log. Only the call's handler uses it.
type deviceCall struct {
	log   ChangeLog
	paths func() []string
	// change has a Seq once it is in the log.
	change  tacnode.DeviceChange
	failure string
	// idle is set if the call has turned out to change nothing.
	idle bool
}

type deviceCallKey struct{}

func callOf(ctx context.Context) *deviceCall {
	call, _ := ctx.Value(deviceCallKey{}).(*deviceCall)
	return call
}

// begin logs the call before it is carried out, so that no crash and no full disk leaves a change unlogged.
func (c *deviceCall) begin(route Route, w http.ResponseWriter, r *http.Request) error {
	c.change = tacnode.DeviceChange{Call: strings.TrimPrefix(route.Path, "/v1/"), Outcome: tacnode.ChangeBegun}
	words := []string{c.change.Call}
	if route.Request.Media == mediaJSON {
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxRequestBytes))
		if err != nil {
			return tacnode.Errorf(tacnode.ErrInvalid, "the request to %s cannot be read: %v", route.Path, err)
		}
		r.Body = io.NopCloser(bytes.NewReader(body))
		in := reflect.New(route.Request.Type)
		if json.Unmarshal(body, in.Interface()) == nil { // else the route says what is wrong
			read, isRead := reflect.TypeAssert[*tacnode.ReadRequest](in)
			if words = inWords(words, "", in); slices.Contains(words, "dry_run") || (isRead && read.Form != tacnode.FormDownload) {
				return nil
			}
		}
	} else if data := r.URL.Query().Get("data"); data != "" {
		words = inWords(words, "data", reflect.ValueOf(data))
	}
	return c.write(r.Context(), words)
}

func (c *deviceCall) write(ctx context.Context, words []string) error {
	c.change.Text = cut(strings.Join(words, " "), limits.ChangeBytes)
	if err := c.log.Write(ctx, &c.change); err != nil {
		return fmt.Errorf("nothing was changed, since the node cannot write its log: %w", err)
	}
	return nil
}

// finish notes how the call has ended. If that cannot be written, the entry stays as begun.
func (c *deviceCall) finish(ctx context.Context) {
	ctx = context.WithoutCancel(ctx)
	switch {
	case c.change.Seq == 0:
		return
	case c.idle:
		_ = c.log.Discard(ctx, &c.change)
		return
	}
	const shown = 5
	for _, files := range []struct {
		verb  string
		names []tacnode.DataName
	}{{"stored", c.change.Stored}, {"removed", c.change.Removed}} {
		if count := len(files.names); count > 0 {
			c.change.Text += " " + inWords(nil, files.verb, reflect.ValueOf(files.names[:min(count, shown)]))[0]
			if count > shown {
				c.change.Text += ",…"
			}
		}
	}
	if c.change.Outcome = tacnode.ChangeDone; c.failure != "" {
		c.change.Outcome, c.change.Text = tacnode.ChangeFailed, c.change.Text+": "+cut(c.failure, limits.LoggedExplanation)
	}
	_ = c.log.Write(ctx, &c.change)
}

// note adds to the entry, once the call has ended.
func (c *deviceCall) note(name, text string) { c.change.Text += " " + name + "=" + word(text) }

// noteFile adds a file of an upload to the entry. A full entry is followed by another, so that no name hides behind many.
func (c *deviceCall) noteFile(upload tacnode.Upload) {
	if len(c.change.Stored)+len(c.change.Removed) >= limits.ChangeNames && c.change.More == 0 {
		next := tacnode.DeviceChange{Call: c.change.Call, Text: c.change.Text, Outcome: tacnode.ChangeBegun}
		if ctx := context.Background(); c.log.Write(ctx, &next) == nil {
			c.finish(ctx)
			c.change = next
		}
	}
	name := tacnode.DataName(cut(string(upload.Name), limits.ChangeBytes))
	switch {
	case len(c.change.Stored)+len(c.change.Removed) >= limits.ChangeNames:
		c.change.More++
	case upload.Remove:
		c.change.Removed = append(c.change.Removed, name)
	default:
		c.change.Stored = append(c.change.Stored, name)
	}
}

// noteFailure is told of each failure before it is sent. For a device, it takes the node's paths out.
func noteFailure(ctx context.Context, failure *Failure) {
	if call := callOf(ctx); call != nil {
		if failure.Message == errDaemonStopped.Error() {
			*failure, _ = failureOf(tacnode.Errorf(tacnode.ErrUnreachable, "the call was cut off before it had finished: try again"))
		}
		failure.Message = withoutPaths(failure.Message, call.paths())
		call.failure = failure.Message
	}
}

// unlogged names the fields of requests that are secret, or of no use to a reader.
var unlogged = []string{"code", "have", "resume", "no_impact", "ask_first", "agreed", "agreements", "look"}

// inWords appends what is set in a value, as name=value with the names that it has in JSON.
func inWords(words []string, name string, value reflect.Value) []string {
	if value = reflect.Indirect(value); !value.IsValid() || value.IsZero() {
		return words
	}
	_, prints := reflect.TypeAssert[fmt.Stringer](value)
	switch kind := value.Kind(); {
	case kind == reflect.Bool:
		return append(words, name)
	case kind == reflect.Struct && !prints:
		for field, part := range value.Fields() {
			if tag, _, _ := strings.Cut(field.Tag.Get("json"), ","); field.IsExported() && !slices.Contains(unlogged, tag) {
				words = inWords(words, strings.Trim(name+"."+tag, "."), part)
			}
		}
		return words
	case kind != reflect.Slice:
		return append(words, name+"="+word(fmt.Sprint(value.Interface())))
	case value.Type().Elem().Kind() == reflect.Uint8:
		return append(words, name+"="+word(string(value.Bytes())))
	}
	var texts []string
	for i := range min(value.Len(), limits.ChangeBytes) {
		if item := value.Index(i); item.Kind() == reflect.String {
			texts = append(texts, word(item.String()))
		} else {
			words = inWords(words, fmt.Sprintf("%s.%d", name, i+1), item)
		}
	}
	if texts == nil {
		return words
	}
	return append(words, name+"="+strings.Join(texts, ","))
}

// word quotes a text that could pass for several.
func word(text string) string {
	quoted := strconv.Quote(cut(text, limits.ChangeBytes/2))
	if bare := quoted[1 : len(quoted)-1]; bare == text && !strings.ContainsAny(text, " ,=") {
		return text
	}
	return quoted
}

func cut(text string, most int) string {
	if len(text) <= most {
		return text
	}
	for most > 0 && !utf8.RuneStart(text[most]) {
		most--
	}
	return text[:most] + "…"
}
