package mirror

import (
	"context"
	"crypto/sha256"
	"errors"
	"hash"
	"io"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/tacnode/tacnode"
)

const (
	// A batch is made durable when it has this many files or bytes, or has waited this long.
	batchFiles = 2048
	batchBytes = 8 << 20
	batchWait  = 500 * time.Millisecond
	// unsyncedBytes is how far receiving may run ahead of the disk, apart from one larger file.
	unsyncedBytes = 128 << 20

	bufferBytes = 256 << 10
)

// errBadPart says that the part kept from last time may be at fault, and not the owner.
var errBadPart = errors.New("the part that came before is of no use")

// arrival is a file that is whole and checked, and has yet to get its name.
type arrival struct {
	*step
	temporary string
	modified  time.Time
}

func (s *step) weight() int64 { return min(s.Size, unsyncedBytes) }

// receive writes the files that the steps fetch. While some arrive, those before them are
// made durable and named. What has come whole is saved even if the transfer then fails.
func (u *update) receive(ctx context.Context, stream tacnode.FileStream, steps []step, held part) error {
	if err := u.staging.open(); err != nil {
		return Unwritable(u.Dir, err)
	}
	arrivals, window := make(chan arrival, 2*batchFiles), semaphore.NewWeighted(unsyncedBytes)
	committer, ctx := errgroup.WithContext(ctx)
	committer.Go(func() error {
		for batch := nextBatch(arrivals); len(batch) > 0; batch = nextBatch(arrivals) {
			if err := u.commit(batch); err != nil {
				return err
			}
			for _, a := range batch {
				window.Release(a.weight())
			}
		}
		return nil
	})
	err := u.receiveAll(ctx, stream, steps, held, window, arrivals)
	close(arrivals)
	if failure := committer.Wait(); failure != nil {
		return failure
	}
	return err
}

func nextBatch(arrivals <-chan arrival) (batch []arrival) {
	var due <-chan time.Time
	// What has piled up during the last sync goes into one.
	for size := int64(0); len(batch) < 2*batchFiles && (len(arrivals) > 0 || (len(batch) < batchFiles && size < batchBytes)); {
		select {
		case a, more := <-arrivals:
			if !more {
				return batch
			}
			if batch, size = append(batch, a), size+a.weight(); due == nil {
				due = time.After(batchWait)
			}
		case <-due:
			return batch
		}
	}
	return batch
}

func (u *update) receiveAll(ctx context.Context, stream tacnode.FileStream, steps []step, held part, window *semaphore.Weighted, arrivals chan<- arrival) error {
	for i := range steps {
		s := &steps[i]
		if err := stream.Next(); errors.Is(err, io.EOF) {
			return tacnode.Errorf(tacnode.ErrUnreachable, "the transfer ended before all files had come")
		} else if err != nil {
			return err
		}
		if s.action != fetch {
			continue
		}
		if err := window.Acquire(ctx, s.weight()); err != nil {
			return err
		}
		a := arrival{step: s, temporary: u.staging.newPath(s.SHA256)}
		switch err := u.receiveFile(ctx, stream, &a, held); {
		case err == nil:
			select {
			case arrivals <- a:
			case <-ctx.Done():
				return ctx.Err()
			}
		case errors.Is(err, errBadPart), errors.Is(err, tacnode.ErrCorrupt), errors.Is(err, tacnode.ErrTryLater), errors.Is(err, tacnode.ErrRefused):
			s.leaveOut(err)
			_ = u.Disk.Remove(a.temporary)
			window.Release(s.weight())
		default:
			return err
		}
	}
	_ = stream.Next() // lets the sender finish; all that was due has come
	return nil
}

func (u *update) receiveFile(ctx context.Context, content io.Reader, a *arrival, held part) error {
	sum := sha256.New()
	file, err := u.openTemporary(ctx, a, held, sum)
	if err != nil {
		return err
	}
	size, err := u.copyContent(ctx, file, sum, content, a.step)
	if closeErr := file.Close(); err == nil && closeErr != nil {
		err = Unwritable(u.shown(a.path), closeErr)
	}
	if err == nil && (size != a.Size || hashOf(sum) != a.SHA256) {
		err = tacnode.Errorf(tacnode.ErrCorrupt, "what came for %s is not what the owner signed for, and was not saved", a.Name)
	}
	if errors.Is(err, tacnode.ErrCorrupt) && a.Offset > 0 {
		return errBadPart
	} else if err != nil {
		return err
	}
	u.setTime(a.temporary, a.Modified)
	info, err := u.Disk.Stat(a.temporary)
	if err != nil {
		return Unwritable(u.shown(a.path), err)
	}
	a.modified = info.Modified
	return nil
}

// openTemporary returns where a file's bytes go, with those that it has already in sum.
func (u *update) openTemporary(ctx context.Context, a *arrival, held part, sum hash.Hash) (file io.WriteCloser, err error) {
	switch {
	case a.Offset == 0:
		file, err = u.Disk.Create(a.temporary, a.Executable)
	case held.Offset == 0:
		return nil, tacnode.Errorf(tacnode.ErrCorrupt, "the owner sent %s without its start", a.Name)
	case held.Resume != tacnode.Resume{SHA256: a.SHA256, Offset: a.Offset} || u.Disk.Rename(held.path, a.temporary) != nil:
		return nil, errBadPart
	default:
		if size, err := u.readInto(ctx, sum, a.temporary); ctx.Err() != nil {
			return nil, ctx.Err()
		} else if err != nil || size != a.Offset {
			return nil, errBadPart
		}
		_ = u.Disk.SetExecutable(a.temporary, a.Executable) // not every file system has a run bit
		file, err = u.Disk.Extend(a.temporary, a.Offset)
	}
	if err != nil {
		return nil, Unwritable(u.shown(a.path), err)
	}
	return file, nil
}

// copyContent returns the size of the file with what came. It writes no more than is due,
// so that an owner cannot fill the disk.
func (u *update) copyContent(ctx context.Context, file io.Writer, sum hash.Hash, content io.Reader, s *step) (int64, error) {
	for size := s.Offset; ; {
		n, readErr := content.Read(u.buffer)
		if size += int64(n); size > s.Size {
			return size, nil
		}
		if n > 0 {
			sum.Write(u.buffer[:n])
			if _, err := file.Write(u.buffer[:n]); err != nil {
				return size, Unwritable(u.shown(s.path), err)
			}
		}
		switch {
		case errors.Is(readErr, io.EOF):
			return size, nil
		case readErr != nil:
			return size, readErr
		case ctx.Err() != nil:
			return size, ctx.Err()
		}
	}
}

// setTime does what the disk allows: a file is worth having without its time.
func (u *update) setTime(at string, modified time.Time) {
	if time.Unix(0, modified.UnixNano()).Equal(modified) {
		_ = u.Disk.SetTime(at, modified)
	}
}
