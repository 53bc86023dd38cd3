package preview

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"image"
	"image/color"
	"image/gif"
	"image/jpeg"
	"image/png"
	"io"
	"net/http"

	"github.com/bep/imagemeta"
	"golang.org/x/image/draw"
	"golang.org/x/image/webp"

	"github.com/tacnode/tacnode/internal/limits"
)

type format struct {
	config func(io.Reader) (image.Config, error)
	decode func(io.Reader) (image.Image, error)
	meta   imagemeta.ImageFormat
}

// formats is fixed, since the image package's own list grows with whatever a program links.
var formats = map[string]format{
	"image/jpeg": {jpeg.DecodeConfig, jpeg.Decode, imagemeta.JPEG},
	"image/png":  {png.DecodeConfig, png.Decode, imagemeta.PNG},
	"image/gif":  {gif.DecodeConfig, gif.Decode, imagemeta.GIF},
	"image/webp": {webp.DecodeConfig, webp.Decode, imagemeta.WebP},
}

// picture is a file whose header has been read, and is within the limits.
type picture struct {
	format
	data []byte
	// memory is about the most that making a preview takes, in bytes.
	memory int64
}

func inspect(data []byte) (picture, error) {
	f, known := formats[http.DetectContentType(data)]
	if !known {
		return picture{}, none("it is no JPEG, PNG, GIF or WebP")
	}
	config, err := f.config(bytes.NewReader(data))
	if err != nil || config.Width <= 0 || config.Height <= 0 {
		return picture{}, none("it is damaged")
	}
	if config.Width > limits.PicturePixels/config.Height {
		return picture{}, none("it has too many pixels")
	}
	// Shrinking takes two bytes a pixel, beside the preview itself.
	const shrinking, preview = 2, 32 << 20
	p := picture{format: f, data: data}
	if p.memory = int64(config.Width)*int64(config.Height)*(p.bytesPerPixel(config.ColorModel)+shrinking) + preview; p.memory > limits.PreviewMemory {
		return picture{}, none("it has too many pixels for its format")
	}
	return p, nil
}

// bytesPerPixel is what the decoder takes at worst.
func (p picture) bytesPerPixel(model color.Model) int64 {
	switch {
	case p.meta == imagemeta.JPEG && !isBaseline(p.data): // it keeps every coefficient
		return 24
	case p.meta == imagemeta.JPEG && model == color.YCbCrModel:
		return 3
	case model == color.RGBA64Model || model == color.NRGBA64Model || model == color.Gray16Model:
		return 16
	}
	return 8 // four, and as many again to interlace or convert
}

// isBaseline reports whether a JPEG's first frame is sequential. It is false in doubt.
func isBaseline(data []byte) bool {
	const marker, baseline, extended, progressive, firstWithoutLength, lastWithoutLength = 0xff, 0xc0, 0xc1, 0xc2, 0xd0, 0xd9
	for at := 2; at+4 <= len(data) && data[at] == marker; at += 2 + int(binary.BigEndian.Uint16(data[at+2:])) {
		switch kind := data[at+1]; {
		case kind == baseline || kind == extended:
			return true
		case kind == progressive || kind < baseline || kind == marker || (kind >= firstWithoutLength && kind <= lastWithoutLength):
			return false
		}
	}
	return false
}

// render returns an upright JPEG that fits a square. Only pixels get into it.
func (p picture) render(ctx context.Context, side int) (_ []byte, err error) {
	defer func() {
		if cause := recover(); cause != nil { // A picture that someone sent must not stop the node.
			err = none(fmt.Sprintf("it is damaged (%v)", cause))
		}
	}()
	decoded, err := p.decode(interruptible{ctx, bytes.NewReader(p.data)})
	if ctx.Err() != nil {
		return nil, ctx.Err()
	} else if err != nil || decoded.Bounds().Empty() {
		return nil, none("it is damaged, or of a kind that cannot be read")
	}
	const quality = 80
	var out bytes.Buffer
	err = jpeg.Encode(&out, upright(shrink(decoded, side), p.orientation(ctx)), &jpeg.Options{Quality: quality})
	return out.Bytes(), err
}

// interruptible gives a decoder few bytes at a time, since a few can stand for much work.
type interruptible struct {
	ctx context.Context
	io.ReadSeeker
}

func (r interruptible) Read(data []byte) (int, error) {
	const most = 256
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	return r.ReadSeeker.Read(data[:min(len(data), most)])
}

// shrink halves a picture until it fits, which averages every pixel in far less memory than
// one pass with a wide kernel. What is transparent becomes white.
func shrink(source image.Image, side int) *image.RGBA {
	size := source.Bounds().Size()
	if longest := max(size.X, size.Y); longest > side {
		scaled := func(length int) int { return max(1, int((int64(length)*int64(side)+int64(longest)/2)/int64(longest))) }
		size = image.Pt(scaled(size.X), scaled(size.Y))
	}
	for {
		now := source.Bounds().Size()
		next := image.NewRGBA(image.Rect(0, 0, max(size.X, now.X/2), max(size.Y, now.Y/2)))
		draw.Draw(next, next.Rect, image.White, image.Point{}, draw.Src)
		draw.ApproxBiLinear.Scale(next, next.Rect, source, source.Bounds(), draw.Over, nil)
		if source = next; next.Rect.Size() == size {
			return next
		}
	}
}

// orientation returns Exif's number for how the picture lies, or 1 for upright.
func (p picture) orientation(ctx context.Context) uint16 {
	found := uint16(1)
	_, _ = imagemeta.Decode(imagemeta.Options{ // Damaged metadata costs only the turning.
		R: interruptible{ctx, bytes.NewReader(p.data)}, ImageFormat: p.meta, Sources: imagemeta.EXIF,
		ShouldHandleTag: func(tag imagemeta.TagInfo) bool { return tag.Tag == "Orientation" && tag.Namespace == "IFD0" },
		HandleTag: func(tag imagemeta.TagInfo) error {
			found, _ = tag.Value.(uint16)
			return imagemeta.ErrStopWalking
		},
	})
	return found
}

// turns says, by orientation, which axes of the stored picture run backward, and whether they then change places.
var turns = map[uint16]struct{ flipX, flipY, swap bool }{
	2: {flipX: true}, 3: {flipX: true, flipY: true}, 4: {flipY: true},
	5: {swap: true}, 6: {flipY: true, swap: true}, 7: {flipX: true, flipY: true, swap: true}, 8: {flipX: true, swap: true},
}

func upright(source *image.RGBA, orientation uint16) *image.RGBA {
	turn, found := turns[orientation]
	if !found {
		return source
	}
	size, bounds := source.Rect.Size(), source.Rect
	if turn.swap {
		bounds = image.Rect(0, 0, size.Y, size.X)
	}
	turned := image.NewRGBA(bounds)
	for y := range size.Y {
		for x := range size.X {
			to := image.Pt(x, y)
			if turn.flipX {
				to.X = size.X - 1 - x
			}
			if turn.flipY {
				to.Y = size.Y - 1 - y
			}
			if turn.swap {
				to.X, to.Y = to.Y, to.X
			}
			turned.SetRGBA(to.X, to.Y, source.RGBAAt(x, y))
		}
	}
	return turned
}
