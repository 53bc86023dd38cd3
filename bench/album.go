package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"image"
	"image/jpeg"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/client"
	"github.com/tacnode/tacnode/internal/testkit"
)

const (
	albumRoundTrip = 40 * time.Millisecond
	// screenful is the thumbnails on a first screen, which a browser asks for over browserConnections.
	// It has six, and the page's events take one.
	screenful, browserConnections = 60, 5
)

// runAlbum measures the first screen of a friend's album over a slow line, and browsing a large folder there.
func runAlbum(ctx context.Context, o options) (err error) {
	dir, err := os.MkdirTemp("", "tacnode-album")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	sizes := map[tacnode.DataName]int{"album": 5000, "large": 100_000}
	if o.quick {
		delete(sizes, "large")
	}
	return withPair(ctx, o.album, dir, albumRoundTrip, func(p pair) error {
		for name, files := range sizes {
			if err := shareAlbum(ctx, p.alice, filepath.Join(dir, string(name)), files); err != nil {
				return err
			}
		}
		v := &viewer{Client: client.New(p.bob.dir), line: p.alice.Proxy}
		defer v.Close()
		fmt.Printf("Over a line of %v, the median of %d rounds:\n", albumRoundTrip, o.rounds)
		steps := []viewStep{
			{"first screen, making its previews, once", 1, v.firstScreen},
			{"first screen (target 1.5 s)", o.rounds, v.firstScreen},
		}
		if !o.quick {
			steps = append(steps, v.largeFolder(o.rounds)...)
		}
		for _, step := range steps {
			if err := v.measure(ctx, step); err != nil {
				return err
			}
		}
		return nil
	})
}

// shareAlbum makes pictures of only the first screen, since no other file is opened.
func shareAlbum(ctx context.Context, owner *home, dir string, files int) error {
	if err := os.Mkdir(dir, 0o700); err != nil {
		return err
	}
	for i := range files {
		content := fmt.Append(nil, i)
		if i < screenful {
			content = photo(uint64(i))
		}
		if err := os.WriteFile(filepath.Join(dir, fmt.Sprintf("IMG_%d.jpg", i)), content, 0o600); err != nil {
			return err
		}
	}
	_, err := execute(ctx, owner.command("folder", "add", filepath.Base(dir), dir)...)
	if err == nil {
		_, err = execute(ctx, owner.command("share", filepath.Base(dir), "--type", "friend")...)
	}
	return err
}

// photo has two megapixels of coarse noise, which leaves a thumbnail of about 35 kB.
func photo(seed uint64) []byte {
	const width, height, grain = 1600, 1200, 8
	picture, random := image.NewGray(image.Rect(0, 0, width, height)), rand.New(rand.NewPCG(seed, 0))
	shades := make([]uint8, width*height/grain/grain)
	for i := range shades {
		shades[i] = uint8(96 + random.IntN(64))
	}
	for i := range picture.Pix {
		picture.Pix[i] = shades[i/width/grain*(width/grain)+i%width/grain]
	}
	var encoded bytes.Buffer
	_ = jpeg.Encode(&encoded, picture, nil) // a buffer takes anything
	return encoded.Bytes()
}

// viewer makes the calls that the page does.
type viewer struct {
	*client.Client
	line *testkit.Proxy
	look tacnode.Look
}

type viewStep struct {
	name   string
	rounds int
	do     func(context.Context) error
}

func (v *viewer) measure(ctx context.Context, step viewStep) error {
	var times []time.Duration
	before := v.line.Carried.Load()
	for range step.rounds {
		began := time.Now()
		if err := step.do(ctx); err != nil {
			return fmt.Errorf("%s: %w", step.name, err)
		}
		times = append(times, time.Since(began))
	}
	slices.Sort(times)
	fmt.Printf("%-50s %6.3f s %8d bytes\n", step.name, times[len(times)/2].Seconds(), (v.line.Carried.Load()-before)/int64(step.rounds))
	return nil
}

// open makes a new look each time, with its receipt.
func (v *viewer) open(ctx context.Context, data tacnode.DataName, prefetch int) (page tacnode.BrowsePage, err error) {
	if err = v.CloseLook(ctx, v.look.ID); err == nil {
		v.look, err = v.OpenLook(ctx, tacnode.LookRequest{Owner: "alice", Data: data, Purposes: []tacnode.Purpose{"personal"}})
	}
	if err != nil {
		return page, err
	}
	return v.Browse(ctx, tacnode.BrowseRequest{Look: v.look.ID, Prefetch: prefetch})
}

func (v *viewer) firstScreen(ctx context.Context) error {
	page, err := v.open(ctx, "album", screenful)
	if err != nil {
		return err
	}
	var browser errgroup.Group
	browser.SetLimit(browserConnections)
	for _, entry := range page.Entries[:screenful] {
		browser.Go(func() error {
			thumbnail, err := v.ReadLook(ctx, tacnode.ReadRequest{Look: v.look.ID, Name: entry.Name, Form: tacnode.FormThumbnail})
			if err != nil {
				return err
			}
			_, err = io.Copy(io.Discard, thumbnail)
			return errors.Join(err, thumbnail.Close())
		})
	}
	return browser.Wait()
}

func (v *viewer) largeFolder(rounds int) []viewStep {
	browse := func(request func() tacnode.BrowseRequest) func(context.Context) error {
		return func(ctx context.Context) error {
			r := request()
			r.Look = v.look.ID
			_, err := v.Browse(ctx, r)
			return err
		}
	}
	return []viewStep{
		{"100,000 files: opening, and the first page", rounds, func(ctx context.Context) error { _, err := v.open(ctx, "large", 0); return err }},
		{"100,000 files: any other page", rounds, browse(func() tacnode.BrowseRequest { return tacnode.BrowseRequest{Offset: rand.IntN(99_000)} })},
		{"100,000 files: a new search", rounds, browse(func() tacnode.BrowseRequest { return tacnode.BrowseRequest{Search: fmt.Sprint(rand.IntN(1000))} })},
	}
}
