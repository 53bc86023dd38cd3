//go:build !linux

package filesystem

// Open implements [FS].
func (d Disk) Open(root, path string) (File, Info, error) { return OpenBelow(d, root, path) }
