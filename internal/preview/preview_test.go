package preview

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"hash/crc32"
	"image"
	"image/draw"
	"image/gif"
	"image/jpeg"
	"image/png"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/testkit"
)

// marked is black, with its top left quarter white.
func marked(width, height int) image.Image {
	picture := image.NewGray(image.Rect(0, 0, width, height))
	draw.Draw(picture, image.Rect(0, 0, width/2, height/2), image.White, image.Point{}, draw.Src)
	return picture
}

func encoded(t testing.TB, encode func(io.Writer) error) []byte {
	var out bytes.Buffer
	testkit.Check(t, encode(&out))
	return out.Bytes()
}

func asJPEG(t testing.TB, picture image.Image) []byte {
	return encoded(t, func(w io.Writer) error { return jpeg.Encode(w, picture, nil) })
}

func asPNG(t testing.TB, picture image.Image) []byte {
	return encoded(t, func(w io.Writer) error { return png.Encode(w, picture) })
}

// withExif gives a JPEG an orientation, and a place after it.
func withExif(picture []byte, orientation byte) []byte {
	exif := "Exif\x00\x00MM\x00*\x00\x00\x00\x08\x00\x01\x01\x12\x00\x03\x00\x00\x00\x01\x00" + string(orientation) + "\x00\x00\x00\x00\x00\x00Secret Street"
	return slices.Concat(picture[:2], []byte{0xff, 0xe1, 0, byte(len(exif) + 2)}, []byte(exif), picture[2:])
}

func resourceOf(data []byte) tacnode.Resource {
	hash := sha256.Sum256(data)
	return tacnode.Resource{Name: "picture.txt", Size: int64(len(data)), SHA256: tacnode.Hash(hex.EncodeToString(hash[:]))}
}

func thumbnail(t *testing.T, p *Previews, data []byte) ([]byte, error) {
	return p.Of(t.Context(), resourceOf(data), bytes.NewReader(data), tacnode.FormThumbnail)
}

func shown(t *testing.T, data []byte) image.Image {
	t.Helper()
	made, err := thumbnail(t, New(t.TempDir()), data)
	testkit.Check(t, err)
	if bytes.Contains(made, []byte("Exif")) || bytes.Contains(made, []byte("Secret")) {
		t.Error("the preview has metadata")
	}
	picture, err := jpeg.Decode(bytes.NewReader(made))
	testkit.Check(t, err)
	return picture
}

func isWhite(picture image.Image, x, y int) bool {
	r, _, _, _ := picture.At(x, y).RGBA()
	return r > 0xe000
}

func TestPreviewsAreUprightAndBare(t *testing.T) {
	// Exif names the sides at which the stored picture's first column and row belong.
	corners := [][2]int{1: {0, 0}, {1, 0}, {1, 1}, {0, 1}, {0, 0}, {1, 0}, {1, 1}, {0, 1}}
	for orientation := byte(1); orientation <= 8; orientation++ {
		picture, want := shown(t, withExif(asJPEG(t, marked(64, 32)), orientation)), image.Pt(64, 32)
		if orientation >= 5 {
			want = image.Pt(32, 64)
		}
		corner := corners[orientation]
		if size := picture.Bounds().Size(); size != want || !isWhite(picture, corner[0]*(size.X-1), corner[1]*(size.Y-1)) {
			t.Errorf("orientation %d: the size is %v, or the mark is not at %v", orientation, size, corner)
		}
	}
}

func TestEachFormatIsKnownByItsBytes(t *testing.T) {
	webp, _ := base64.StdEncoding.DecodeString("UklGRhoAAABXRUJQVlA4TA0AAAAvAAAAEAcQERGIiP4HAA==") // one transparent pixel
	for name, c := range map[string]struct {
		data []byte
		want image.Point
	}{
		"JPEG":        {asJPEG(t, marked(1000, 500)), image.Pt(400, 200)},
		"a thin PNG":  {asPNG(t, image.NewNRGBA(image.Rect(0, 0, 1, 3000))), image.Pt(1, 400)},
		"GIF":         {encoded(t, func(w io.Writer) error { return gif.Encode(w, marked(20, 10), nil) }), image.Pt(20, 10)},
		"WebP":        {webp, image.Pt(1, 1)},
		"transparent": {asPNG(t, image.NewNRGBA(image.Rect(0, 0, 8, 8))), image.Pt(8, 8)},
	} {
		if picture := shown(t, c.data); picture.Bounds().Size() != c.want || !isWhite(picture, 0, 0) {
			t.Errorf("%s: the size is %v, or the corner is not white", name, picture.Bounds().Size())
		}
	}
}

// claiming returns the header of a PNG of some size, with a depth in bits.
func claiming(t *testing.T, side uint32, depth byte) []byte {
	data := asPNG(t, marked(1, 1))
	binary.BigEndian.PutUint32(data[16:], side)
	binary.BigEndian.PutUint32(data[20:], side)
	data[24] = depth
	binary.BigEndian.PutUint32(data[29:], crc32.ChecksumIEEE(data[12:29]))
	return data
}

func TestWhatHasNoPreview(t *testing.T) {
	p, whole := New(t.TempDir()), asJPEG(t, marked(64, 64))
	progressive := bytes.Replace(whole, []byte("\xff\xc0\x00\x0b\x08\x00\x40\x00\x40"), []byte("\xff\xc2\x00\x0b\x08\x17\x70\x17\x70"), 1)
	for _, c := range []struct {
		data []byte
		why  string
	}{
		{nil, "no JPEG"}, {[]byte("<svg/>"), "no JPEG"}, {whole[:len(whole)/2], "damaged"}, {whole[:len(whole)-20], "damaged"},
		{claiming(t, 9000, 8), "too many pixels:"}, {claiming(t, 8000, 16), "for its format"}, {progressive, "for its format"},
	} {
		if _, err := thumbnail(t, p, c.data); !errors.Is(err, errors.ErrUnsupported) || !strings.Contains(err.Error(), c.why) {
			t.Errorf("got %v, want %q", err, c.why)
		}
		if _, err := p.Of(t.Context(), resourceOf(c.data), iotest.ErrReader(io.ErrClosedPipe), tacnode.FormScreen); !errors.Is(err, errors.ErrUnsupported) {
			t.Errorf("it was read again: %v", err)
		}
	}
}

func TestDecodingEndsWithItsTime(t *testing.T) {
	picture, err := inspect(asJPEG(t, marked(64, 64)))
	testkit.Check(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := picture.render(ctx, 400); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestAPreviewIsOfTheHashedBytes(t *testing.T) {
	p, data := New(t.TempDir()), asJPEG(t, marked(64, 64))
	other := append(asJPEG(t, marked(8, 8)), data...)
	if _, err := p.Of(t.Context(), resourceOf(data), bytes.NewReader(other), tacnode.FormThumbnail); !errors.Is(err, tacnode.ErrTryLater) {
		t.Errorf("other bytes under the hash: %v", err)
	}
	_, err := thumbnail(t, p, data)
	testkit.Check(t, err)
}

func TestTheCacheIsBoundedAndOutlastsACrash(t *testing.T) {
	dir := t.TempDir()
	p := New(dir)
	p.cache.most = 2 * 4096
	var pictures [][]byte
	for side := range 3 {
		pictures = append(pictures, asJPEG(t, marked(side+1, 1)))
		_, err := thumbnail(t, p, pictures[side])
		testkit.Check(t, err)
	}
	testkit.Check(t, os.Truncate(filepath.Join(dir, key{resourceOf(pictures[1]).SHA256, 400}.name()), 10))
	testkit.Check(t, os.WriteFile(filepath.Join(dir, "v0-old"), nil, 0o600))
	p = New(dir)
	for i, kept := range []bool{false, false, true} {
		if _, err := p.Of(t.Context(), resourceOf(pictures[i]), strings.NewReader(""), tacnode.FormThumbnail); kept != (err == nil) {
			t.Errorf("picture %d without its content: %v", i, err)
		}
	}
	if files, err := os.ReadDir(dir); err != nil || len(files) != 1 {
		t.Errorf("the folder has %v (%v)", files, err)
	}
}

func FuzzPicture(f *testing.F) {
	f.Add(withExif(asJPEG(f, marked(16, 8)), 6))
	f.Add(asPNG(f, marked(16, 8)))
	f.Fuzz(func(t *testing.T, data []byte) {
		picture, err := inspect(data)
		if err == nil {
			_, err = picture.render(t.Context(), 400)
		}
		if err != nil && !errors.Is(err, errors.ErrUnsupported) {
			t.Fatal(err)
		}
	})
}

func BenchmarkThumbnailOf12Megapixels(b *testing.B) {
	picture, err := inspect(asJPEG(b, image.NewYCbCr(image.Rect(0, 0, 4000, 3000), image.YCbCrSubsampleRatio420)))
	testkit.Check(b, err)
	b.ReportAllocs()
	for b.Loop() {
		_, err := picture.render(b.Context(), 400)
		testkit.Check(b, err)
	}
}
