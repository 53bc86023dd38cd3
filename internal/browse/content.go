package browse

import (
	"bytes"
	"context"
	"errors"
	"io"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/preview"
)

// CheckRead parses the name of a request in a look at root, and refuses what is out of range.
func CheckRead(root tacnode.DataName, r tacnode.ReadRequest) (_ tacnode.ReadRequest, err error) {
	switch {
	case !r.Form.IsPreview() && r.Form != tacnode.FormOriginal && r.Form != tacnode.FormDownload:
		return r, tacnode.Errorf(tacnode.ErrInvalid, "there is no form %.40q: ask for thumbnail, screen, original or download", r.Form)
	case r.Length < 0 || (r.Form != tacnode.FormOriginal && (r.Offset != 0 || r.Length != 0)):
		return r, tacnode.Errorf(tacnode.ErrInvalid, "only the original has ranges, and their length is not negative")
	case r.Name == "":
		return r, tacnode.Errorf(tacnode.ErrInvalid, "name the file to read")
	}
	r.Name, err = Within(root, r.Name)
	return r, err
}

// Range returns the part of a file of some size that a request chooses.
func Range(r tacnode.ReadRequest, size int64) (offset, length int64) {
	if offset = min(r.Offset, size); offset < 0 {
		offset = max(0, size+offset)
	}
	if length = size - offset; r.Length > 0 {
		length = min(length, r.Length)
	}
	return offset, length
}

// Read returns what a request asks of an open file, and takes over closing that.
func Read(ctx context.Context, previews *preview.Previews, file File, opened io.ReadSeekCloser, r tacnode.ReadRequest) (*tacnode.Content, error) {
	if r.Form.IsPreview() {
		defer func() { _ = opened.Close() }()
		made, err := previews.Of(ctx, file.Resource, opened, r.Form)
		if err != nil {
			return nil, err
		}
		return Preview(made, file.Version), nil
	}
	head := make([]byte, min(file.Size, HeadBytes))
	offset, length := Range(r, file.Size)
	_, err := io.ReadFull(opened, head)
	if err == nil {
		_, err = opened.Seek(offset, io.SeekStart)
	}
	if err != nil {
		return nil, errors.Join(err, opened.Close())
	}
	info := tacnode.ContentInfo{Type: TypeOf(head), Size: file.Size, Offset: offset, Length: length, Ranges: r.Form == tacnode.FormOriginal, Version: file.Version}
	return &tacnode.Content{ContentInfo: info, ReadCloser: Closing(io.LimitReader(opened, length), opened)}, nil
}

// Preview returns a preview as content.
func Preview(made []byte, version tacnode.Version) *tacnode.Content {
	size := int64(len(made))
	return &tacnode.Content{
		ContentInfo: tacnode.ContentInfo{Type: preview.Type, Size: size, Length: size, Version: version},
		ReadCloser:  io.NopCloser(bytes.NewReader(made)),
	}
}

// Closing joins a reader to the closer of what it reads from.
func Closing(r io.Reader, c io.Closer) io.ReadCloser {
	return struct {
		io.Reader
		io.Closer
	}{r, c}
}
