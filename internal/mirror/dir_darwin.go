package mirror

import (
	"math"
	"os"

	"golang.org/x/sys/unix"
)

// syncAll hands each file to the drive, and then has the drive empty its cache just once.
func syncAll(top *os.File, _ int, each func(func(*os.File) error) error) error {
	if err := each(func(file *os.File) error { return os.NewSyscallError("sync", unix.Fsync(int(file.Fd()))) }); err != nil {
		return err
	}
	return top.Sync()
}

// VolumeOf describes the file system that holds a folder.
func VolumeOf(dir string) Volume {
	volume := Volume{Free: math.MaxInt64}
	var stat unix.Statfs_t
	if unix.Statfs(dir, &stat) != nil {
		return volume
	}
	if stat.Blocks > 0 {
		volume.Free = freeBytes(stat.Bavail, uint64(stat.Bsize))
	}
	switch unix.ByteSliceToString(stat.Fstypename[:]) {
	case "msdos", "exfat", "ntfs", "smbfs":
		volume.WindowsNames = true
	}
	return volume
}
