package resources

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"testing"
	"testing/iotest"

	"github.com/tacnode/tacnode/internal/testkit"
)

func TestADraftTakesAllOfItsContentOrFails(t *testing.T) {
	folder := Folder(t.TempDir())
	for _, size := range []int{0, 1, pieceBytes, 2*pieceBytes + 1, syncBytes + pieceBytes} {
		content := make([]byte, size)
		_, _ = rand.NewChaCha8([32]byte{}).Read(content)
		for _, end := range []error{io.EOF, io.ErrUnexpectedEOF, fmt.Errorf("cut: %w", io.EOF)} {
			draft, err := folder.Draft()
			testkit.Check(t, err)
			count, err := draft.ReadFrom(io.MultiReader(iotest.HalfReader(bytes.NewReader(content)), iotest.ErrReader(end)))
			if end != io.EOF { //nolint:errorlint // a wrapped one is among the failures
				if draft.Discard(); !errors.Is(err, end) {
					t.Errorf("%d bytes and then %v gave %v", size, end, err)
				}
				continue
			}
			testkit.Check(t, errors.Join(err, draft.Commit("file")))
			stored, err := os.ReadFile(folder.Path("file"))
			if sum := sha256.Sum256(content); err != nil || count != int64(size) || !bytes.Equal(stored, content) || string(draft.Hash()) != hex.EncodeToString(sum[:]) {
				t.Errorf("of %d bytes, %d were counted and %d stored (%v)", size, count, len(stored), err)
			}
		}
	}
}
