package api

import (
	"context"
	"errors"
	"io"
	"iter"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/tacnode/tacnode"
)

// receiver names each upload that arrives whole, with its content.
type receiver struct {
	Service
	refuse error
}

func (r receiver) Upload(_ context.Context, uploads iter.Seq2[tacnode.Upload, error]) (result tacnode.Uploaded, _ error) {
	for upload, err := range uploads {
		var content []byte
		if err = errors.Join(err, r.refuse); err == nil && upload.Content != nil {
			content, err = io.ReadAll(upload.Content)
		}
		if err == nil {
			result.Replaced = append(result.Replaced, upload.Name+"="+tacnode.DataName(content))
		} else if !errors.Is(err, tacnode.ErrTryLater) {
			return result, err
		}
	}
	return result, nil
}

func batchOf(contents ...io.Reader) iter.Seq2[tacnode.Upload, error] {
	return func(yield func(tacnode.Upload, error) bool) {
		for i, content := range contents {
			if !yield(tacnode.Upload{Resource: tacnode.Resource{Name: tacnode.DataName(rune('a' + i))}, Content: content}, nil) {
				return
			}
		}
	}
}

func endingIn(err error) io.Reader {
	return io.MultiReader(strings.NewReader("half"), iotest.ErrReader(err))
}

func TestABatchDropsWhatIsTakenBack(t *testing.T) {
	_, conn := serve(t, receiver{})
	got, err := Uploads.Do(t.Context(), conn, batchOf(
		strings.NewReader("one\r\n--"), endingIn(tacnode.ErrTryLater), nil, strings.NewReader(""), endingIn(tacnode.ErrTryLater)))
	if want := []tacnode.DataName{"a=one\r\n--", "c=", "d="}; err != nil || !slices.Equal(got.Replaced, want) {
		t.Errorf("got %q and %v, want %q", got.Replaced, err, want)
	}
	if _, err := Uploads.Do(t.Context(), conn, batchOf()); err != nil {
		t.Errorf("an empty batch: %v", err)
	}
}

func TestABatchEndsWithTheErrorOfEitherSide(t *testing.T) {
	broken := errors.New("the disk is broken")
	_, conn := serve(t, receiver{})
	if _, err := Uploads.Do(t.Context(), conn, batchOf(endingIn(broken))); !errors.Is(err, broken) {
		t.Errorf("a source that fails: %v", err)
	}
	_, conn = serve(t, receiver{refuse: tacnode.ErrRefused})
	if _, err := Uploads.Do(t.Context(), conn, batchOf(new(endless))); !errors.Is(err, tacnode.ErrRefused) {
		t.Errorf("a refusal: %v", err)
	}
}
