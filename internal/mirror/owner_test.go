package mirror

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cespare/xxhash/v2"
	"golang.org/x/text/unicode/norm"

	"github.com/tacnode/tacnode"
)

// tree maps paths to content. One that ends in a slash is an empty folder.
type tree map[string]string

var (
	ownersTime = time.Unix(1e9, 123456789)
	request    = tacnode.Request{Owner: "alice", Data: "f"}
)

// owner offers files as the folder f. Those that start with #! have the run bit.
type owner struct {
	files tree
	// salt goes into each version.
	salt string
	// limit is the most files in a grant, and cutAfter how many bytes pass, unless they are 0.
	limit, cutAfter int
	// instead is sent in place of what was signed for, and failing ends a file.
	instead tree
	failing map[string]error
	// tamper changes a grant, and midway is called before its first file comes.
	tamper func(*tacnode.FolderGrant)
	midway func()

	requests, grants, sent int
}

func (o *owner) GetFolder(_ context.Context, request tacnode.FolderRequest) (*tacnode.FolderDownload, error) {
	o.requests++
	grant, stream, have := tacnode.FolderGrant{Complete: true}, &ownerStream{owner: o}, map[tacnode.Version]bool{}
	for _, version := range request.Have {
		have[version] = true
	}
	for _, at := range slices.Sorted(maps.Keys(o.files)) {
		content, spelled := o.files[at], "f/"+strings.TrimSuffix(at, "/")
		file := tacnode.FolderFile{Version: tacnode.Version(xxhash.Sum64String(o.salt + at + "\x00" + content)), Resource: tacnode.Resource{
			Name: tacnode.DataName(norm.NFC.String(spelled)), Spelled: spelled, Size: int64(len(content)), Modified: ownersTime,
			SHA256:     tacnode.Hash(fmt.Sprintf("%x", sha256.Sum256([]byte(content)))),
			Executable: strings.HasPrefix(content, "#!"), EmptyFolder: strings.HasSuffix(at, "/"),
		}}
		switch {
		case have[file.Version]:
			delete(have, file.Version)
			continue
		case o.limit > 0 && len(grant.Files) == o.limit:
			grant.More = true
			continue
		case request.Resume.SHA256 == file.SHA256:
			file.Offset, request.Resume = request.Resume.Offset, tacnode.Resume{}
		}
		if other, ok := o.instead[at]; ok {
			content = other
		}
		grant.Files, stream.rest = append(grant.Files, file), append(stream.rest, sentFile{content[file.Offset:], o.failing[at]})
	}
	if grant.Outdated = slices.Collect(maps.Keys(have)); len(grant.Files) > 0 {
		o.grants++
		grant.Receipt.ID = tacnode.ReceiptID(fmt.Sprint(o.grants))
	}
	if o.tamper != nil {
		o.tamper(&grant)
	}
	return &tacnode.FolderDownload{FolderGrant: grant, FileStream: stream}, nil
}

type sentFile struct {
	content string
	err     error
}

type ownerStream struct {
	*owner
	sentFile
	rest []sentFile
}

func (s *ownerStream) Next() error {
	if s.midway != nil {
		s.midway()
		s.midway = nil
	}
	if s.sent += len(s.content); len(s.rest) == 0 {
		return io.EOF
	}
	s.sentFile, s.rest = s.rest[0], s.rest[1:]
	return nil
}

func (s *ownerStream) Read(p []byte) (int, error) {
	switch {
	case s.content == "" && s.err != nil:
		return 0, s.err
	case s.content == "":
		return 0, io.EOF
	case s.cutAfter > 0 && s.sent == s.cutAfter:
		return 0, tacnode.ErrUnreachable
	case s.cutAfter > 0:
		p = p[:min(len(p), s.cutAfter-s.sent)]
	}
	n := copy(p, s.content)
	s.content, s.sent = s.content[n:], s.sent+n
	return n, nil
}

func (*ownerStream) Close() error { return nil }

// setup is an owner, and a mirror of it on a fake disk.
type setup struct {
	*testing.T
	*owner
	disk      *fakeDisk
	overwrite bool
	following *Following
}

func newSetup(t *testing.T, files tree) *setup {
	return &setup{T: t, owner: &owner{files: files}, disk: newFakeDisk(false)}
}

// onBothDisks runs a test on a disk that heeds case, and on one that does not.
func onBothDisks(t *testing.T, name string, test func(*setup)) {
	for _, caseBlind := range []bool{false, true} {
		t.Run(fmt.Sprintf("%s/caseBlind=%t", name, caseBlind), func(t *testing.T) {
			test(&setup{T: t, owner: &owner{}, disk: newFakeDisk(caseBlind)})
		})
	}
}

func (s *setup) try() (Result, error) {
	s.requests, s.sent = 0, 0
	return s.mirror().Update(s.Context(), request)
}

func (s *setup) mirror() Mirror {
	return Mirror{Source: s.owner, Disk: s.disk, Store: fakeStore{s.disk}, Dir: "dir", Overwrite: s.overwrite, Following: s.following}
}

// update wants success, with all of it durable, and just these names skipped.
func (s *setup) update(skipped ...string) Result {
	s.Helper()
	result, err := s.try()
	if err != nil {
		s.Fatal(err)
	}
	var got []string
	for _, item := range result.Skipped {
		got = append(got, strings.TrimPrefix(string(item.Data), "f/"))
	}
	if !slices.Equal(got, skipped) {
		s.Fatalf("skipped %q, want %q", result.Skipped, skipped)
	}
	s.disk.top.walk(".", func(at string, n *inode) {
		if n.unsynced && !isPartial(at) {
			s.Errorf("%s is not durable", at)
		}
	})
	return result
}

func (s *setup) want(want tree) {
	s.Helper()
	if got := s.disk.tree(); !maps.Equal(got, want) {
		s.Fatalf("the disk has %.60q, want %.60q", got, want)
	}
}

// wantSettled wants another update to be one request that brings nothing.
func (s *setup) wantSettled() {
	s.Helper()
	before, grants := s.disk.tree(), s.grants
	if result := s.update(); s.requests != 1 || s.grants != grants || !result.Complete {
		s.Errorf("%d requests and %d grants, though nothing has changed", s.requests, s.grants-grants)
	}
	s.want(before)
}
