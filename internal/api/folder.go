package api

import (
	"bufio"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io"
	"reflect"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/tacnode/tacnode"
)

const folderFormat = "A line of JSON as x-grant describes, and one for each file as x-file does. Then each file's content, " +
	"in pieces: a line with a count of bytes, and those bytes. The line 0 ends a file, or a line with a Failure if it did not " +
	"come whole. The caller checks the hashes. `have` and `outdated` hold versions, each in 8 bytes, big-endian."

// flushDelay is how long bytes wait for more, so that small files share a write.
const flushDelay = 5 * time.Millisecond

const versionBytes = 8

// FolderQuestion is a [tacnode.FolderRequest] in JSON.
type FolderQuestion struct {
	tacnode.FolderRequest
	Versions []byte `json:"have,omitempty"`
}

// FolderHeading is a [tacnode.FolderGrant] in JSON, without its files.
type FolderHeading struct {
	tacnode.FolderGrant
	ReceiptSecret []byte `json:"secret,omitempty"`
	Versions      []byte `json:"outdated,omitempty"`
	Count         int    `json:"files"`
	// Seen is the grant's View.
	Seen tacnode.Version `json:"view,string"`
}

// FileHeading is a [tacnode.FolderFile] in JSON.
type FileHeading struct {
	tacnode.FolderFile
	KeepFor tacnode.Duration `json:"retain,omitzero"`
}

func packVersions(versions []tacnode.Version) []byte {
	packed := make([]byte, 0, versionBytes*len(versions))
	for _, version := range versions {
		packed = binary.BigEndian.AppendUint64(packed, uint64(version))
	}
	return packed
}

func unpackVersions(packed []byte) (versions []tacnode.Version, err error) {
	if len(packed)%versionBytes != 0 {
		return nil, tacnode.Errorf(tacnode.ErrInvalid, "a list of versions has %d bytes for each", versionBytes)
	}
	for version := range slices.Chunk(packed, versionBytes) {
		versions = append(versions, tacnode.Version(binary.BigEndian.Uint64(version)))
	}
	return versions, nil
}

// FolderDownload is a route that answers with a folder's grant and files.
type FolderDownload struct{ route Route }

func folderDownload(path, summary string, do func(Service, context.Context, tacnode.FolderRequest) (*tacnode.FolderDownload, error)) FolderDownload {
	return FolderDownload{stream(path, summary, reflect.TypeFor[FolderHeading](), func(s Service, ctx context.Context, in FolderQuestion, w *streamWriter) (err error) {
		if in.Have, err = unpackVersions(in.Versions); err != nil {
			return err
		}
		folder, err := do(s, ctx, in.FolderRequest)
		if err != nil {
			return err
		}
		defer folder.Close()
		out := &batchWriter{buffer: bufio.NewWriterSize(w, copyBufferBytes/4)}
		defer out.flush()
		if err := writeGrant(out, folder.FolderGrant); err != nil {
			return err
		}
		return writeFiles(ctx, out, folder)
	})}
}

func writeGrant(w io.Writer, grant tacnode.FolderGrant) error {
	files := grant.Files
	grant.Files = nil
	heading := FolderHeading{grant, grant.Secret, packVersions(grant.Outdated), len(files), grant.View}
	if len(files) > 0 {
		fillLists(reflect.ValueOf(&heading.Receipt).Elem())
	}
	lines := json.NewEncoder(w)
	err := lines.Encode(heading)
	for i := 0; i < len(files) && err == nil; i++ {
		err = lines.Encode(&FileHeading{files[i], files[i].Retain})
	}
	return err
}

func writeFiles(ctx context.Context, w io.Writer, files tacnode.FileStream) error {
	buffer := make([]byte, copyBufferBytes)
	for {
		if err := files.Next(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if err := writeFile(ctx, w, files, buffer); err != nil {
			return err
		}
	}
}

func writeFile(ctx context.Context, w io.Writer, file io.Reader, buffer []byte) error {
	for {
		n, readErr := file.Read(buffer)
		if n > 0 {
			if _, err := io.WriteString(w, strconv.Itoa(n)+"\n"); err != nil {
				return err
			}
			if _, err := w.Write(buffer[:n]); err != nil {
				return err
			}
		}
		switch {
		case errors.Is(readErr, io.EOF):
			_, err := io.WriteString(w, "0\n")
			return err
		case errors.Is(readErr, tacnode.ErrTryLater), errors.Is(readErr, tacnode.ErrRefused), errors.Is(readErr, tacnode.ErrCorrupt):
			failure, _ := failureOf(readErr)
			noteFailure(ctx, &failure)
			return json.NewEncoder(w).Encode(failure)
		case readErr != nil:
			return readErr
		}
	}
}

// batchWriter is a buffer that empties itself if the rest stalls.
type batchWriter struct {
	mu     sync.Mutex
	buffer *bufio.Writer
	due    bool
}

func (w *batchWriter) Write(p []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.due {
		w.due = true
		time.AfterFunc(flushDelay, w.flush)
	}
	return w.buffer.Write(p)
}

// flush writes nothing if nothing waits, so a timer that outlives the request does no harm.
func (w *batchWriter) flush() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.due = false
	_ = w.buffer.Flush() // the next Write returns the error
}

// Do asks for the folder.
func (d FolderDownload) Do(ctx context.Context, conn *Conn, request tacnode.FolderRequest) (*tacnode.FolderDownload, error) {
	response, err := sendJSON(ctx, conn, d.route, FolderQuestion{request, packVersions(request.Have)}) //nolint:bodyclose // the download closes it
	if err != nil {
		return nil, err
	}
	files := &folderReader{Closer: response.Body, in: bufio.NewReaderSize(streamReader{response}, copyBufferBytes/4), fileErr: io.EOF}
	grant, err := files.readGrant()
	if err != nil {
		_ = files.Close()
		return nil, err
	}
	return &tacnode.FolderDownload{FolderGrant: grant, FileStream: files}, nil
}

// folderReader is a [tacnode.FileStream] that reads what writeFiles wrote.
type folderReader struct {
	io.Closer
	in *bufio.Reader
	// files is how many are still to begin, and piece how many bytes the present piece still has.
	files, piece int
	// fileErr has ended the present file, and err the transfer.
	fileErr, err error
}

func (r *folderReader) readGrant() (grant tacnode.FolderGrant, err error) {
	heading, err := readLine[FolderHeading](r)
	if err != nil {
		return grant, err
	}
	grant, r.files = heading.FolderGrant, heading.Count
	grant.Secret, grant.View = heading.ReceiptSecret, heading.Seen
	grant.Outdated, err = unpackVersions(heading.Versions)
	grant.Files = slices.Grow(grant.Files, max(r.files, 0))
	for err == nil && len(grant.Files) < r.files {
		var file FileHeading
		file, err = readLine[FileHeading](r)
		file.Retain = file.KeepFor
		grant.Files = append(grant.Files, file.FolderFile)
	}
	return grant, err
}

func readLine[T any](r *folderReader) (value T, err error) {
	line, err := r.in.ReadBytes('\n')
	if err != nil {
		return value, r.fail(err)
	}
	return parse[T](line)
}

// fail ends the transfer. An end of the stream where more was due must not pass for the end of a file.
func (r *folderReader) fail(err error) error {
	if errors.Is(err, io.EOF) {
		err = tacnode.Errorf(tacnode.ErrUnreachable, "the transfer ended before all files had come")
	}
	r.fileErr, r.err = err, err
	return err
}

func (r *folderReader) Next() error {
	if r.fileErr == nil {
		_, _ = io.Copy(io.Discard, r) // r.err has what matters
	}
	switch {
	case r.err != nil:
	case r.files > 0:
		if _, err := r.in.Peek(1); err != nil {
			return r.fail(err)
		}
		r.files, r.fileErr = r.files-1, nil
	default:
		if _, r.err = r.in.ReadByte(); r.err == nil {
			r.err = unreadable(errors.New("there is more after the last file"))
		}
	}
	return r.err
}

func (r *folderReader) Read(p []byte) (int, error) {
	if r.piece == 0 && r.fileErr == nil {
		r.nextPiece()
	}
	if r.fileErr != nil {
		return 0, r.fileErr
	}
	n, err := r.in.Read(p[:min(len(p), r.piece)])
	// bufio may hand over the stream's end with the last bytes, and then does so again.
	if r.piece -= n; err != nil && n == 0 {
		return 0, r.fail(err)
	}
	return n, nil
}

func (r *folderReader) nextPiece() {
	line, err := r.in.ReadBytes('\n')
	if err != nil {
		_ = r.fail(err)
		return
	}
	if size, err := strconv.ParseUint(string(line[:len(line)-1]), 10, 31); err == nil {
		if r.piece = int(size); size == 0 {
			r.fileErr = io.EOF
		}
	} else if failure, err := parse[Failure](line); err == nil {
		r.fileErr = failure.err()
	} else {
		_ = r.fail(err)
	}
}
