package filesystem

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// Disk is the real file system.
type Disk struct{}

// Resolve implements [FS].
func (Disk) Resolve(path string) (string, error) { return filepath.EvalSymlinks(path) }

// Exists implements [FS].
func (Disk) Exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// OpenRoot implements [FS].
func (Disk) OpenRoot(path string) (Dir, error) { return openDir(os.Lstat, os.OpenRoot, path) }

// openDir checks that what it opened is what it looked at, since an os.Root follows the links that stay inside it.
func openDir(lstat func(string) (fs.FileInfo, error), open func(string) (*os.Root, error), name string) (Dir, error) {
	seen, err := lstat(name)
	switch {
	case err != nil:
		return nil, err
	case seen.Mode().IsRegular():
		return nil, errors.New("it is a file, and not a folder")
	case !seen.IsDir():
		return nil, ErrSpecial
	}
	root, err := open(name)
	if err != nil {
		return nil, err
	}
	opened, err := root.Stat(".")
	if err == nil && !os.SameFile(seen, opened) {
		err = ErrChanged
	}
	if err != nil {
		_ = root.Close()
		return nil, err
	}
	return &diskDir{root: root, info: infoOf(opened)}, nil
}

type diskDir struct {
	root *os.Root
	info Info
	file *os.File // the folder itself, once needed
}

func (d *diskDir) self() (_ *os.File, err error) {
	if d.file == nil {
		d.file, err = d.root.Open(".")
	}
	return d.file, err
}

func (d *diskDir) List() ([]Entry, error) {
	self, err := d.root.Open(".")
	if err != nil {
		return nil, err
	}
	defer self.Close()
	infos, err := self.Readdir(-1)
	entries := make([]Entry, len(infos))
	for i, info := range infos {
		entries[i] = Entry{info.Name(), infoOf(info)}
	}
	return entries, err
}

func (d *diskDir) Stat() (Info, error) { return d.info, nil }

func (d *diskDir) OpenDir(name string) (Dir, error) {
	return openDir(d.root.Lstat, d.root.OpenRoot, name)
}

func (d *diskDir) Open(name string) (File, Info, error) {
	seen, err := d.root.Lstat(name)
	if err != nil {
		return nil, Info{}, err
	} else if !seen.Mode().IsRegular() {
		return nil, Info{}, ErrSpecial
	}
	// A pipe that has just taken the file's place must not make the open wait.
	file, err := d.root.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, Info{}, err
	}
	opened, err := file.Stat()
	if err == nil && (!os.SameFile(seen, opened) || !opened.Mode().IsRegular()) {
		err = ErrChanged
	}
	if err != nil {
		_ = file.Close()
		return nil, Info{}, err
	}
	return diskFile{file}, infoOf(opened), nil
}

func (d *diskDir) Close() error {
	if d.file != nil {
		_ = d.file.Close()
	}
	return d.root.Close()
}

// Guard makes content [Steady] if it is a regular file, and then also describes it.
func Guard(ctx context.Context, content io.Reader) (io.Reader, Info, error) {
	file, isFile := content.(*os.File)
	if !isFile {
		return content, Info{}, nil
	}
	info, err := diskFile{file}.Stat()
	if err != nil || info.Kind != Regular {
		return content, Info{}, err
	}
	return Steady(diskFile{file}, info.Stamp), info, SettleBriefly(ctx, info.Stamp)
}

type diskFile struct{ *os.File }

func (f diskFile) Stat() (Info, error) {
	info, err := f.File.Stat()
	if err != nil {
		return Info{}, err
	}
	return infoOf(info), nil
}

func infoOf(stat fs.FileInfo) Info {
	modified := stat.ModTime().UnixNano()
	info := Info{Stamp: Stamp{Size: stat.Size(), Modified: modified, Changed: modified}}
	switch mode := stat.Mode(); {
	case mode.IsRegular():
		info.Kind, info.Executable = Regular, mode&0o100 != 0
	case mode.IsDir():
		info.Kind = Folder
	}
	addInode(&info, stat)
	return info
}
