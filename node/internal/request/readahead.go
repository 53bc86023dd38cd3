package request

import (
	"context"
	"io"

	"github.com/tacnode/tacnode/node/internal/env"
)

// A stream asks for more only as it is read. Reading this far ahead keeps the sender
// busy while the data before is hashed and passed on.
const aheadPieces, aheadPieceBytes = 16, 64 << 10

// readAhead reads its source in a goroutine of its own. Close may interrupt a Read.
type readAhead struct {
	source io.Closer
	ctx    context.Context
	stop   context.CancelFunc
	pieces chan piece
	// current is what is left of the last piece.
	current piece
}

type piece struct {
	data []byte
	err  error
}

// newReadAhead returns the source as it is, if that has too few bytes to gain anything.
func newReadAhead(ctx context.Context, tasks *env.Tasks, source io.ReadCloser, size int64) io.ReadCloser {
	if size <= aheadPieces*aheadPieceBytes {
		return source
	}
	r := &readAhead{source: source, pieces: make(chan piece, aheadPieces)}
	r.ctx, r.stop = context.WithCancel(ctx)
	tasks.Go(func(running context.Context) {
		defer context.AfterFunc(running, r.stop)() // a download that nobody reads must not keep the node from closing
		// Beside those in the channel, one is being filled and one read.
		buffers := make([][aheadPieceBytes]byte, aheadPieces+2)
		for i, err := 0, error(nil); err == nil; i++ {
			buffer := buffers[i%len(buffers)][:]
			var count int
			count, err = source.Read(buffer)
			select {
			case r.pieces <- piece{buffer[:count], err}:
			case <-r.ctx.Done():
				return
			}
		}
	})
	return r
}

func (r *readAhead) Read(data []byte) (int, error) {
	if len(r.current.data) == 0 && r.current.err == nil {
		select {
		case r.current = <-r.pieces:
		case <-r.ctx.Done():
			return 0, r.ctx.Err()
		}
	}
	count := copy(data, r.current.data)
	if r.current.data = r.current.data[count:]; len(r.current.data) > 0 {
		return count, nil
	}
	return count, r.current.err
}

func (r *readAhead) Close() error {
	r.stop()
	return r.source.Close()
}
