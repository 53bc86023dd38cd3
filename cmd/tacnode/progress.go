package main

import (
	"fmt"
	"io"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/tacnode/tacnode"
)

// The least that is worth a progress bar.
const (
	minProgressBytes = 1 << 20
	minProgressFiles = 100
)

// withProgress draws a bar on a terminal until the reader is closed.
func (a *app) withProgress(source io.ReadCloser, label string, done, size int64) io.ReadCloser {
	if !isTerminal(a.stderr) || size-done < minProgressBytes {
		return source
	}
	return progressReader{source, a.newBar(fmt.Sprintf("%.24s", oneLine(label)), done, size)}
}

func (a *app) newBar(label string, done, size int64) *progressbar.ProgressBar {
	bar := progressbar.NewOptions64(size,
		progressbar.OptionSetWriter(a.stderr),
		progressbar.OptionSetDescription(label),
		progressbar.OptionSetWidth(16),
		progressbar.OptionShowBytes(true),
		progressbar.OptionSetRenderBlankState(true),
		progressbar.OptionThrottle(100*time.Millisecond),
	)
	_ = bar.Set64(done) // a bar that cannot be drawn must not stop a transfer
	return bar
}

type progressReader struct {
	io.ReadCloser
	bar *progressbar.ProgressBar
}

func (r progressReader) Read(p []byte) (int, error) {
	n, err := r.ReadCloser.Read(p)
	_ = r.bar.Add(n)
	return n, err
}

func (r progressReader) Close() error {
	_ = r.bar.Clear()
	return r.ReadCloser.Close()
}

// withFolderProgress is withProgress for a folder's files, which it counts too.
func (a *app) withFolderProgress(source tacnode.FileStream, files []tacnode.FolderFile) tacnode.FileStream {
	p := &folderProgress{source: source, rest: files}
	var done, size int64
	for _, file := range files {
		if !file.EmptyFolder {
			p.files, done, size = p.files+1, done+file.Offset, size+file.Size
		}
	}
	if !isTerminal(a.stderr) || (size-done < minProgressBytes && p.files < minProgressFiles) {
		return source
	}
	p.progressReader = progressReader{source, a.newBar(p.label(), done, max(size, 1))}
	return p
}

type folderProgress struct {
	progressReader
	source      tacnode.FileStream
	rest        []tacnode.FolderFile
	done, files int
}

func (p *folderProgress) label() string { return fmt.Sprintf("%d/%d files", p.done, p.files) }

func (p *folderProgress) Next() error {
	p.bar.Describe(p.label())
	if len(p.rest) > 0 {
		if !p.rest[0].EmptyFolder {
			p.done++
		}
		p.rest = p.rest[1:]
	}
	return p.source.Next()
}

// uploadProgress draws the bar for the put of a folder, once its size is known.
type uploadProgress struct {
	*app
	bar   *progressbar.ProgressBar
	files int
}

func (p *uploadProgress) show(files, allFiles int, bytes, allBytes int64) {
	if allBytes < minProgressBytes && allFiles < minProgressFiles {
		return
	}
	if label := fmt.Sprintf("%d/%d files", files, allFiles); p.bar == nil {
		p.bar = p.newBar(label, 0, max(allBytes, 1))
	} else if files != p.files {
		p.bar.Describe(label)
	}
	p.files = files
	_ = p.bar.Set64(bytes)
}

func (p *uploadProgress) clear() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}
