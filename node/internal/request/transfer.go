package request

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"google.golang.org/protobuf/encoding/protodelim"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/node/internal/decide"
	"github.com/tacnode/tacnode/policy"
)

// frame is the varint before each piece of a file's content. A file has at least one,
// and ends at its size or at a frame that withdraws it.
type frame uint64

const (
	frameTryLater frame = iota
	frameRefused
	// frameData plus a length comes before that many bytes.
	frameData
)

// manifestSize is what a file counts for against [limits.ManifestBytes].
func manifestSize(r tacnode.Resource) int {
	const rest = 80
	return len(r.Name) + len(r.Spelled) + rest
}

// Send writes the manifest, and then the files back to back.
func (f *folder) Send(ctx context.Context, w io.Writer) error {
	if len(f.files) == 0 {
		return nil
	}
	s := &sender{granted: f, now: f.view, decided: f.Now(), same: map[[2]*group]bool{}, out: bufio.NewWriterSize(w, limits.ChunkBytes), chunk: make([]byte, limits.ChunkBytes)}
	resumed := slices.IndexFunc(f.files, func(r tacnode.Resource) bool { return f.in.resumeAt(r) > 0 })
	offsets := map[int]int64{resumed: f.in.Ask.GetResumeOffset()}
	for i, r := range f.files {
		file := &pb.File{
			Name: string(r.Name), Size: r.Size, Version: f.versions[i], Offset: offsets[i], Spelled: r.Spelled,
			ModifiedSeconds: r.Modified.Unix(), ModifiedNanoseconds: uint32(r.Modified.Nanosecond()), Executable: r.Executable, EmptyFolder: r.EmptyFolder,
		}
		file.Sha256, _ = hex.DecodeString(string(r.SHA256)) // the receipt has been signed with it
		if _, err := protodelim.MarshalTo(s.out, file); err != nil {
			return err
		}
	}
	if err := s.out.Flush(); err != nil { // The requester checks the receipt meanwhile.
		return err
	}
	for i, r := range f.files {
		if err := s.send(ctx, r, offsets[i]); err != nil {
			return err
		}
	}
	return s.out.Flush()
}

// sender writes the content of a grant's files.
type sender struct {
	granted *folder
	// now is the view by the last decision, and decided its time.
	now     *view
	decided time.Time
	// same holds, for a group of now's and one of the grant's, whether they bind alike.
	same map[[2]*group]bool
	// logged is set once the log says that files were withdrawn.
	logged bool

	out   *bufio.Writer
	chunk []byte
}

// send writes one file. One that has changed or is barred by now is withdrawn.
func (s *sender) send(ctx context.Context, file tacnode.Resource, offset int64) error {
	var content io.Reader = bytes.NewReader(nil)
	looked, _ := s.granted.Changes.Next()
	if !file.EmptyFolder {
		present, opened, err := s.granted.library.Get(ctx, file.Name)
		if err != nil {
			return s.write(frameTryLater, nil)
		}
		defer func() { _ = opened.Close() }()
		if content = opened; offset > 0 {
			_, err = opened.Seek(offset, io.SeekStart)
		}
		if err != nil || present.SHA256 != file.SHA256 {
			return s.write(frameTryLater, nil)
		}
	}
	for left := file.Size - offset; ; {
		data := s.chunk[:min(left, limits.ChunkBytes)]
		if readExactly(content, data) != nil || (!file.EmptyFolder && s.granted.stillServed(ctx, file.Name, &looked) != nil) {
			return s.write(frameTryLater, nil)
		}
		verdict, err := s.check(ctx, file)
		if err != nil {
			return err
		} else if verdict != frameData {
			return s.write(verdict, nil)
		}
		if left -= int64(len(data)); left == 0 {
			return s.write(frameData, data)
		} else if err := s.write(frameData, data); err != nil {
			return err
		}
	}
}

// stillServed fails once an open file has lost its name: it was removed, moved or excluded.
// It looks only if there have been changes since looked, which it brings up to date.
func (o *Owner) stillServed(ctx context.Context, name tacnode.DataName, looked *uint64) error {
	changes, _ := o.Changes.Next()
	if changes == *looked {
		return nil
	}
	*looked = changes
	_, content, err := o.library.Get(ctx, name)
	if err != nil {
		return err
	}
	return content.Close()
}

// isOutdated reports whether a transfer must be decided again: the policy or the edges have changed, or a minute has passed.
func (o *Owner) isOutdated(result *decide.Result, decided time.Time) bool {
	return !result.Stands() || o.Now().Sub(decided).Abs() >= limits.Recheck
}

// decideAgain decides as the rules are now, with the paths of an earlier result.
func (o *Owner) decideAgain(ctx context.Context, in Incoming, earlier *decide.Result) (*decide.Result, error) {
	session := o.decider.Begin(decide.Shown{Earlier: earlier.Paths}, limits.TransferSearch)
	return session.Decide(ctx, func(rules *policy.Policy) decide.Questions { return o.actions[in.Action].Questions(rules, in) })
}

// readExactly is io.ReadFull, but keeps an error that comes with the last bytes.
func readExactly(r io.Reader, data []byte) error {
	for len(data) > 0 {
		count, err := r.Read(data)
		if data = data[count:]; err != nil && (len(data) > 0 || !errors.Is(err, io.EOF)) {
			return err
		}
	}
	return nil
}

func (s *sender) write(kind frame, data []byte) error {
	_, _ = s.out.Write(binary.AppendUvarint(s.out.AvailableBuffer(), uint64(kind)+uint64(len(data)))) // the next write fails too
	_, err := s.out.Write(data)
	return err
}

// check returns frameData if a file may still go, under the obligations in the receipt. It
// decides again once the policy or the edges have changed, and every minute. A yes is read each time.
func (s *sender) check(ctx context.Context, file tacnode.Resource) (frame, error) {
	f := s.granted
	if f.isOutdated(s.now.result, s.decided) {
		if err := s.decideAgain(ctx); err != nil {
			return 0, err
		}
	}
	if s.now == f.view && !needsConsent(f.groupOf(file.Name).Verdict) {
		return frameData, nil
	}
	e, err := s.now.see(ctx, file)
	switch {
	case err != nil:
		return 0, err
	case e.group != nil && !e.hidden && s.bindAlike(ctx, e.group, f.groupOf(file.Name)):
		return frameData, nil
	case e.group != nil || !s.now.complete:
		s.logWithdrawal(ctx, file, tacnode.ReasonUndecided)
		return frameTryLater, nil
	}
	s.logWithdrawal(ctx, file, tacnode.ReasonDenied)
	return frameRefused, nil
}

func (s *sender) decideAgain(ctx context.Context) error {
	if err := s.out.Flush(); err != nil {
		return err
	}
	f := s.granted
	s.decided, s.same = f.Now(), map[[2]*group]bool{}
	result, err := f.decideAgain(ctx, f.in, f.result)
	if err == nil {
		s.now, err = f.newView(ctx, f.in, result)
	}
	return err
}

func (s *sender) bindAlike(ctx context.Context, now, then *group) bool {
	same, found := s.same[[2]*group{now, then}]
	if !found {
		terms, err := s.granted.termsOf(ctx, now.Obligations)
		same = err == nil && setOf(now.Obligations, terms) == s.granted.offers[then].set
		s.same[[2]*group{now, then}] = same
	}
	return same
}

// logWithdrawal tells the owner, once, that the receipt names files that did not go.
func (s *sender) logWithdrawal(ctx context.Context, file tacnode.Resource, reason tacnode.Reason) {
	if s.logged {
		return
	}
	s.logged = true
	d := s.granted.describe(s.granted.example.place)
	decide.Refuse(&d, reason, fmt.Sprintf("while it was being sent, the grant stopped holding for %q, and perhaps for files after it", file.Name))
	_ = s.granted.journal.Record(ctx, d, nil) // a refusal stands whether or not it can be logged
}
