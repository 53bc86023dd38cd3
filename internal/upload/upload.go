// Package upload keeps a node's copy of a local folder up to date, and moves only what has changed.
package upload

import (
	"cmp"
	"context"
	"errors"
	"io"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/filesystem"
	"github.com/tacnode/tacnode/internal/ignore"
	"github.com/tacnode/tacnode/internal/scanner"
)

// Node is an embedded node, or the client of a daemon.
type Node interface {
	Contents(ctx context.Context, under tacnode.DataName) ([]tacnode.Resource, error)
	Upload(ctx context.Context, uploads iter.Seq2[tacnode.Upload, error]) (tacnode.Uploaded, error)
}

type job struct {
	tacnode.FolderUpload
	ctx    context.Context
	tree   *filesystem.Tree
	buffer []byte
	// local and stored are by key. patterns matches the part of a key from keyStart on.
	local    map[string]*scanner.File
	stored   map[string]tacnode.Resource
	patterns ignore.Patterns
	keyStart int

	report tacnode.UploadReport
	// unchanged has the keys of the files that need no upload.
	unchanged       map[string]bool
	files, allFiles int
	bytes, allBytes int64
}

// Folder uploads a folder. A file that cannot be read or named costs only itself, and is in the report.
func Folder(ctx context.Context, disk filesystem.FS, node Node, asked tacnode.FolderUpload) (_ tacnode.UploadReport, err error) {
	j := &job{
		FolderUpload: asked, ctx: ctx, buffer: make([]byte, 256<<10),
		local: map[string]*scanner.File{}, stored: map[string]tacnode.Resource{}, unchanged: map[string]bool{},
	}
	if j.Data, err = tacnode.ParseDataName(string(j.Data)); err != nil {
		return j.report, err
	}
	if j.patterns, err = ignore.Parse(j.Exclude); err != nil {
		return j.report, err
	}
	j.keyStart = len(j.Data.Key()) + 1
	stored, err := node.Contents(ctx, j.Data)
	if err != nil {
		return j.report, err
	}
	for _, r := range stored {
		j.stored[r.Name.Key()] = r
	}
	files, err := j.scan(disk)
	if j.tree != nil {
		defer j.tree.Close()
	}
	if err != nil {
		return tacnode.UploadReport{}, err
	}
	send := node.Upload
	if j.DryRun {
		send = j.pretend
	}
	uploaded, err := send(ctx, func(yield func(tacnode.Upload, error) bool) {
		if j.sendFiles(files, yield) {
			j.tidy(stored, yield)
		}
	})
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return tacnode.UploadReport{}, err
	}
	j.count(files, uploaded)
	return j.report, nil
}

func (j *job) scan(disk filesystem.FS) ([]*scanner.File, error) {
	dir, err := scanner.Locate(disk, j.Dir)
	if err != nil {
		return nil, err
	}
	finder := scanner.Scanner{FS: disk, Dir: dir, Data: j.Data, Exclude: j.patterns, Choose: j.choose}
	root, err := finder.Open()
	var found *scanner.Result
	if err == nil {
		j.tree = filesystem.NewTree(root)
		found, err = finder.Scan(j.ctx, root)
	}
	if err != nil {
		return nil, cmp.Or(j.ctx.Err(), tacnode.Errorf(tacnode.ErrInvalid, "cannot store %s: %v", j.Dir, filesystem.Cause(err)))
	}
	j.report.Skipped, j.report.UnusedExcludes = found.Skipped, found.UnusedExcludes
	files := slices.DeleteFunc(found.Files, func(f *scanner.File) bool { return f.Excluded })
	for _, file := range files {
		if j.local[file.Key] = file; file.Folder == nil {
			j.allFiles, j.allBytes = j.allFiles+1, j.allBytes+file.Size
		}
	}
	// With Delete, the mount point of an unplugged disk would cost the whole copy.
	if len(files) == 0 && !slices.ContainsFunc(found.Skipped, func(s tacnode.Skipped) bool { return s.Cause == tacnode.SkipName }) {
		return nil, tacnode.Errorf(tacnode.ErrInvalid, "%s has no files to store", j.Dir)
	}
	return files, nil
}

// choose keeps a name with the file that has it. Among others there is no telling which is meant.
func (j *job) choose(twins []*scanner.File) *scanner.File {
	for _, file := range twins {
		if was := j.stored[file.Key]; was.Name == file.Name && was.Spelled == scanner.Spelled(j.Data, file.Name, file.Path) {
			return file
		}
	}
	return nil
}

func (j *job) sendFiles(files []*scanner.File, yield func(tacnode.Upload, error) bool) bool {
	for _, file := range files {
		r := tacnode.Resource{Name: file.Name, Spelled: scanner.Spelled(j.Data, file.Name, file.Path)}
		if file.Folder == nil {
			done := j.bytes + file.Size
			if !j.sendFile(file, r, yield) || j.ctx.Err() != nil {
				return false
			}
			j.files++
			j.advance(done - j.bytes)
		} else if r.EmptyFolder = true; file.Folder.Empty && j.stored[file.Key] != r && !yield(tacnode.Upload{Resource: r}, nil) {
			return false
		}
	}
	return true
}

// sendFile reports whether to go on.
func (j *job) sendFile(file *scanner.File, r tacnode.Resource, yield func(tacnode.Upload, error) bool) bool {
	opened, info, err := j.tree.Open(file.Path)
	if err != nil {
		j.skip(file, err)
		return true
	}
	defer opened.Close()
	if err := filesystem.SettleBriefly(j.ctx, info.Stamp); err != nil {
		return false
	}
	r.Modified, r.Executable = time.Unix(0, info.Modified).UTC(), info.Executable
	// Size and time alone would miss an edit that keeps both.
	if was, found := j.stored[file.Key]; found && !was.EmptyFolder && was.Size == info.Size {
		hash, err := filesystem.Hash(j.ctx, opened, info.Stamp, j.buffer)
		if err == nil && hash == was.SHA256 {
			r.Size, r.SHA256 = was.Size, hash
			if was.Name == r.Name && was.Spelled == r.Spelled && was.Modified.Equal(r.Modified) && was.Executable == r.Executable {
				j.unchanged[file.Key] = true
				return true
			}
			return yield(tacnode.Upload{Resource: r}, nil)
		} else if err == nil {
			_, err = opened.Seek(0, io.SeekStart)
		}
		if err != nil {
			j.skip(file, err)
			return true
		}
	}
	r.Size = info.Size
	return yield(tacnode.Upload{Resource: r, Content: &content{j, file, filesystem.Steady(opened, info.Stamp)}}, nil)
}

// content makes a file that fails cost only itself.
type content struct {
	job    *job
	file   *scanner.File
	source io.Reader
}

func (c *content) Read(p []byte) (int, error) {
	n, err := c.source.Read(p)
	if c.job.advance(int64(n)); err != nil && !errors.Is(err, io.EOF) {
		c.job.skip(c.file, err)
		return 0, tacnode.ErrTryLater
	}
	return n, err
}

func (j *job) skip(file *scanner.File, err error) {
	skipped := scanner.Unreadable(file.Path, err)
	if errors.Is(err, filesystem.ErrChanged) {
		skipped = scanner.Changing(file.Path)
	}
	j.report.Skipped = append(j.report.Skipped, skipped)
}

func (j *job) advance(bytes int64) {
	if j.bytes += bytes; j.Progress != nil {
		j.Progress(j.files, j.allFiles, min(j.bytes, j.allBytes), j.allBytes)
	}
}

// tidy deals with what is stored and has no local counterpart. It comes last, so that an upload that is cut off deletes nothing too soon.
func (j *job) tidy(stored []tacnode.Resource, yield func(tacnode.Upload, error) bool) {
	leftOut := map[string]bool{}
	for _, s := range j.report.Skipped {
		leftOut[tacnode.DataName(s.Path).Key()] = s.Cause != tacnode.SkipJunk
	}
	for _, r := range stored {
		key := r.Name.Key()
		local, change := j.local[key], tacnode.Upload{Resource: r, Remove: true}
		switch {
		case local != nil && (local.Folder == nil || local.Folder.Empty):
			continue
		case len(key) > j.keyStart && within(leftOut, key[j.keyStart:]):
			continue
		case local != nil && !r.EmptyFolder:
			j.report.Replaced = append(j.report.Replaced, r.Name)
		case local != nil: // the folder is no longer empty
		case !j.Delete || r.Delivered: // the node may have the only copy of what was sent
			if r.Delivered && !r.EmptyFolder {
				j.report.Delivered++
			} else if !r.EmptyFolder {
				j.report.Kept++
			}
			if change.Name, change.Remove, change.Spelled = j.respell(r.Name), false, ""; change.Name == r.Name {
				continue
			}
		case !r.EmptyFolder:
			j.report.Deleted = append(j.report.Deleted, r.Name)
		}
		if !yield(change, nil) {
			return
		}
	}
}

// within reports whether a path, or a folder above it, is in a set.
func within(set map[string]bool, path string) bool {
	for ; path != ""; path = path[:max(0, strings.LastIndexByte(path, '/'))] {
		if set[path] {
			return true
		}
	}
	return false
}

// respell gives a name's folders the spelling that they have now, so that the copy keeps each in one piece.
func (j *job) respell(name tacnode.DataName) tacnode.DataName {
	for end := len(name); end > 0; end = strings.LastIndexByte(string(name[:end]), '/') {
		key := name[:end].Key()
		if local := j.local[key]; local != nil && local.Folder != nil {
			return local.Name + name[end:]
		} else if key == j.Data.Key() {
			return j.Data + name[end:]
		}
	}
	return name
}

// pretend stands in for the node in a dry run.
func (j *job) pretend(_ context.Context, uploads iter.Seq2[tacnode.Upload, error]) (result tacnode.Uploaded, _ error) {
	for upload, err := range uploads {
		if err != nil {
			return result, err
		} else if upload.Remove {
			continue
		}
		if was, found := j.stored[upload.Name.Key()]; found && !was.EmptyFolder && (upload.EmptyFolder || upload.Content != nil && was.Name != upload.Name) {
			result.Replaced = append(result.Replaced, was.Name)
		}
		result.Stored = append(result.Stored, upload.Resource)
	}
	return result, nil
}

func (j *job) count(files []*scanner.File, uploaded tacnode.Uploaded) {
	j.report.Replaced = append(j.report.Replaced, uploaded.Replaced...)
	for _, refused := range uploaded.Refused {
		if file := j.local[tacnode.DataName(refused.Path).Key()]; file != nil {
			refused.Path = file.Path
		}
		j.report.Skipped = append(j.report.Skipped, refused)
	}
	sent := make(map[string]tacnode.Resource, len(uploaded.Stored))
	for _, r := range uploaded.Stored {
		sent[r.Name.Key()] = r
	}
	j.report.Files = make([]tacnode.Resource, 0, j.allFiles)
	for _, file := range files {
		r, wasSent := sent[file.Key]
		was, wasStored := j.stored[file.Key]
		switch {
		case j.unchanged[file.Key]:
			r = was
			j.report.Unchanged++
		case !wasSent || file.Folder != nil:
			continue
		case wasStored && !was.EmptyFolder:
			j.report.Changed++
		default:
			j.report.New++
		}
		j.report.Files = append(j.report.Files, r)
	}
}
