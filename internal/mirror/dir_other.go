//go:build !linux && !darwin && !windows

package mirror

import (
	"math"
	"os"
)

func syncAll(_ *os.File, _ int, each func(func(*os.File) error) error) error {
	return each((*os.File).Sync)
}

// VolumeOf knows nothing of this system's file systems.
func VolumeOf(string) Volume { return Volume{Free: math.MaxInt64} }
