package request

import (
	"context"
	"encoding/hex"
	"errors"
	"io"
	"iter"
	"slices"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/browse"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/node/internal/pathproof"
	"github.com/tacnode/tacnode/p2p"
)

// ServePart answers a question about a look that is open: for a page, a file, or some thumbnails.
func (ls *Looks) ServePart(ctx context.Context, stream *p2p.Stream) error {
	var ask pb.PartAsk
	if err := stream.Receive(&ask, limits.QuestionBytes, limits.Idle); err != nil {
		return err
	}
	l, files := ls.find(stream.Peer(), ask.GetToken()), ask.GetFiles()
	if l == nil {
		return stream.Send(partFailure(errLookEnded))
	}
	stream.Welcome()
	if page := ask.GetPage(); page != nil {
		r, err := browse.Check(l.in.Data, tacnode.BrowseRequest{
			Look: l.id(), Folder: tacnode.DataName(page.GetFolder()), Search: page.GetSearch(), Sort: tacnode.Order(page.GetSort()),
			Descending: page.GetDescending(), Offset: int(page.GetOffset()), Limit: int(page.GetLimit()),
		})
		if err != nil {
			return err
		}
		return stream.Send(l.page(ctx, r))
	}
	for _, file := range files {
		r, err := browse.CheckRead(l.in.Data, tacnode.ReadRequest{Name: tacnode.DataName(file.GetName()), Form: tacnode.Form(file.GetForm()), Offset: file.GetOffset(), Length: file.GetLength()})
		if err != nil || r.Form == tacnode.FormDownload || len(files) > limits.Prefetched || (len(files) > 1 && r.Form != tacnode.FormThumbnail) {
			return errors.Join(err, pathproof.ErrOutOfTurn)
		} else if err := l.sendFile(ctx, stream, r); err != nil {
			return err
		}
	}
	return nil
}

// partFailure is all that a requester is told of an error.
func partFailure(err error) *pb.Part {
	switch {
	case errors.Is(err, errLookEnded):
		return &pb.Part{Answer: pb.PartAnswer_PART_ANSWER_ENDED}
	case errors.Is(err, tacnode.ErrNotFound) || errors.Is(err, errWithdrawn):
		return &pb.Part{Answer: pb.PartAnswer_PART_ANSWER_REFUSED}
	case errors.Is(err, errors.ErrUnsupported):
		return &pb.Part{Answer: pb.PartAnswer_PART_ANSWER_NO_PREVIEW}
	}
	return &pb.Part{Answer: pb.PartAnswer_PART_ANSWER_TRY_LATER}
}

// refusal is the error for what a sight does not show.
func (s *sight) refusal() error {
	if s.undecided >= 0 {
		return tacnode.ErrTryLater
	}
	return errWithdrawn
}

func (l *look) page(ctx context.Context, r tacnode.BrowseRequest) *pb.Part {
	for range limits.Redecisions {
		s, err := l.current(ctx)
		if err != nil {
			return partFailure(err)
		} else if len(s.groups) == 0 {
			return partFailure(s.refusal())
		}
		page, err := l.looks.pages.Page(ctx, r, s.stamp, l.files(ctx, s))
		if err == nil && page.Total == 0 {
			err = s.checkPresent(ctx, r.Folder)
		}
		if err != nil {
			return partFailure(err)
		} else if s.result.Stands() { // Else the files may be newer than the verdicts.
			return wirePage(page)
		}
	}
	return partFailure(tacnode.ErrTryLater)
}

// checkPresent keeps a folder that is unavailable from passing for empty.
func (s *sight) checkPresent(ctx context.Context, folder tacnode.DataName) error {
	away, err := s.unavailable(ctx)
	if slices.ContainsFunc(away, func(e entry) bool { return !e.hidden && e.Name.Covers(folder) }) {
		return tacnode.ErrTryLater
	}
	return err
}

func (l *look) files(ctx context.Context, s *sight) browse.Files {
	return func(under tacnode.DataName) iter.Seq2[browse.File, error] {
		return func(yield func(browse.File, error) bool) {
			versionOf := s.Signer.Versions()
			for file, err := range s.library.Walk(ctx, under, "") {
				var g *group
				if err == nil {
					g, err = l.shows(ctx, s, file)
				}
				if (err != nil || g != nil) && !yield(browse.File{Resource: file, Version: versionOf(file)}, err) {
					return
				}
			}
		}
	}
}

func wirePage(page tacnode.BrowsePage) *pb.Part {
	part := &pb.Part{Answer: pb.PartAnswer_PART_ANSWER_GRANTED, Total: uint32(page.Total), Files: page.Files, Size: page.Size, View: uint64(page.View)}
	for _, e := range page.Entries {
		part.Entries = append(part.Entries, &pb.PartEntry{
			Name: string(e.Name), Folder: e.Kind == tacnode.KindFolder, Size: e.Size, ModifiedSeconds: e.Modified.Unix(),
			Version: uint64(e.Version), Files: e.Files, Cover: string(e.Cover),
		})
	}
	return part
}

// check returns a file's group while the look shows it.
func (l *look) check(ctx context.Context, name tacnode.DataName) (*group, error) {
	s, err := l.current(ctx)
	if err != nil {
		return nil, err
	}
	g, err := l.shows(ctx, s, tacnode.Resource{Name: name})
	if err == nil && g == nil {
		err = s.refusal()
	}
	return g, err
}

// openFile looks for the data last, and what is missing gets the same answer as what is forbidden.
func (l *look) openFile(ctx context.Context, r tacnode.ReadRequest) (_ *tacnode.Content, file tacnode.Resource, _ error) {
	if _, err := l.check(ctx, r.Name); err != nil {
		return nil, file, err
	}
	file, opened, err := l.looks.library.Get(ctx, r.Name)
	if errors.Is(err, tacnode.ErrNotFound) {
		if s, failure := l.current(ctx); failure == nil {
			err = s.refusal()
		}
	}
	if err != nil {
		return nil, file, err
	}
	content, err := browse.Read(ctx, l.looks.previews, browse.File{Resource: file, Version: l.looks.Signer.Versions()(file)}, opened, r)
	return content, file, err
}

// sendFile writes a Part and its bytes. It checks the decision again after the file is open, and before each chunk.
func (l *look) sendFile(ctx context.Context, stream *p2p.Stream, r tacnode.ReadRequest) error {
	looked, _ := l.looks.Changes.Next()
	content, file, err := l.openFile(ctx, r)
	if err != nil {
		return stream.Send(partFailure(err))
	}
	defer func() { _ = content.Close() }()
	if err := l.logGain(ctx, r.Name, content.Version); err != nil {
		return stream.Send(partFailure(err))
	}
	holds := func() (*group, error) {
		if err := l.looks.stillServed(ctx, r.Name, &looked); err != nil {
			return nil, err
		}
		return l.check(ctx, r.Name)
	}
	g, err := holds()
	if err != nil {
		return stream.Send(partFailure(err))
	}
	part := &pb.Part{Answer: pb.PartAnswer_PART_ANSWER_GRANTED, Type: content.Type, Size: content.Size, Version: uint64(content.Version)}
	if !r.Form.IsPreview() && slices.Contains(g.Obligations, tacnode.Obligation(tacnode.NoReshare)) {
		part.Sha256, _ = hex.DecodeString(string(file.SHA256)) // the library made it
	}
	if err := stream.Send(part); err != nil {
		return err
	}
	chunk := make([]byte, min(content.Length, limits.ChunkBytes))
	for left := content.Length; left > 0; left -= int64(len(chunk)) {
		chunk = chunk[:min(left, limits.ChunkBytes)]
		if _, err := io.ReadFull(content, chunk); err != nil {
			return err
		}
		if left < content.Length {
			if _, err := holds(); err != nil || l.looks.find(l.in.Requester, l.token[:]) == nil {
				return errors.Join(err, errWithdrawn)
			}
		}
		if _, err := stream.Write(chunk); err != nil {
			return err
		}
	}
	return nil
}
