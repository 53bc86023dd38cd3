package request

import (
	"bytes"
	"crypto/rand"
	"errors"
	"io"
	"testing"
	"testing/iotest"
	"testing/synctest"

	"github.com/tacnode/tacnode/node/internal/env"
)

const largeSize = 3*aheadPieces*aheadPieceBytes + 1

func TestReadingAheadChangesNeitherBytesNorErrors(t *testing.T) {
	content, broken := make([]byte, largeSize), errors.New("broken")
	rand.Read(content)
	for _, end := range []error{io.EOF, broken} {
		for _, shape := range []func(io.Reader) io.Reader{iotest.HalfReader, iotest.DataErrReader} {
			synctest.Test(t, func(t *testing.T) {
				ahead := newReadAhead(t.Context(), env.NewTasks(), io.NopCloser(shape(io.MultiReader(bytes.NewReader(content), iotest.ErrReader(end)))), largeSize)
				defer ahead.Close()
				var got bytes.Buffer
				var err error
				for err == nil {
					synctest.Wait() // It is now as far ahead as it can be.
					_, err = io.CopyN(&got, ahead, 5000)
				}
				if !errors.Is(err, end) || !bytes.Equal(got.Bytes(), content) {
					t.Errorf("got %d bytes and %v, want %d and %v", got.Len(), err, len(content), end)
				}
			})
		}
	}
}

func TestClosingEndsTheReadingAhead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // which fails if a goroutine is left
		silent, _ := io.Pipe()
		for _, source := range []io.ReadCloser{silent, io.NopCloser(bytes.NewReader(make([]byte, largeSize)))} {
			ahead := newReadAhead(t.Context(), env.NewTasks(), source, largeSize)
			synctest.Wait()
			ahead.Close()
			if _, err := io.Copy(io.Discard, ahead); err == nil {
				t.Error("it was read to its end after Close")
			}
		}
	})
}
