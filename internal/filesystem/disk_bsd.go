//go:build darwin || freebsd || netbsd

package filesystem

import (
	"io/fs"
	"syscall"
)

func addInode(info *Info, stat fs.FileInfo) {
	if sys, ok := stat.Sys().(*syscall.Stat_t); ok {
		info.Changed, info.Inode, info.Device = sys.Ctimespec.Nano(), sys.Ino, uint64(sys.Dev)
	}
}

func (d *diskDir) Identify(name string) (ID, error) {
	stat, err := d.root.Lstat(name)
	if err != nil {
		return ID{}, err
	}
	sys := stat.Sys().(*syscall.Stat_t)
	return ID{sys.Ino, sys.Birthtimespec.Nano()}, nil
}
