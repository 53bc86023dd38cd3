package look

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/browse"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/node/internal/request"
)

// getter gets single files under what the user agreed to for a look, and under nothing else.
type getter struct {
	requester *request.Requester
	tacnode.LookRequest
	// expected has, by key, the agreement that a file is known to need. The first release logs a refusal for a request without it.
	expected map[string]tacnode.Agreement
}

func (g getter) agreements() []tacnode.Agreement { return g.Agreements }

func (g getter) agrees(offer tacnode.Agreement) bool {
	return slices.ContainsFunc(g.Agreements, func(agreed tacnode.Agreement) bool {
		unagreed := func(o tacnode.Obligation) bool { return !slices.Contains(agreed.Obligations, o) }
		return !slices.ContainsFunc(offer.Obligations, unagreed) && (len(offer.Terms) == 0 || slices.Equal(offer.Terms, agreed.Terms))
	})
}

// with adds the agreements of a look that is still open, so that the user is not asked twice.
func (g getter) with(earlier []tacnode.Agreement) []tacnode.Agreement {
	return slices.Concat(g.Agreements, slices.DeleteFunc(slices.Clone(earlier), g.agrees))
}

func (g getter) request(name tacnode.DataName) tacnode.Request {
	return tacnode.Request{Owner: g.Owner, Data: name, Purposes: g.Purposes}
}

func (g getter) get(ctx context.Context, name tacnode.DataName) (*tacnode.Download, error) {
	wanted := g.request(name)
	wanted.Agreed = g.expected[name.Key()]
	download, err := g.requester.Get(ctx, wanted)
	if offer, ok := errors.AsType[*tacnode.ObligationsError](err); ok && g.agrees(offer.Agreement) {
		wanted.Agreed = offer.Agreement
		return g.requester.Get(ctx, wanted)
	}
	return download, err
}

func (g getter) download(ctx context.Context, name tacnode.DataName) (*tacnode.Content, error) {
	download, err := g.get(ctx, name)
	if err != nil {
		return nil, err
	}
	in, size := bufio.NewReader(download), download.Receipt.Size
	head, err := in.Peek(browse.HeadBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, errors.Join(err, download.Close())
	}
	return &tacnode.Content{ContentInfo: tacnode.ContentInfo{Type: browse.TypeOf(head), Size: size, Length: size}, ReadCloser: browse.Closing(in, download)}, nil
}

// listed stands in for a look at an owner that knows none: a listing, and a request for each file.
type listed struct {
	getter
	pages *browse.Pages
	files []browse.File
}

func (ls *Looks) openListed(ctx context.Context, l *look, r tacnode.LookRequest) error {
	listing, err := ls.Requester.List(ctx, tacnode.ListRequest{Owner: r.Owner, Under: r.Data, Purposes: r.Purposes})
	if err != nil {
		return err
	}
	s := &listed{getter: getter{ls.Requester, r, map[string]tacnode.Agreement{}}, pages: ls.Pages}
	l.Look = tacnode.Look{Owner: tacnode.PeerID(r.Owner), Data: r.Data, IconsOnly: true, Complete: listing.Complete}
	agreed, agreements, unagreed := map[string]bool{}, map[string]tacnode.Agreement{}, false
	for _, offer := range listing.Items {
		if offer.AwaitsConsent {
			l.LeftOut = append(l.LeftOut, tacnode.LeftOut{Data: offer.Name, Cause: tacnode.LeftOutConsent})
			continue
		}
		set := fmt.Sprint(offer.Obligations)
		if _, known := agreed[set]; !known && len(agreed) < limits.LeftOutParts {
			agreement, err := s.agreementFor(ctx, offer)
			if err != nil {
				return err
			}
			agreements[set] = agreement
			if agreed[set] = len(offer.Obligations) == 0 || s.agrees(agreement); !agreed[set] {
				l.LeftOut, unagreed = append(l.LeftOut, tacnode.LeftOut{Data: r.Data, Cause: tacnode.LeftOutObligations, Agreement: agreement}), true
			} else {
				l.Obligations = slices.Compact(slices.Sorted(slices.Values(append(l.Obligations, offer.Obligations...))))
			}
		}
		if agreed[set] {
			s.expected[offer.Name.Key()] = agreements[set]
			s.files = append(s.files, browse.File{Resource: tacnode.Resource{Name: offer.Name, Size: offer.Size}, Version: offer.Version})
			l.Files, l.Size = l.Files+1, max(l.Size, l.Size+offer.Size)
		}
	}
	if len(listing.Items) == 0 {
		return tacnode.Errorf(tacnode.ErrRefused, "the owner shares nothing in %q with you for those purposes, or has no such data", r.Data)
	} else if len(s.files) > 0 && (r.Partly || !unagreed) {
		slices.SortFunc(s.files, func(a, b browse.File) int { return strings.Compare(a.Name.Key(), b.Name.Key()) })
		l.source = s
	}
	return nil
}

// agreementFor learns the terms, which a listing lacks, by asking for the file without agreeing to them.
func (s *listed) agreementFor(ctx context.Context, offer tacnode.Offer) (tacnode.Agreement, error) {
	if slices.ContainsFunc(offer.Obligations, func(o tacnode.Obligation) bool { return o.Kind() == tacnode.Agree }) {
		download, err := s.requester.Get(ctx, s.request(offer.Name))
		if offered, ok := errors.AsType[*tacnode.ObligationsError](err); ok {
			return offered.Agreement, nil
		} else if err != nil {
			return tacnode.Agreement{}, err
		}
		_ = download.Close() // The obligations have just been dropped.
	}
	return tacnode.Agreement{Obligations: offer.Obligations}, nil
}

func (s *listed) below(under tacnode.DataName) iter.Seq2[browse.File, error] {
	return func(yield func(browse.File, error) bool) {
		for _, file := range s.files {
			if under.Covers(file.Name) && !yield(file, nil) {
				return
			}
		}
	}
}

func (s *listed) browse(ctx context.Context, r tacnode.BrowseRequest) (tacnode.BrowsePage, error) {
	page, err := s.pages.Page(ctx, r, 0, s.below)
	for i := range page.Entries {
		page.Entries[i].Preview, page.Entries[i].Cover = false, ""
	}
	return page, err
}

func (s *listed) read(ctx context.Context, r tacnode.ReadRequest) (*tacnode.Content, error) {
	if r.Form.IsPreview() {
		return nil, tacnode.Errorf(errors.ErrUnsupported, "the owner's tacnode is too old to make previews: ask them to upgrade")
	}
	return s.download(ctx, r.Name)
}

func (s *listed) zip(ctx context.Context, a *archive) error {
	for _, file := range s.files {
		if !a.folder.Covers(file.Name) || !a.wants(file.Name) {
			continue
		}
		download, err := s.get(ctx, file.Name)
		if err != nil {
			return err
		}
		err = a.add(tacnode.Resource{Name: file.Name, Size: download.Receipt.Size, Modified: download.Receipt.Time}, download)
		if err = errors.Join(err, download.Close()); err != nil {
			return err
		}
	}
	return nil
}
