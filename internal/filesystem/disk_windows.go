package filesystem

import (
	"io/fs"
	"syscall"
)

// addInode adds nothing, since a listing has no file numbers here.
func addInode(*Info, fs.FileInfo) {}

func (d *diskDir) Identify(name string) (ID, error) {
	file, err := d.root.Open(name)
	if err != nil {
		return ID{}, err
	}
	defer file.Close()
	var info syscall.ByHandleFileInformation
	if err := syscall.GetFileInformationByHandle(syscall.Handle(file.Fd()), &info); err != nil {
		return ID{}, err
	}
	// NTFS puts a count of reuses into the file's number.
	return ID{uint64(info.FileIndexHigh)<<32 | uint64(info.FileIndexLow), int64(info.VolumeSerialNumber)}, nil
}
