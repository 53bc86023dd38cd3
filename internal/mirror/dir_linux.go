package mirror

import (
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

const (
	// manySyncs is the number of files from which it can pay to sync the whole file system. That
	// also waits for what other programs have written, and bytesPerSync take as long as one file's sync.
	manySyncs    = 64
	bytesPerSync = 128 << 10
	// writeAheadBytes is how much of a large file is written before the disk is set to work on it.
	writeAheadBytes = 4 << 20

	ntfsMagic, ntfs3Magic = 0x5346544e, 0x7366746e
)

// create saves the five system calls with which package os sets up a file for polling.
func (f *openFolder) create(name string, mode fs.FileMode) (io.WriteCloser, error) {
	fd, err := uninterrupted(func() (int, error) {
		return unix.Openat(int(f.file.Fd()), name, unix.O_WRONLY|unix.O_CREAT|unix.O_EXCL|unix.O_CLOEXEC, uint32(mode))
	})
	if err != nil {
		return nil, &fs.PathError{Op: "create", Path: name, Err: err}
	}
	return &newFile{fd: fd}, nil
}

type newFile struct {
	fd               int
	written, started int64
}

func (f *newFile) Write(p []byte) (done int, err error) {
	for done < len(p) {
		n, err := uninterrupted(func() (int, error) { return unix.Write(f.fd, p[done:]) })
		if err != nil {
			return done, os.NewSyscallError("write", err)
		} else if n == 0 {
			return done, io.ErrShortWrite
		}
		done += n
	}
	if f.written += int64(done); f.written-f.started >= writeAheadBytes {
		_ = unix.SyncFileRange(f.fd, f.started, f.written-f.started, unix.SYNC_FILE_RANGE_WRITE) // only a hint
		f.started = f.written
	}
	return done, nil
}

func (f *newFile) Close() error {
	fd := f.fd
	f.fd = -1
	return os.NewSyscallError("close", unix.Close(fd))
}

func uninterrupted(call func() (int, error)) (int, error) {
	for {
		if n, err := call(); !errors.Is(err, unix.EINTR) {
			return n, err
		}
	}
}

// renameExclusive leaves no moment in which a file that the user has just made could be replaced.
func (d *realDisk) renameExclusive(from, to string) error {
	return d.change(from, func(source *openFolder, oldName string) error {
		return d.change(to, func(target *openFolder, newName string) error {
			_, err := uninterrupted(func() (int, error) {
				return 0, unix.Renameat2(int(source.file.Fd()), oldName, int(target.file.Fd()), newName, unix.RENAME_NOREPLACE)
			})
			if errors.Is(err, unix.EINVAL) { // NFS and some others
				return errors.ErrUnsupported
			}
			return os.NewSyscallError("rename", err)
		})
	})
}

// syncAll makes count files durable. each applies a function to all of them.
func syncAll(top *os.File, count int, each func(func(*os.File) error) error) error {
	var stat unix.Statfs_t
	if count >= manySyncs && unwrittenBytes() < int64(count)*bytesPerSync && unix.Fstatfs(int(top.Fd()), &stat) == nil {
		// On FUSE and network file systems, syncfs may return before the data is safe.
		switch uint32(stat.Type) {
		case unix.EXT4_SUPER_MAGIC, unix.XFS_SUPER_MAGIC, unix.BTRFS_SUPER_MAGIC, unix.F2FS_SUPER_MAGIC,
			unix.TMPFS_MAGIC, unix.OVERLAYFS_SUPER_MAGIC:
			if err := unix.Syncfs(int(top.Fd())); err != nil {
				return os.NewSyscallError("sync", err)
			}
			// Without a journal, ext4 writes some blocks after syncfs has flushed the drive's cache.
			return top.Sync()
		}
	}
	return each((*os.File).Sync)
}

// unwrittenBytes is how much the whole system has yet to write to its disks, or 0 if that is unknown.
func unwrittenBytes() (total int64) {
	info, _ := os.ReadFile("/proc/meminfo")
	for line := range strings.Lines(string(info)) {
		if fields := strings.Fields(line); len(fields) > 1 && (fields[0] == "Dirty:" || fields[0] == "Writeback:") {
			kilobytes, _ := strconv.ParseInt(fields[1], 10, 64)
			total += kilobytes << 10
		}
	}
	return total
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
	switch uint32(stat.Type) {
	case unix.MSDOS_SUPER_MAGIC, unix.EXFAT_SUPER_MAGIC, unix.CIFS_SUPER_MAGIC, unix.SMB2_SUPER_MAGIC, ntfsMagic, ntfs3Magic:
		volume.WindowsNames = true
	}
	return volume
}
