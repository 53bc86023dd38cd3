package mirror

import (
	"path"
	"strings"
)

// Namer makes paths portable, and numbers those that would then be the same.
type Namer struct {
	// folders has the new name of each folder, and used how often each key was wanted.
	folders map[string]string
	used    map[string]int
}

// NewNamer returns a Namer that has given no name.
func NewNamer() Namer { return Namer{folders: map[string]string{}, used: map[string]int{}} }

// Give returns a slash-separated path that it has not given before.
func (n Namer) Give(name string) string {
	folder, part := path.Split(name)
	if folder != "" && n.folders[folder] == "" {
		n.folders[folder] = n.Give(strings.TrimSuffix(folder, "/")) + "/"
	}
	first := key(n.folders[folder] + Portable(part, 1))
	for {
		n.used[first]++
		given := n.folders[folder] + Portable(part, n.used[first])
		if n.used[first] == 1 {
			return given
		} else if n.used[key(given)] == 0 {
			n.used[key(given)] = 1
			return given
		}
	}
}
