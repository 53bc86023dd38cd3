package api

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"reflect"
	"slices"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
)

// deviceService is a Service as one device sees it.
type deviceService struct {
	Service
	log   ChangeLog
	paths func() []string
}

// Status replaces whole warnings, since the cause of a folder's trouble may name further paths.
func (s deviceService) Status(ctx context.Context) (tacnode.Status, error) {
	status, err := s.Service.Status(ctx)
	paths, count := s.paths(), len(status.Warnings)
	status.Warnings = slices.DeleteFunc(status.Warnings, func(warning string) bool { return withoutPaths(warning, paths) != warning })
	if len(status.Warnings) < count {
		status.Warnings = append(status.Warnings, "Something on the node's disk needs attention: run tacnode status on the node itself.")
	}
	return status, err
}

// Watch leaves out the folders that the node follows.
func (s deviceService) Watch(ctx context.Context) (<-chan tacnode.Event, error) {
	events, err := s.Service.Watch(ctx)
	if err != nil {
		return nil, err
	}
	shown := make(chan tacnode.Event)
	go func() {
		defer close(shown)
		for event := range events {
			if event.Kind == tacnode.EventFollow {
				continue
			}
			select {
			case shown <- event:
			case <-ctx.Done():
			}
		}
	}()
	return shown, nil
}

func (s deviceService) DeviceLog(ctx context.Context, filter tacnode.DeviceLogFilter) ([]tacnode.DeviceChange, error) {
	name, id := s.log.Device()
	if filter.Device.Key() != name.Key() && string(filter.Device) != string(id) {
		return nil, tacnode.Errorf(tacnode.ErrRefused, "this device is %s, and may see only its own changes: for another's, ask on the node itself", name)
	}
	filter.Device = tacnode.Name(id)
	return s.Service.DeviceLog(ctx, filter)
}

func (s deviceService) ExportLog(ctx context.Context, w io.Writer, export tacnode.LogExport) error {
	_, export.Device = s.log.Device()
	return s.Service.ExportLog(ctx, w, export)
}

func (s deviceService) Upload(ctx context.Context, uploads iter.Seq2[tacnode.Upload, error]) (tacnode.Uploaded, error) {
	call := callOf(ctx)
	return s.Service.Upload(ctx, func(yield func(tacnode.Upload, error) bool) {
		for upload, err := range uploads {
			if err == nil {
				call.noteFile(upload)
			}
			if !yield(upload, err) {
				return
			}
		}
	})
}

func (s deviceService) Send(ctx context.Context, request tacnode.SendRequest, content io.Reader) (tacnode.Sent, error) {
	call := callOf(ctx)
	call.change.Text = cut(strings.Join(inWords([]string{call.change.Call}, "", reflect.ValueOf(request.Request)), " "), limits.ChangeBytes)
	return s.Service.Send(ctx, request, content)
}

// These name in the log what the request does not: an entry that leaves the inbox, and whose code it was.

func (s deviceService) AnswerNotice(ctx context.Context, id tacnode.NoticeID, answer tacnode.Answer) (tacnode.Notice, error) {
	s.noteEntry(ctx, id)
	return s.Service.AnswerNotice(ctx, id, answer)
}

func (s deviceService) Allow(ctx context.Context, id tacnode.NoticeID, length tacnode.Duration) error {
	s.noteEntry(ctx, id)
	return s.Service.Allow(ctx, id, length)
}

func (s deviceService) noteEntry(ctx context.Context, id tacnode.NoticeID) {
	notices, _ := s.Inbox(ctx) // the answer itself reports a failure
	if at := slices.IndexFunc(notices, func(n tacnode.Notice) bool { return n.ID == id }); at >= 0 {
		callOf(ctx).note("entry", withoutPaths(notices[at].Text, s.paths()))
	}
}

func (s deviceService) UndoAnswer(ctx context.Context, undo tacnode.Undo) (tacnode.Undone, error) {
	answers, _ := s.StandingAnswers(ctx) // as for an entry
	if at := slices.IndexFunc(answers, func(a tacnode.StandingAnswer) bool { return a.ID == undo.ID }); at >= 0 {
		callOf(ctx).note("was", fmt.Sprint(answers[at].Answer, " to ", answers[at].Person))
	}
	return s.Service.UndoAnswer(ctx, undo)
}

func (s deviceService) Join(ctx context.Context, code string, name tacnode.Name) (tacnode.Contact, error) {
	contact, err := s.Service.Join(ctx, code, name)
	if err == nil {
		callOf(ctx).note("contact", string(contact.Name))
		callOf(ctx).note("id", string(contact.ID))
	}
	return contact, err
}

// gotNothing reports whether a request has ended before its grant. A follower's retries must not grow the log.
func gotNothing(err error) bool {
	return slices.ContainsFunc([]error{tacnode.ErrRefused, tacnode.ErrObligations, tacnode.ErrAwaitingConsent, tacnode.ErrTryLater, tacnode.ErrUnreachable},
		func(kind error) bool { return errors.Is(err, kind) })
}

// EditPolicy does not log a share that is refused so that the user can be asked: it comes again with the answer.
func (s deviceService) EditPolicy(ctx context.Context, edit tacnode.PolicyEdit) (tacnode.PolicyChange, error) {
	change, err := s.Service.EditPolicy(ctx, edit)
	callOf(ctx).idle = edit.Share != nil && edit.Share.AskFirst && errors.Is(err, tacnode.ErrInvalid)
	return change, err
}

func (s deviceService) Get(ctx context.Context, request tacnode.Request) (*tacnode.Download, error) {
	download, err := s.Service.Get(ctx, request)
	callOf(ctx).idle = gotNothing(err)
	return download, err
}

func (s deviceService) OpenLook(ctx context.Context, request tacnode.LookRequest) (tacnode.Look, error) {
	look, err := s.Service.OpenLook(ctx, request)
	callOf(ctx).idle = gotNothing(err) || (err == nil && (look.Own || look.ID == ""))
	return look, err
}

func (s deviceService) GetFolder(ctx context.Context, request tacnode.FolderRequest) (*tacnode.FolderDownload, error) {
	return loggedIfGot(ctx, request, s.Service.GetFolder)
}

func (s deviceService) UpdateFolder(ctx context.Context, request tacnode.FolderRequest) (*tacnode.FolderDownload, error) {
	return loggedIfGot(ctx, request, s.Service.UpdateFolder)
}

func loggedIfGot(ctx context.Context, request tacnode.FolderRequest, get func(context.Context, tacnode.FolderRequest) (*tacnode.FolderDownload, error)) (*tacnode.FolderDownload, error) {
	download, err := get(ctx, request)
	callOf(ctx).idle = gotNothing(err) || (err == nil && len(download.Files) == 0)
	return download, err
}
