package mirror

import (
	"math"
	"os"

	"golang.org/x/sys/windows"
)

func syncAll(_ *os.File, _ int, each func(func(*os.File) error) error) error {
	return each((*os.File).Sync)
}

// VolumeOf describes the file system that holds a folder.
func VolumeOf(dir string) Volume {
	volume := Volume{Free: math.MaxInt64, WindowsNames: true}
	var free uint64
	if name, err := windows.UTF16PtrFromString(dir + `\`); err == nil && windows.GetDiskFreeSpaceEx(name, &free, nil, nil) == nil {
		volume.Free = freeBytes(free, 1)
	}
	return volume
}
