// Package preview makes small, upright JPEGs of pictures, within limits, and keeps them in a bounded folder.
// It decides nothing: a caller must have opened the file itself to get its preview.
package preview

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/sync/semaphore"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
)

// Type is the media type of every preview.
const Type = "image/jpeg"

var sides = map[tacnode.Form]int{tacnode.FormThumbnail: 400, tacnode.FormScreen: 1920}

func none(why string) error {
	return tacnode.Errorf(errors.ErrUnsupported, "the file has no preview, since %s: download it instead", why)
}

var errBusy = tacnode.Errorf(tacnode.ErrTryLater, "many previews are being made: try again in a moment")

// Previews is safe for concurrent use.
type Previews struct {
	cache          *cache
	makers, memory *semaphore.Weighted
	// failed keeps content that has no preview from being read again and again.
	failed *lru.Cache[tacnode.Hash, error]
}

// New returns the previews in a folder, which is made when first needed.
func New(dir string) *Previews {
	failed, _ := lru.New[tacnode.Hash, error](limits.Remembered) // fails only for a size of 0
	return &Previews{
		cache: &cache{dir: dir, most: limits.PreviewCacheBytes}, failed: failed,
		makers: semaphore.NewWeighted(limits.PreviewMakers), memory: semaphore.NewWeighted(limits.PreviewMemory),
	}
}

// Of returns a preview of a file, and reads the content only if it has to make one.
// A file that has none is an [errors.ErrUnsupported].
func (p *Previews) Of(ctx context.Context, file tacnode.Resource, content io.Reader, form tacnode.Form) ([]byte, error) {
	if file.Size > limits.PictureBytes {
		return nil, none("it is too large")
	}
	k := key{file.SHA256, sides[form]}
	if made, err := p.known(k); made != nil || err != nil {
		return made, err
	}
	waiting, cancel := context.WithTimeout(ctx, limits.PreviewWait)
	defer cancel()
	if p.makers.Acquire(waiting, 1) != nil {
		return nil, errBusy
	}
	defer p.makers.Release(1)
	if made, err := p.known(k); made != nil || err != nil { // Someone may have made it meanwhile.
		return made, err
	}
	made, err := p.make(ctx, waiting, file, content, k.side)
	if err == nil {
		p.cache.put(k, made)
	} else if errors.Is(err, errors.ErrUnsupported) {
		p.failed.Add(file.SHA256, err)
	}
	return made, err
}

func (p *Previews) known(k key) ([]byte, error) {
	if err, found := p.failed.Get(k.content); found {
		return nil, err
	}
	return p.cache.get(k), nil
}

func (p *Previews) make(ctx, waiting context.Context, file tacnode.Resource, content io.Reader, side int) ([]byte, error) {
	data := make([]byte, file.Size)
	_, err := io.ReadFull(content, data)
	// The preview is kept under the hash, so it must be made of just those bytes.
	if hash := sha256.Sum256(data); err != nil || hex.EncodeToString(hash[:]) != string(file.SHA256) {
		return nil, tacnode.Errorf(tacnode.ErrTryLater, "%q has changed, or cannot be read: try again later", file.Name)
	}
	picture, err := inspect(data)
	if err != nil {
		return nil, err
	}
	if p.memory.Acquire(waiting, picture.memory) != nil {
		return nil, errBusy
	}
	defer p.memory.Release(picture.memory)
	working, cancel := context.WithTimeout(ctx, limits.PreviewTime)
	defer cancel()
	made, err := picture.render(working, side)
	if ctx.Err() == nil && errors.Is(err, context.DeadlineExceeded) {
		err = none("it takes too long to read")
	}
	return made, err
}

// Sweep deletes the previews of content that is no longer held. It calls held only if there are any.
func (p *Previews) Sweep(held func(keep func(tacnode.Hash)) error) error {
	unused := p.cache.contents()
	if len(unused) == 0 {
		return nil
	}
	if err := held(func(hash tacnode.Hash) { delete(unused, hash) }); err != nil {
		return err
	}
	for hash := range unused {
		for _, side := range sides {
			p.cache.remove(key{hash, side})
		}
	}
	return nil
}
