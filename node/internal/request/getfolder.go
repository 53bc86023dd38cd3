package request

import (
	"bufio"
	"cmp"
	"context"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"io"
	"slices"
	"time"

	"golang.org/x/text/unicode/norm"
	"google.golang.org/protobuf/encoding/protodelim"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/node/internal/journal"
	"github.com/tacnode/tacnode/node/internal/pathproof"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/proofs"
)

// GetFolder asks an owner for all that lies below a name, and that this node lacks.
func (r *Requester) GetFolder(ctx context.Context, request tacnode.FolderRequest) (*tacnode.FolderDownload, error) {
	return r.getFolder(ctx, request, false)
}

// Update is GetFolder for a follower. The folder may be empty, and the owner logs a refusal only once.
func (r *Requester) Update(ctx context.Context, request tacnode.FolderRequest) (*tacnode.FolderDownload, error) {
	return r.getFolder(ctx, request, true)
}

func (r *Requester) getFolder(ctx context.Context, request tacnode.FolderRequest, following bool) (*tacnode.FolderDownload, error) {
	c, err := r.newFolderCall(request)
	if err != nil {
		return nil, err
	}
	c.ask.Following = following
	grant, err := c.run(ctx)
	if err != nil && c.outcome.GetAnswer() == pb.Answer_ANSWER_OBLIGATIONS && errors.Is(err, tacnode.ErrObligations) {
		parts, err := c.parseLeftOut(c.outcome)
		return &tacnode.FolderDownload{FolderGrant: tacnode.FolderGrant{LeftOut: parts}, FileStream: &fileStream{body: io.NopCloser(nil)}}, err
	} else if err != nil {
		return nil, err
	}
	stream := &fileStream{body: grant.Body, in: bufio.NewReaderSize(grant.Body, 64<<10), owner: r.account.Name(c.wanted.Owner), cancelled: ctx.Err}
	download := &tacnode.FolderDownload{FileStream: stream}
	if download.FolderGrant, err = c.openFolder(grant, stream, request.Resume); err != nil {
		return nil, errors.Join(err, grant.Body.Close())
	}
	if stream.files = download.Files; c.wanted.Owner == r.ID {
		return download, nil
	}
	download, err = r.journal.ReceivedFolder(ctx, download)
	if errors.Is(err, journal.ErrStartAgain) {
		request.Resume = tacnode.Resume{}
		return r.getFolder(ctx, request, following)
	}
	return download, err
}

func (r *Requester) newFolderCall(request tacnode.FolderRequest) (*call, error) {
	if len(request.Have) > limits.HeldFiles {
		return nil, tacnode.Errorf(tacnode.ErrInvalid, "a copy of more than %d files cannot be brought up to date in one request: get the folders in it one by one", limits.HeldFiles)
	}
	c, err := r.newCall(proofs.Folder, request.Request)
	if err != nil {
		return nil, err
	}
	if err := c.agreeToAll(request.Agreements); err != nil {
		return nil, err
	}
	held := make([]uint64, len(request.Have))
	for i, version := range request.Have {
		held[i] = uint64(version)
	}
	slices.Sort(held)
	held = slices.Compact(held)
	c.protocol, c.ask.Have, c.ask.AskFirst = p2p.Folder, summarize(held, c.wanted.Owner == r.ID), request.AskFirst || request.Agree

	consulted := 0
	c.consult = func(turn *pb.FromOwner) error {
		if consulted++; consulted > 2 { // once for the request, and once for the agreement
			return pathproof.ErrOutOfTurn
		}
		return answerBuckets(c.stream, turn.GetBuckets().GetSums(), held)
	}
	if request.Agree {
		c.agree = func(offer *pb.Outcome) error {
			parts, err := c.parseLeftOut(offer)
			for _, part := range parts {
				c.agreeTo(part.Agreement)
			}
			c.ask.AskFirst = false
			return err
		}
	}
	return c, nil
}

// agreeToAll checks the user's agreements, and adds them to the request.
func (c *call) agreeToAll(agreements []tacnode.Agreement) (err error) {
	for _, agreement := range agreements {
		if agreement.Obligations, err = pb.Parse(pb.Strings(agreement.Obligations), limits.Obligations, tacnode.ParseObligation); err != nil {
			return err
		}
		c.agreeTo(agreement)
	}
	return nil
}

// agreeTo adds an agreement to the request, if it fits. If not, its part is left out for now.
func (c *call) agreeTo(agreement tacnode.Agreement) {
	agreed, terms := slices.Clone(c.wanted.Agreed), c.wanted.MoreTerms
	for _, obligation := range agreement.Obligations {
		if !slices.Contains(agreed, obligation) {
			agreed = append(agreed, obligation)
		}
	}
	if hash := TermsHash(agreement.Terms); hash != nil && !c.wanted.AgreesToTerms(hash) {
		terms = append(terms, hash)
	}
	if max(len(agreed), len(terms)) <= limits.FolderObligations {
		c.wanted.Agreed, c.wanted.MoreTerms = agreed, terms
	}
}

var leftOutCauses = map[pb.Answer]tacnode.LeftOutCause{
	pb.Answer_ANSWER_OBLIGATIONS: tacnode.LeftOutObligations,
	pb.Answer_ANSWER_CONSENT:     tacnode.LeftOutConsent,
	pb.Answer_ANSWER_TRY_LATER:   tacnode.LeftOutTryLater,
}

func (c *call) parseLeftOut(outcome *pb.Outcome) (parts []tacnode.LeftOut, _ error) {
	for _, sent := range outcome.GetLeftOut() {
		name, err := tacnode.ParseDataName(sent.GetData())
		part := tacnode.LeftOut{Data: name, Cause: leftOutCauses[sent.GetCause()]}
		if err != nil || !c.wanted.Data.Covers(name) || part.Cause == "" || len(parts) == limits.LeftOutParts {
			return nil, c.malformed("what it leaves out is not a part of the folder")
		}
		if part.Cause == tacnode.LeftOutObligations {
			if part.Agreement, err = c.parseAgreement(sent.GetObligations(), sent.GetTerms()); err != nil {
				return nil, err
			}
		}
		parts = append(parts, part)
	}
	return parts, nil
}

func (c *call) malformed(why string) error {
	return tacnode.Errorf(tacnode.ErrCorrupt, "%s's answer is not taken: %s", c.account.Name(c.wanted.Owner), why)
}

// openFolder reads the manifest, and holds it against the receipt.
func (c *call) openFolder(grant *Grant, stream *fileStream, resume tacnode.Resume) (folder tacnode.FolderGrant, err error) {
	sent := grant.Outcome.GetFolder()
	folder.More, folder.Complete, folder.View = sent.GetMore() && sent.GetFiles() > 0, grant.Outcome.GetComplete(), tacnode.Version(sent.GetView())
	for _, version := range sent.GetOutdated() {
		folder.Outdated = append(folder.Outdated, tacnode.Version(version))
	}
	if folder.LeftOut, err = c.parseLeftOut(grant.Outcome); err != nil || sent.GetFiles() == 0 {
		return folder, err
	} else if sent.GetFiles() > limits.FolderFiles {
		return folder, c.malformed("it has too many files")
	}
	folder.Files = make([]tacnode.FolderFile, sent.GetFiles())
	signedFor := make([]tacnode.Resource, sent.GetFiles())
	var message pb.File
	for i, size := 0, 0; i < len(folder.Files); i++ {
		const mostBytes = 16 << 10
		if err := (protodelim.UnmarshalOptions{MaxSize: mostBytes}).UnmarshalFrom(stream.in, &message); err != nil {
			return folder, stream.broken()
		}
		file := parseFile(&message)
		if size += manifestSize(file.Resource); size > limits.ManifestBytes {
			return folder, c.malformed("its names are too long")
		} else if file.Offset != 0 && (file.Offset != resume.Offset || file.SHA256 != resume.SHA256 || file.Offset < 0 || file.Offset > file.Size) {
			return folder, c.malformed("it resumes a file at a place that was not asked for")
		}
		folder.Files[i], signedFor[i] = file, file.Resource
	}
	receipt, err := proofs.ParseFolderReceipt(grant.Outcome.GetReceipt())
	if err == nil {
		err = receipt.VerifyFor(grant.Request, sent.GetSecret(), signedFor) // which checks each name, size and hash
	}
	if err != nil {
		return folder, c.malformed("its receipt does not verify: " + err.Error())
	}
	folder.Secret = sent.GetSecret()
	if folder.Receipt, err = receipt.Export(); err != nil {
		return folder, err
	}
	return folder, noteRetention(folder, signedFor)
}

// noteRetention tells each file how long it may be kept.
func noteRetention(folder tacnode.FolderGrant, signedFor []tacnode.Resource) error {
	isRetain := func(o tacnode.Obligation) bool { return o.Kind() == tacnode.Retain }
	if !slices.ContainsFunc(folder.Receipt.Obligations, isRetain) {
		return nil
	}
	whole, err := proofs.ProveFolder(folder.Receipt, folder.Secret, signedFor)
	for i, file := range whole.Files {
		for _, obligation := range folder.Receipt.Folder.Groups[file.Group].Obligations {
			if period, err := tacnode.ParseDuration(obligation.Argument()); isRetain(obligation) && err == nil {
				folder.Files[i].Retain = min(period, cmp.Or(folder.Files[i].Retain, period))
			}
		}
	}
	return err
}

func parseFile(m *pb.File) tacnode.FolderFile {
	file := tacnode.FolderFile{Version: tacnode.Version(m.GetVersion()), Offset: m.GetOffset(), Resource: tacnode.Resource{
		Name: tacnode.DataName(m.GetName()), Size: m.GetSize(), SHA256: tacnode.Hash(hex.EncodeToString(m.GetSha256())),
		Executable: m.GetExecutable(), EmptyFolder: m.GetEmptyFolder(),
	}}
	if modified := time.Unix(m.GetModifiedSeconds(), int64(m.GetModifiedNanoseconds())).UTC(); modified.Year() > 0 && modified.Year() <= 9999 {
		file.Modified = modified
	}
	if spelled := m.GetSpelled(); spelled != "" && norm.NFC.String(spelled) == m.GetName() {
		file.Spelled = spelled
	}
	return file
}

// fileStream reads what a sender writes.
type fileStream struct {
	body      io.Closer
	in        *bufio.Reader
	owner     tacnode.Name
	cancelled func() error

	// files is those still to come, and file the present one.
	files []tacnode.FolderFile
	file  *tacnode.FolderFile
	// left is how much of it is to come, and framed how much of that is in the present frame.
	left, framed int64
	// ended is how the present file has ended, and failed how the whole transfer has.
	ended, failed error
}

func (s *fileStream) Next() error {
	if s.file != nil && s.ended == nil {
		_, _ = io.Copy(io.Discard, s) // What is wrong with more than this file is in failed.
	}
	switch {
	case s.failed != nil:
		return s.failed
	case len(s.files) == 0:
		return io.EOF
	}
	s.file, s.files = &s.files[0], s.files[1:]
	s.left, s.framed, s.ended = s.file.Size-s.file.Offset, 0, nil
	return nil
}

func (s *fileStream) Read(data []byte) (count int, _ error) {
	if s.file == nil {
		return 0, io.EOF
	}
	if s.ended == nil && s.framed == 0 {
		s.ended = s.readFrame()
	}
	if s.ended != nil {
		return 0, s.ended
	}
	var err error
	if s.framed > 0 {
		count, err = s.in.Read(data[:min(int64(len(data)), s.framed)])
	}
	s.framed -= int64(count)
	if s.left -= int64(count); s.left == 0 {
		s.ended = io.EOF
	} else if err != nil {
		s.ended = s.broken()
	}
	return count, s.ended
}

func (s *fileStream) readFrame() error {
	header, err := binary.ReadUvarint(s.in)
	switch length := header - uint64(frameData); {
	case err != nil:
		return s.broken()
	case frame(header) == frameTryLater:
		return tacnode.Errorf(tacnode.ErrTryLater, "%q, or the rule for it, changed at %s's end during the transfer: ask again", s.file.Name, s.owner)
	case frame(header) == frameRefused:
		return tacnode.Errorf(tacnode.ErrRefused, "%s took %q back during the transfer", s.owner, s.file.Name)
	case length > uint64(s.left) || (length == 0 && s.left > 0):
		s.failed = tacnode.Errorf(tacnode.ErrCorrupt, "%s does not send %q with the size that they signed for", s.owner, s.file.Name)
		return s.failed
	default:
		s.framed = int64(length)
		return nil
	}
}

func (s *fileStream) broken() error {
	if s.failed = s.cancelled(); s.failed == nil {
		s.failed = tacnode.Errorf(tacnode.ErrUnreachable, "the connection to %s broke in the middle of the folder: ask again, to go on from there", s.owner)
	}
	return s.failed
}

func (s *fileStream) Close() error { return s.body.Close() }
