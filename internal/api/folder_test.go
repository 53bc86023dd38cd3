package api

import (
	"context"
	"errors"
	"io"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
)

// folderFake gives files, and then ends in end.
type folderFake struct {
	Service
	io.Reader
	asked tacnode.FolderRequest
	grant tacnode.FolderGrant
	files []io.Reader
	end   error
}

func (f *folderFake) GetFolder(_ context.Context, request tacnode.FolderRequest) (*tacnode.FolderDownload, error) {
	f.asked = request
	return &tacnode.FolderDownload{FolderGrant: f.grant, FileStream: f}, nil
}

func (f *folderFake) Next() error {
	if len(f.files) == 0 {
		return f.end
	}
	f.Reader, f.files = f.files[0], f.files[1:]
	return nil
}

func (*folderFake) Close() error { return nil }

func getFolder(t *testing.T, service *folderFake, request tacnode.FolderRequest) (_ *tacnode.FolderDownload, cut func()) {
	t.Helper()
	server, conn := serve(t, service)
	folder, err := GetFolder.Do(t.Context(), conn, request)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { folder.Close() })
	return folder, server.CloseClientConnections
}

func wantNext(t *testing.T, files tacnode.FileStream, content string, end error) {
	t.Helper()
	if err := files.Next(); err != nil {
		t.Fatal(err)
	}
	if got, err := io.ReadAll(files); string(got) != content || !errors.Is(err, end) {
		t.Fatalf("got %.20q and %v, want %.20q and %v", got, err, content, end)
	}
}

func TestAFolderComesAsItWasGranted(t *testing.T) {
	large := strings.Repeat("0\n{", copyBufferBytes)
	service := &folderFake{end: io.EOF, grant: tacnode.FolderGrant{
		Receipt: tacnode.Receipt{ID: "id", Purposes: []tacnode.Purpose{"general"}, Obligations: []tacnode.Obligation{"notify"}, Signed: []byte{1}},
		Secret:  []byte{2}, Outdated: []tacnode.Version{1<<64 - 1, 3}, More: true, Complete: true,
		LeftOut: []tacnode.LeftOut{{Data: "f/x", Cause: tacnode.LeftOutConsent}},
		Files:   make([]tacnode.FolderFile, 5),
	}, files: []io.Reader{
		strings.NewReader(large), strings.NewReader(""), failingAfter("half", tacnode.ErrTryLater), strings.NewReader(large), strings.NewReader("last"),
	}}
	service.grant.Files[0] = tacnode.FolderFile{Version: 1<<64 - 2, Offset: 4, Resource: tacnode.Resource{
		Name: "f/é", Spelled: "f/e\u0301", Size: 5, Modified: time.Unix(1e9, 1).UTC(), Executable: true,
	}}
	request := tacnode.FolderRequest{Request: tacnode.Request{Data: "f"}, Have: []tacnode.Version{1<<64 - 1, 0}, AskFirst: true}
	folder, _ := getFolder(t, service, request)
	if !reflect.DeepEqual(folder.FolderGrant, service.grant) || !reflect.DeepEqual(service.asked, request) {
		t.Errorf("asked %+v, and got %+v", service.asked, folder.FolderGrant)
	}
	wantNext(t, folder, large, nil)
	wantNext(t, folder, "", nil)
	wantNext(t, folder, "half", tacnode.ErrTryLater)
	if err := folder.Next(); err != nil { // this file is passed over
		t.Fatal(err)
	}
	wantNext(t, folder, "last", nil)
	if err := folder.Next(); !errors.Is(err, io.EOF) {
		t.Errorf("after the last file: %v", err)
	}
}

func TestACutFolderNeverLooksWhole(t *testing.T) {
	for name, test := range map[string]struct {
		file            io.Reader
		end, read, next error
	}{
		"inside a file":   {failingAfter("some", tacnode.ErrUnreachable), io.EOF, tacnode.ErrUnreachable, tacnode.ErrUnreachable},
		"between two":     {strings.NewReader("some"), tacnode.ErrRefused, nil, tacnode.ErrRefused},
		"with no failure": {strings.NewReader("some"), io.EOF, nil, tacnode.ErrUnreachable},
	} {
		t.Run(name, func(t *testing.T) {
			service := &folderFake{grant: tacnode.FolderGrant{Files: make([]tacnode.FolderFile, 2)}, files: []io.Reader{test.file}, end: test.end}
			folder, _ := getFolder(t, service, tacnode.FolderRequest{})
			wantNext(t, folder, "some", test.read)
			if err := folder.Next(); !errors.Is(err, test.next) {
				t.Errorf("got %v", err)
			}
		})
	}
}

func TestAFolderThatStallsHandsOverWhatCame(t *testing.T) {
	rest, feed := io.Pipe()
	defer feed.Close()
	service := &folderFake{grant: tacnode.FolderGrant{Files: make([]tacnode.FolderFile, 2)}, files: []io.Reader{
		strings.NewReader("first"), io.MultiReader(strings.NewReader("start"), rest),
	}, end: io.EOF}
	folder, cut := getFolder(t, service, tacnode.FolderRequest{})
	wantNext(t, folder, "first", nil)
	if _, err := io.CopyN(io.Discard, folder, 1); !errors.Is(err, io.EOF) {
		t.Fatalf("past the end of a file: %v", err)
	}
	if err := folder.Next(); err != nil {
		t.Fatal(err)
	}
	if _, err := io.CopyN(io.Discard, folder, int64(len("start"))); err != nil {
		t.Fatal(err)
	}
	cut()
	if _, err := io.ReadAll(folder); !errors.Is(err, tacnode.ErrNoDaemon) {
		t.Errorf("got %v", err)
	}
}
