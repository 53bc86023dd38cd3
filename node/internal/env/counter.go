package env

import (
	"sync"
)

// Counter is a number that goroutines can wait on. The zero value is ready for use.
type Counter struct {
	mu    sync.Mutex
	count uint64
	woken chan struct{}
}

// Next returns the count, and a channel that closes at the next Add or Wake.
func (c *Counter) Next() (uint64, <-chan struct{}) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.woken == nil {
		c.woken = make(chan struct{})
	}
	return c.count, c.woken
}

// Add counts one, and wakes those who wait.
func (c *Counter) Add() { c.wake(1) }

// Wake has those who wait look at the clock.
func (c *Counter) Wake() { c.wake(0) }

func (c *Counter) wake(add uint64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.count += add; c.woken != nil {
		close(c.woken)
		c.woken = nil
	}
}
