package api

import (
	"context"
	"io"
	"iter"
	"net/http"
	"reflect"
	"strings"

	"github.com/tacnode/tacnode"
)

// feeding is the part of a Service that a device's daemon uses for the folders on its own disk.
type feeding interface {
	Feed(ctx context.Context, feed tacnode.Feed) (tacnode.FeedReply, error)
	FeedContent(ctx context.Context, uploads iter.Seq2[tacnode.Upload, error]) error
	Feeds(ctx context.Context) ([]tacnode.ServedFolder, error)
	StopFeed(ctx context.Context, data tacnode.DataName) (tacnode.ServedFolder, error)

	FindOwner(ctx context.Context, owner tacnode.Name, addrs []string) (tacnode.FollowedOwner, error)
	UpdateFolder(ctx context.Context, request tacnode.FolderRequest) (*tacnode.FolderDownload, error)
	WaitFolder(ctx context.Context, request tacnode.Request, view tacnode.Version, unchanged func()) (changed bool, _ error)
}

// Sought names an owner, and where they were last seen.
type Sought struct {
	Owner tacnode.Name `json:"owner"`
	Addrs []string     `json:"addrs,omitempty"`
}

// Viewed is a request for a folder, with the view of its last grant.
type Viewed struct {
	tacnode.Request
	View tacnode.Version `json:"view,string"`
}

// The lines of a wait's answer.
const lineUnchanged, lineChanged = "unchanged\n", "changed\n"

// The routes that a device's daemon uses.
var (
	Feed        = call("/v1/feeds/update", "From a device: tell of the changes in a folder on its disk", Service.Feed)
	FeedContent = Batch{declare(Route{
		Method: http.MethodPut, Path: "/v1/feeds/content", Summary: "From a device: send the files that the node has named as missing, each with its name and hash",
		Request: Body{Media: mediaParts, Type: reflect.TypeFor[tacnode.Upload]()}, Response: jsonOf[tacnode.Uploaded](),
		serve: serveBatch(func(s Service, ctx context.Context, uploads iter.Seq2[tacnode.Upload, error]) (tacnode.Uploaded, error) {
			return tacnode.Uploaded{}, s.FeedContent(ctx, uploads)
		}),
	})}
	Feeds    = query("/v1/feeds", "The copies of folders that the calling device feeds, and those that none does", Service.Feeds)
	StopFeed = call("/v1/feeds/stop", "From a device: stop serving a fed folder, and keep the copy",
		func(s Service, ctx context.Context, in Data) (tacnode.ServedFolder, error) {
			return s.StopFeed(ctx, in.Data)
		})

	FindOwner = call("/v1/follows/owner", "For a follower: who an owner is now",
		func(s Service, ctx context.Context, in Sought) (tacnode.FollowedOwner, error) {
			return s.FindOwner(ctx, in.Owner, in.Addrs)
		})
	UpdateFolder = folderDownload("/v1/follows/update", "For a follower: ask an owner for what is new in a folder", Service.UpdateFolder)
	WaitFolder   = Wait{archive("/v1/follows/wait", "For a follower: wait on an owner. The line `unchanged` comes once they say so, and `changed` when it is time to update",
		func(s Service, ctx context.Context, in Viewed, w io.Writer) error {
			changed, err := s.WaitFolder(ctx, in.Request, in.View, func() { _, _ = io.WriteString(w, lineUnchanged) }) // a caller who has left ends ctx
			if err == nil && changed {
				_, err = io.WriteString(w, lineChanged)
			}
			return err
		})}
)

// Wait is the route on which a follower waits.
type Wait struct{ archive Archive[Viewed] }

// Do waits.
func (w Wait) Do(ctx context.Context, conn *Conn, in Viewed, unchanged func()) (changed bool, _ error) {
	heard := &waitLines{unchanged: unchanged}
	err := w.archive.Do(ctx, conn, in, heard)
	return err == nil && strings.TrimPrefix(heard.text, lineUnchanged) == lineChanged, err
}

type waitLines struct {
	text      string
	unchanged func()
}

func (l *waitLines) Write(p []byte) (int, error) {
	told := strings.HasPrefix(l.text, lineUnchanged)
	if l.text += string(p); !told && strings.HasPrefix(l.text, lineUnchanged) {
		l.unchanged()
	}
	return len(p), nil
}

// CallingDevice returns the device that a call comes from, or "" if it is from none.
func CallingDevice(ctx context.Context) (id tacnode.PeerID) {
	if call := callOf(ctx); call != nil {
		_, id = call.log.Device()
	}
	return id
}

// LogFeed puts the changes of a feed into the calling device's log, as one upload. The service
// calls it before it makes them, and not for a feed that changes nothing.
func LogFeed(ctx context.Context, data tacnode.DataName, changes iter.Seq[tacnode.Upload]) error {
	call := callOf(ctx)
	call.change = tacnode.DeviceChange{Call: "feeds/update", Outcome: tacnode.ChangeBegun}
	if err := call.write(ctx, inWords([]string{call.change.Call}, "data", reflect.ValueOf(data))); err != nil {
		return err
	}
	for change := range changes {
		call.noteFile(change)
	}
	return nil
}
