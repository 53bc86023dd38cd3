package node_test

import (
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/device"
	"github.com/tacnode/tacnode/node"
)

// BenchmarkDevicePut uploads a file of 1 GiB from a device as the put command does, up to its sync on the
// node. By turns, it moves as much over a bare stream, and writes as much to a plain file.
func BenchmarkDevicePut(b *testing.B) {
	const size = 1 << 30
	film := orFatal(os.Create(filepath.Join(b.TempDir(), "film")))(b)
	defer film.Close()
	orFatal(io.CopyN(film, rand.NewChaCha8([32]byte{}), size))(b)
	orFatal(0, film.Sync())(b)
	for _, transport := range []line{overTCP, overQUIC} {
		b.Run(transport.name, func(b *testing.B) {
			ctx, home := b.Context(), b.TempDir()
			owner := orFatal(node.Open(ctx, node.Config{Home: b.TempDir(), Listen: []string{transport.listen}}))(b)
			defer owner.Close()
			orFatal(device.Join(ctx, home, orFatal(owner.InviteDevice(ctx, tacnode.InviteOptions{}))(b).Code, device.JoinOptions{}))(b)
			laptop, bare := device.Client(home), prepareBareStream(b, transport, size)
			defer laptop.Close()
			var put, streamed, written time.Duration
			for b.Loop() {
				start := time.Now()
				upload := tacnode.Upload{Resource: tacnode.Resource{Name: "film"}, Content: io.NewSectionReader(film, 0, size)}
				if stored := orFatal(laptop.Upload(ctx, func(yield func(tacnode.Upload, error) bool) { yield(upload, nil) }))(b).Stored; stored[0].Size != size {
					b.Fatalf("stored %+v", stored)
				}
				put += time.Since(start)
				orFatal(owner.Remove(ctx, "film"))(b)
				streamed += drain(b, bare, size)
				written += writeAndSync(b, io.NewSectionReader(film, 0, size))
			}
			reportBesideBare(b, "put", size, put, streamed)
			b.ReportMetric(float64(b.N)*size/1e6/written.Seconds(), "disk-MB/s")
		})
	}
}

func writeAndSync(b *testing.B, content io.Reader) time.Duration {
	file, start := orFatal(os.Create(filepath.Join(b.TempDir(), "copy")))(b), time.Now()
	orFatal(io.CopyBuffer(struct{ io.Writer }{file}, content, make([]byte, 1<<20)))(b) // the file's own ReadFrom would take small pieces
	orFatal(0, file.Sync())(b)
	spent := time.Since(start)
	orFatal(0, errors.Join(file.Close(), os.Remove(file.Name())))(b)
	return spent
}
