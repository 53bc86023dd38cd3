package follow

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/mirror"
)

// source is the owner, as a mirror asks them during one update.
type source struct {
	*follower
	// answered is set once the owner has offered anything, and failed if the last request ended in an error.
	answered, failed bool
	view             tacnode.Version
	leftOut          []tacnode.LeftOut
}

// GetFolder adds the user's agreements to the mirror's request.
func (s *source) GetFolder(ctx context.Context, request tacnode.FolderRequest) (*tacnode.FolderDownload, error) {
	r := s.stored()
	asked, err := s.request(ctx)
	if s.failed = err != nil; s.failed {
		return nil, err
	}
	request.Owner, request.Agreements, request.AskFirst = asked.Owner, r.Agreed, r.AgreeOnce
	download, err := s.Owners.Update(ctx, request)
	if s.failed = err != nil; s.failed {
		return nil, err
	}
	if err := s.noteGrant(ctx, download.FolderGrant); err != nil {
		return nil, errors.Join(err, download.Close())
	}
	if r.AgreeOnce && slices.ContainsFunc(download.LeftOut, needsAgreement) {
		_ = download.Close() // It has no files.
		return s.GetFolder(ctx, request)
	}
	s.answered, s.view, s.leftOut = true, download.View, download.LeftOut
	if len(download.Files) > 0 {
		s.setResult(condition{state: tacnode.FollowUpdating})
		s.tellAdd(nil)
	}
	return download, nil
}

func needsAgreement(part tacnode.LeftOut) bool { return part.Cause == tacnode.LeftOutObligations }

// noteGrant stores what must outlast a crash before any file comes.
func (s *source) noteGrant(ctx context.Context, grant tacnode.FolderGrant) error {
	return s.save(ctx, func(c *change) error {
		for _, file := range grant.Files {
			if due := s.Now().Add(time.Duration(file.Retain)); file.Retain != 0 && (c.Expires.IsZero() || due.Before(c.Expires)) {
				c.Expires = due
			}
		}
		c.seenAt(c.owner)
		if !c.AgreeOnce {
			return c.askAbout(grant.LeftOut)
		}
		for _, part := range grant.LeftOut {
			if needsAgreement(part) {
				c.agree(part.Agreement)
			}
		}
		c.AgreeOnce = false
		return nil
	})
}

// wasWithdrawn reports whether a file was granted and then did not come. No change of the view need follow that.
func (s *source) wasWithdrawn(skipped mirror.Skipped) bool {
	return errors.Is(skipped.Err, tacnode.ErrTryLater) && !slices.ContainsFunc(s.leftOut, func(part tacnode.LeftOut) bool { return part.Data == skipped.Data })
}
