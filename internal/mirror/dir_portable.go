//go:build !linux

package mirror

import (
	"errors"
	"io"
	"io/fs"
	"os"
)

func (f *openFolder) create(name string, mode fs.FileMode) (io.WriteCloser, error) {
	return f.root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
}

func (d *realDisk) renameExclusive(_, _ string) error { return errors.ErrUnsupported }
