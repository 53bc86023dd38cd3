//go:build unix && !linux && !darwin && !freebsd && !netbsd

package filesystem

import (
	"io/fs"
	"syscall"
)

func addInode(info *Info, stat fs.FileInfo) {
	if sys, ok := stat.Sys().(*syscall.Stat_t); ok {
		info.Changed, info.Inode, info.Device = sys.Ctim.Nano(), uint64(sys.Ino), uint64(sys.Dev)
	}
}

func (d *diskDir) Identify(name string) (ID, error) {
	stat, err := d.root.Lstat(name)
	if err != nil {
		return ID{}, err
	}
	info := infoOf(stat)
	return ID{info.Inode, int64(info.Device)}, nil
}
