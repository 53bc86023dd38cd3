package filesystem

import (
	"io/fs"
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
