package filesystem

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"golang.org/x/sys/unix"
)

func addInode(info *Info, stat fs.FileInfo) {
	if sys, ok := stat.Sys().(*syscall.Stat_t); ok {
		info.Changed, info.Inode, info.Device = sys.Ctim.Nano(), sys.Ino, uint64(sys.Dev) //nolint:unconvert // narrower on some processors
	}
}

func (d *diskDir) Identify(name string) (ID, error) {
	self, err := d.self()
	if err != nil {
		return ID{}, err
	}
	var stat unix.Statx_t
	err = unix.Statx(int(self.Fd()), name, unix.AT_SYMLINK_NOFOLLOW, unix.STATX_INO|unix.STATX_BTIME, &stat)
	if err == nil && stat.Mask&unix.STATX_BTIME != 0 {
		return ID{stat.Ino, stat.Btime.Sec*1e9 + int64(stat.Btime.Nsec)}, nil
	}
	plain, err := d.root.Lstat(name)
	if err != nil {
		return ID{}, err
	}
	info := infoOf(plain)
	return ID{info.Inode, int64(info.Device)}, nil
}

// Open implements [FS]. The kernel can refuse every link in a path in one call, where
// an os.Root takes four for each folder. That is most of the cost of sending a small file.
func (d Disk) Open(root, path string) (File, Info, error) {
	whole := filepath.Join(root, path)
	fd, err := unix.Openat2(unix.AT_FDCWD, whole, &unix.OpenHow{
		Flags: unix.O_RDONLY | unix.O_CLOEXEC | unix.O_NONBLOCK | unix.O_NOCTTY | unix.O_LARGEFILE, Resolve: unix.RESOLVE_NO_SYMLINKS,
	})
	if errors.Is(err, unix.ELOOP) {
		return nil, Info{}, ErrSpecial
	} else if err != nil { // the call is missing before Linux 5.6, and in some containers
		return OpenBelow(d, root, path)
	}
	file := diskFile{os.NewFile(uintptr(fd), whole)}
	info, err := file.Stat()
	if err != nil || info.Kind != Regular {
		_ = file.Close()
		return nil, Info{}, cmp.Or(err, ErrSpecial)
	}
	return file, info, nil
}
