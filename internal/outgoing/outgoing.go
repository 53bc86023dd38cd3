// Package outgoing reads local files and folders, and has a node send them to an owner.
package outgoing

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/filesystem"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/mirror"
	"github.com/tacnode/tacnode/internal/scanner"
)

// Node is an embedded node, or the client of a daemon.
type Node interface {
	Send(ctx context.Context, request tacnode.SendRequest, content io.Reader) (tacnode.Sent, error)
}

// source is a file or an empty folder to send.
type source struct {
	tacnode.Resource
	// root has no link in it, and path is below it. shown is the path as the user would write it.
	root, path, shown string
	stamp             filesystem.Stamp
}

type job struct {
	tacnode.LocalSend
	disk    filesystem.Disk
	sources []source
	skipped []tacnode.Skipped
}

// mostTries leaves room for an agreement, and for the owner's offset to change once.
const mostTries = 4

// Send sends files and folders as one delivery. A file in a folder that cannot be read or named costs only itself.
func Send(ctx context.Context, node Node, asked tacnode.LocalSend) (sent tacnode.Sent, err error) {
	j := &job{LocalSend: asked}
	for _, given := range asked.Paths {
		if err := j.find(ctx, given); err != nil {
			return sent, err
		}
	}
	if len(j.sources) > limits.DeliveryEntries {
		return sent, invalidf("that is %d files, and one delivery has at most %d: send them in parts", len(j.sources), limits.DeliveryEntries)
	}
	request := tacnode.SendRequest{Request: asked.Request}
	if request.Files, err = j.hash(ctx); err != nil {
		return sent, err
	} else if len(request.Files) == 0 && len(j.skipped) > 0 {
		return sent, invalidf("there are no files to send: %s is left out, as %s", j.skipped[0].Path, j.skipped[0].Text)
	}
	for range mostTries {
		content := j.read(request.Offset)
		sent, err = node.Send(ctx, request, content)
		content.close()
		if resume, ok := errors.AsType[*tacnode.ResumeError](err); ok {
			if request.Offset = resume.Offset; j.Resumed != nil && resume.Offset > 0 {
				j.Resumed(resume.Offset)
			}
		} else if offer, ok := errors.AsType[*tacnode.ObligationsError](err); ok && j.Ask != nil {
			if err := j.Ask(offer.Agreement); err != nil {
				return sent, err
			}
			request.Agreed = offer.Agreement
		} else {
			break
		}
	}
	sent.Skipped = append(sent.Skipped, j.skipped...)
	return sent, err
}

func invalidf(format string, args ...any) error {
	return tacnode.Errorf(tacnode.ErrInvalid, format, args...)
}

// find adds what the user has named. A link that is named is followed, and one in a folder is not.
func (j *job) find(ctx context.Context, given string) error {
	whole, err := filepath.Abs(given)
	if err != nil {
		return err
	}
	name, err := tacnode.ParseDataName(filepath.Base(whole))
	if err != nil {
		return invalidf("%s cannot be sent under its name: %v", given, err)
	} else if mirror.IsConcealed(string(name)) {
		return invalidf("%s is hidden, or a program's leftover, and those are not sent: rename it, or name the files in it", given)
	}
	resolved, err := j.disk.Resolve(whole)
	if err != nil {
		return invalidf("cannot read %s: %v", given, filesystem.Cause(err))
	}
	if info, err := os.Stat(resolved); err == nil && info.IsDir() {
		return j.findBelow(ctx, given, resolved, name)
	}
	s := source{Resource: tacnode.Resource{Name: name}, root: filepath.Dir(resolved), path: filepath.Base(resolved), shown: given}
	file, info, err := j.disk.Open(s.root, s.path)
	if err != nil {
		return invalidf("cannot read %s: %v", given, filesystem.Cause(err))
	}
	s.stamp = info.Stamp
	j.sources = append(j.sources, s)
	return file.Close()
}

func (j *job) findBelow(ctx context.Context, given, dir string, name tacnode.DataName) error {
	finder := scanner.Scanner{FS: j.disk, Dir: dir, Data: name, Choose: func([]*scanner.File) *scanner.File { return nil }}
	root, err := finder.Open()
	var found *scanner.Result
	if err == nil {
		found, err = finder.Scan(ctx, root)
		_ = root.Close()
	}
	if err != nil {
		return cmp.Or(ctx.Err(), invalidf("cannot send %s: %v", given, filesystem.Cause(err)))
	}
	hidden := func(at string) bool { return slices.ContainsFunc(strings.Split(at, "/"), mirror.IsConcealed) }
	for _, skipped := range found.Skipped {
		if folder, _ := path.Split(skipped.Path); !hidden(folder) {
			skipped.Path = filepath.Join(given, skipped.Path)
			j.skipped = append(j.skipped, skipped)
		}
	}
	for _, file := range found.Files {
		s := source{tacnode.Resource{Name: file.Name, EmptyFolder: file.Folder != nil}, dir, file.Path, filepath.Join(given, file.Path), file.Stamp}
		switch folder, part := path.Split(file.Path); {
		case hidden(folder):
		case hidden(part):
			j.skipped = append(j.skipped, tacnode.Skipped{Path: s.shown, Cause: tacnode.SkipHidden, Text: "hidden files are not sent"})
		case file.Folder == nil || (file.Folder.Empty && !file.Folder.Unreadable):
			j.sources = append(j.sources, s)
		}
	}
	return nil
}

// hash leaves out the sources that cannot be read, and describes the rest.
func (j *job) hash(ctx context.Context) (files []tacnode.Resource, _ error) {
	kept, buffer := j.sources[:0], make([]byte, limits.ChunkBytes)
	for _, s := range j.sources {
		switch err := j.hashOne(ctx, &s, buffer); {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case errors.Is(err, filesystem.ErrChanged):
			j.skipped = append(j.skipped, scanner.Changing(s.shown))
		case err != nil:
			j.skipped = append(j.skipped, scanner.Unreadable(s.shown, err))
		default:
			kept, files = append(kept, s), append(files, s.Resource)
		}
	}
	j.sources = kept
	return files, nil
}

func (j *job) hashOne(ctx context.Context, s *source, buffer []byte) error {
	if s.EmptyFolder {
		return nil
	}
	file, _, err := j.disk.Open(s.root, s.path)
	if err != nil {
		return err
	}
	defer file.Close()
	if err := filesystem.SettleBriefly(ctx, s.stamp); err != nil {
		return err
	}
	s.Size, s.Modified = s.stamp.Size, time.Unix(0, s.stamp.Modified).UTC()
	s.SHA256, err = filesystem.Hash(ctx, file, s.stamp, buffer)
	return err
}

// content is the bytes of all the sources in one run.
type content struct {
	*job
	// at is the present source, which has left more bytes. file is nil until it is opened.
	at           int
	left         int64
	file         io.ReadSeekCloser
	bytes, total int64
}

func (j *job) read(offset int64) *content {
	c := &content{job: j, at: -1, bytes: offset}
	for i, s := range j.sources {
		if c.total < offset {
			c.at, c.left = i, max(c.total+s.Size-offset, 0)
		}
		c.total += s.Size
	}
	return c
}

func (c *content) Read(data []byte) (int, error) {
	for c.left == 0 {
		if c.close(); c.at+1 == len(c.sources) {
			return 0, io.EOF
		}
		c.at++
		c.left = c.sources[c.at].Size
	}
	s := &c.sources[c.at]
	count, err := c.readFrom(s, data[:min(int64(len(data)), c.left)])
	if err != nil {
		return 0, tacnode.Errorf(tacnode.ErrTryLater, "%s changed, or could not be read, while it was sent, so nothing was delivered: try again", s.shown)
	}
	if c.left, c.bytes = c.left-int64(count), c.bytes+int64(count); c.Progress != nil {
		c.Progress(c.at, len(c.sources), c.bytes, c.total)
	}
	return count, nil
}

func (c *content) readFrom(s *source, data []byte) (int, error) {
	if c.file == nil {
		file, _, err := c.disk.Open(s.root, s.path)
		if err != nil {
			return 0, err
		}
		if c.file = filesystem.Steady(file, s.stamp); c.left < s.Size {
			if _, err := c.file.Seek(s.Size-c.left, io.SeekStart); err != nil {
				return 0, err
			}
		}
	}
	return c.file.Read(data)
}

func (c *content) close() {
	if c.file != nil {
		_, c.file = c.file.Close(), nil
	}
}
