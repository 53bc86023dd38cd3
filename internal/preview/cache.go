package preview

import (
	"bytes"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/tacnode/tacnode"
)

// key names a preview by the content that it shows, so that no change to a file can leave it stale.
type key struct {
	content tacnode.Hash
	side    int
}

// nameFormat starts with the version of the previews' making. Files with other names are deleted.
const nameFormat = "v1-%d-%s"

func (k key) name() string { return fmt.Sprintf(nameFormat, k.side, k.content) }

// cache is a folder in which the previews that were used longest ago make room. Nothing
// in it is synced, and a failure to write costs only the making of that preview again.
type cache struct {
	dir  string
	most int64

	mu sync.Mutex
	// sizes is nil until the folder has been read.
	sizes *simplelru.LRU[key, int64]
	total int64
}

// lock reads the folder at its first call.
func (c *cache) lock() {
	if c.mu.Lock(); c.sizes != nil {
		return
	}
	c.sizes, _ = simplelru.NewLRU(math.MaxInt, func(k key, size int64) { // fails only for a size of 0
		c.total -= size
		_ = os.Remove(filepath.Join(c.dir, k.name()))
	})
	entries, _ := os.ReadDir(c.dir)
	var files []fs.FileInfo
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil {
			files = append(files, info)
		}
	}
	slices.SortFunc(files, func(a, b fs.FileInfo) int { return a.ModTime().Compare(b.ModTime()) })
	for _, file := range files {
		var k key
		if _, err := fmt.Sscanf(file.Name(), nameFormat, &k.side, &k.content); err == nil && k.name() == file.Name() {
			c.note(k, file.Size())
		} else {
			_ = os.Remove(filepath.Join(c.dir, file.Name()))
		}
	}
}

func (c *cache) note(k key, size int64) {
	const block = 4096 // what the smallest file takes on a disk
	size = max(size, block)
	c.sizes.Add(k, size)
	for c.total += size; c.total > c.most; {
		c.sizes.RemoveOldest()
	}
}

// get returns nil if there is no such preview.
func (c *cache) get(k key) []byte {
	c.lock()
	_, found := c.sizes.Get(k)
	c.mu.Unlock()
	if !found {
		return nil
	}
	const endOfJPEG = "\xff\xd9" // which a file that a crash has cut lacks
	made, err := os.ReadFile(filepath.Join(c.dir, k.name()))
	if err != nil || !bytes.HasSuffix(made, []byte(endOfJPEG)) {
		c.remove(k)
		return nil
	}
	return made
}

func (c *cache) put(k key, made []byte) {
	c.lock()
	defer c.mu.Unlock()
	if c.sizes.Contains(k) || os.MkdirAll(c.dir, 0o700) != nil {
		return
	}
	path := filepath.Join(c.dir, k.name())
	if os.WriteFile(path, made, 0o600) != nil {
		_ = os.Remove(path)
		return
	}
	c.note(k, int64(len(made)))
}

func (c *cache) remove(k key) {
	c.lock()
	defer c.mu.Unlock()
	c.sizes.Remove(k)
}

func (c *cache) contents() map[tacnode.Hash]bool {
	c.lock()
	defer c.mu.Unlock()
	contents := map[tacnode.Hash]bool{}
	for _, k := range c.sizes.Keys() {
		contents[k.content] = true
	}
	return contents
}
