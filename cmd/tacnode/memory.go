package main

import (
	"context"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// returnMemory gives the system back what a spell of work took, once that is over. Go's own
// collector waits for minutes, and a small machine that stays on has little to spare.
func returnMemory(ctx context.Context) {
	const every, idleBytes, spellBytes = 15 * time.Second, 4 << 20, 32 << 20
	allocated := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	var last, returned uint64
	for ticks := time.Tick(every); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
		}
		metrics.Read(allocated)
		now := allocated[0].Value.Uint64()
		if now-last < idleBytes && now-returned > spellBytes {
			runtime.GC() // pooled buffers outlast one collection
			debug.FreeOSMemory()
			returned = now
		}
		last = now
	}
}
