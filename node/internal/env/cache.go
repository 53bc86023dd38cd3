package env

import (
	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/tacnode/tacnode/internal/limits"
)

// Cache holds what was used last, only to save work: losing it changes no answer.
// With [Env.NoCaches] it holds nothing.
type Cache[K comparable, V any] struct{ entries *lru.Cache[K, V] }

// NewCache returns an empty cache.
func NewCache[K comparable, V any](e *Env) Cache[K, V] {
	if e.NoCaches {
		return Cache[K, V]{}
	}
	return Cache[K, V]{NewRecent[K, V]()}
}

// NewRecent returns a map that drops its least recently used entries. Unlike a [Cache], it stays on with NoCaches.
func NewRecent[K comparable, V any]() *lru.Cache[K, V] {
	entries, _ := lru.New[K, V](limits.Remembered) // fails only for a size of 0
	return entries
}

// Get returns a value, if the cache has it.
func (c Cache[K, V]) Get(key K) (value V, found bool) {
	if c.entries == nil {
		return value, false
	}
	return c.entries.Get(key)
}

// Add keeps a value for as long as there is room.
func (c Cache[K, V]) Add(key K, value V) {
	if c.entries != nil {
		c.entries.Add(key, value)
	}
}
