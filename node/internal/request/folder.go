package request

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"slices"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/node/internal/decide"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
	"github.com/tacnode/tacnode/node/internal/pathproof"
	"github.com/tacnode/tacnode/policy"
	"github.com/tacnode/tacnode/proofs"
)

// folderAction is the owner's side of GetFolder. It decides once for each group of files
// that the same rules cover, with the result that asking for each file would have.
type folderAction struct{ *Owner }

func (folderAction) Questions(rules *policy.Policy, in Incoming) decide.Questions {
	return folderQuestions(rules, in, func(tacnode.DataName) [][]tacnode.Purpose { return [][]tacnode.Purpose{in.Purposes} })
}

// Prepare works out which files the requester may get and lacks. It opens none.
func (a folderAction) Prepare(ctx context.Context, in Incoming, result *decide.Result) (*Reply, error) {
	f, err := a.newFolder(ctx, in, result)
	if err != nil {
		return nil, err
	}
	if f.example == nil {
		return f.refusal(), nil
	}
	reply := &Reply{Decision: f.describe(f.example.place), Answer: pb.Answer_ANSWER_GRANTED, Consent: inbox.Given, Delivery: f}
	reply.Decision.Obligations = []tacnode.Obligation{} // Those of the files that go are agreed to, and in the receipt.
	have := in.Ask.GetHave()
	switch own := summarize(f.offered, false); {
	case !isListed(have) && len(f.offered) > 0 && (have.GetCount() != own.GetCount() || have.GetSum() != own.GetSum()):
		reply.Consult = func(ctx context.Context, stream pathproof.Stream) error {
			held, err := compare(ctx, stream, f.offered)
			in.Ask.Have = summarize(held, true)
			return err
		}
	case in.Ask.GetAskFirst() && f.unagreed != nil:
		reply.Parts, reply.Decision.Obligations = f.leftOut, f.unagreed.Obligations
	}
	return reply, nil
}

func (o *Owner) newFolder(ctx context.Context, in Incoming, result *decide.Result) (*folder, error) {
	v, err := o.newView(ctx, in, result)
	if err != nil {
		return nil, err
	}
	f := v.emptyFolder()
	if in.Ask.GetFollowing() && o.library.IsMount(in.Data) {
		f.example = v.groupOf(in.Data)
	}
	return f, f.fill(ctx)
}

func (v *view) emptyFolder() *folder {
	return &folder{view: v, offers: map[*group]*offer{}, sets: map[string]bool{}, noted: map[string]bool{}, parts: map[part]bool{}}
}

// folder is the answer to a request for a folder.
type folder struct {
	*view
	offers map[*group]*offer
	// example is the group that the log explains: one whose files go, if any do.
	example *group

	// offered holds the versions of all that the requester may see, and outdated those that it has beside them.
	offered, outdated []uint64
	// files is what goes, with its versions. size is the manifest's, and sets holds the different sets of obligations.
	files    []tacnode.Resource
	versions []uint64
	size     int
	sets     map[string]bool
	// more is set if a limit has cut files short.
	more bool

	leftOut []*pb.LeftOut
	// noted holds what has been left out or asked for, and terms is the size of the terms in leftOut.
	noted map[string]bool
	terms int
	// unagreed is the first group that waits for an agreement, and unconsented the parts that wait for consent.
	unagreed    *group
	unconsented []tacnode.DataName
	// unsure is set if something is not offered that may yet be.
	unsure bool
	// parts is what the requester can see beside the versions, whatever it has or agrees to.
	parts map[part]bool
}

// part is a group, or something that is away, as the requester is told of it.
type part struct {
	name  tacnode.DataName
	set   string
	cause pb.Answer
}

// digest stands for all that the requester is offered. It is never 0.
func (f *folder) digest() uint64 {
	var lines []string
	for p := range f.parts {
		lines = append(lines, fmt.Sprintf("%q %q %d", p.name, p.set, p.cause))
	}
	slices.Sort(lines)
	hash := sha256.Sum256(fmt.Appendln(nil, len(f.offered), sums(f.offered, 1), lines, f.undecided >= 0))
	return binary.BigEndian.Uint64(hash[:]) | 1
}

// offer is what a group's files come with.
type offer struct {
	terms []byte
	// set is the same for groups with the same obligations and terms.
	set    string
	agreed bool
	// sent is set once one of the files goes.
	sent bool
}

// offerOf returns nil if the group's terms are missing, which refuses its files.
func (f *folder) offerOf(ctx context.Context, g *group) *offer {
	o, found := f.offers[g]
	if found {
		return o
	}
	if terms, err := f.termsOf(ctx, g.Obligations); err == nil {
		o = &offer{terms: terms, set: setOf(g.Obligations, terms), agreed: f.in.Agrees(g.Obligations) && (terms == nil || f.in.AgreesToTerms(TermsHash(terms)))}
	}
	f.offers[g], f.unsure = o, f.unsure || o == nil
	return o
}

func setOf(obligations []tacnode.Obligation, terms []byte) string {
	return fmt.Sprintf("%q %x", slices.Sorted(slices.Values(obligations)), TermsHash(terms))
}

func (f *folder) fill(ctx context.Context) error {
	have, versionOf := f.in.Ask.GetHave(), f.Signer.Versions()
	held := slices.Compact(slices.Sorted(slices.Values(have.GetVersions())))
	current, below := make([]bool, len(held)), f.in.Data.Key()
	err := f.walk(ctx, "", func(e entry) bool {
		o := f.offerOf(ctx, e.group)
		switch {
		case o == nil:
			return true
		case e.Name.Key() == below:
			if e.EmptyFolder && !e.hidden && f.in.Ask.GetFollowing() {
				f.example = cmp.Or(f.example, e.group)
			}
			return true
		case e.hidden:
			f.leaveOut(e.group, o, true)
			return true
		}
		version := uint64(versionOf(e.Resource))
		f.parts[part{e.group.Data, o.set, pb.Answer_ANSWER_GRANTED}] = true
		f.offered, f.example = append(f.offered, version), cmp.Or(f.example, e.group)
		switch at, found := slices.BinarySearch(held, version); {
		case found:
			current[at] = true
		case !isListed(have): // it is too early to tell
		case o.agreed:
			f.take(e, o, version)
		default:
			f.leaveOut(e.group, o, false)
		}
		return true
	})
	if err != nil {
		return err
	}
	err = f.leaveOutAway(ctx)
	// A requester must never take what is away for gone, and a folder that is all empty may be away.
	for at, version := range held {
		if !current[at] && f.complete && !f.unsure && len(f.offered) > 0 && len(f.outdated) < limits.FolderFiles {
			f.outdated = append(f.outdated, version)
		}
	}
	return err
}

// leaveOutAway notes what the walk has had to skip.
func (f *folder) leaveOutAway(ctx context.Context) error {
	away, err := f.unavailable(ctx)
	for _, e := range away {
		if o := f.offerOf(ctx, e.group); o != nil && e.hidden {
			f.leaveOut(e.group, o, true)
		} else if o != nil {
			f.unsure, f.parts[part{e.Name, "", pb.Answer_ANSWER_TRY_LATER}] = true, true
			f.note(e.group, &pb.LeftOut{Data: string(e.Name), Cause: pb.Answer_ANSWER_TRY_LATER})
		}
	}
	return err
}

// take adds a file to those that go.
func (f *folder) take(e entry, o *offer, version uint64) {
	f.size += manifestSize(e.Resource)
	f.more = f.more || len(f.files) == limits.FolderFiles || f.size > limits.ManifestBytes || (!f.sets[o.set] && len(f.sets) == proofs.MaxGroups)
	if f.more {
		return
	}
	if len(f.files) == 0 {
		f.example = e.group
	}
	f.files, f.versions = append(f.files, e.Resource), append(f.versions, version)
	f.sets[o.set], o.sent = true, true
}

// leaveOut notes that a group waits for an agreement, or else for consent.
func (f *folder) leaveOut(g *group, o *offer, hidden bool) {
	name := g.Data
	if hidden {
		name, f.unsure = f.within(g.standIn), true
		f.parts[part{name, o.set, pb.Answer_ANSWER_CONSENT}] = true
	}
	if !o.agreed {
		f.unagreed = cmp.Or(f.unagreed, g)
		f.note(g, &pb.LeftOut{Data: string(name), Cause: pb.Answer_ANSWER_OBLIGATIONS, Obligations: pb.Strings(g.Obligations), Terms: o.terms})
		return
	}
	f.note(g, &pb.LeftOut{Data: string(name), Cause: pb.Answer_ANSWER_CONSENT})
	if nearest := f.within(g.Consents[len(g.Consents)-1]); !slices.Contains(f.unconsented, nearest) && len(f.unconsented) < limits.LeftOutParts {
		f.unconsented = append(f.unconsented, nearest)
	}
}

// within returns a rule's name, or the folder's if the rule is above it.
func (f *folder) within(rule tacnode.DataName) tacnode.DataName {
	if rule.Covers(f.in.Data) {
		return f.in.Data
	}
	return rule
}

// note adds a part to those that are left out, once.
func (f *folder) note(g *group, left *pb.LeftOut) {
	key := fmt.Sprint(left.GetData(), left.GetCause(), left.GetObligations())
	if f.noted[key] {
		return
	}
	f.noted[key], f.example = true, cmp.Or(f.example, g)
	if f.terms += len(left.GetTerms()); len(f.leftOut) == limits.LeftOutParts || f.terms > limits.LeftOutBytes {
		f.complete = false
		return
	}
	f.leftOut = append(f.leftOut, left)
}

// refusal is the reply if nothing is offered. A folder that is missing looks like one that is forbidden.
func (f *folder) refusal() *Reply {
	reply := &Reply{Decision: f.describe(max(f.undecided, 0)), Answer: pb.Answer_ANSWER_REFUSED}
	if f.undecided >= 0 {
		reply.Answer = pb.Answer_ANSWER_TRY_LATER
	} else if len(f.groups) > 0 {
		reply.Refuse(tacnode.ReasonMissing, reply.Answer, "the policy allows some of it, but no file is there that it allows and that you have not said no to")
	}
	return reply
}

// Commit asks for the consent that is lacking. If files go, it signs and logs their receipt.
func (f *folder) Commit(ctx context.Context, in Incoming, reply *Reply) (*pb.Outcome, error) {
	if len(f.unconsented) > 0 {
		if err := f.askConsent(ctx, f.example, f.unconsented...); err != nil {
			return nil, err
		}
	}
	sent := &pb.Folder{Files: uint32(len(f.files)), Outdated: f.outdated, More: f.more, View: f.digest()}
	outcome := &pb.Outcome{Answer: reply.Answer, Complete: f.complete, LeftOut: f.leftOut, Folder: sent, Name: f.ownName(len(f.offered)+len(f.leftOut) > 0)}
	if len(f.files) == 0 {
		if len(f.leftOut) == 0 || (len(f.offered) > 0 && in.Ask.GetHave().GetCount() > 0) {
			return outcome, nil // One who only keeps up adds nothing to the log.
		}
		return outcome, f.journal.RecordOnce(ctx, f.waiting(reply.Decision), nil)
	}
	var groups []proofs.Group
	for g, o := range f.offers {
		if o != nil && o.sent {
			groups = append(groups, proofs.Group{Data: g.Data, Obligations: g.Obligations, Terms: tacnode.Hash(hex.EncodeToString(TermsHash(o.terms)))})
		}
	}
	receipt, secret, err := f.Signer.SignFolderReceipt(in.Request, groups, f.files, f.Now())
	if err != nil {
		return nil, err
	}
	kept, err := receipt.Export()
	if err != nil {
		return nil, err
	}
	outcome.Receipt, sent.Secret, f.offered = receipt.Wire(), secret, nil
	return outcome, f.journal.RecordFolder(ctx, reply.Decision, kept, secret, f.files)
}

// waiting returns the log's entry for a request all of which is left out.
func (f *folder) waiting(d tacnode.Decision) tacnode.Decision {
	switch {
	case len(f.unconsented) > 0:
		d.AwaitsConsent = true
		decide.Refuse(&d, tacnode.ReasonObligations, waitsForConsent)
	case f.unagreed != nil:
		d.Obligations = f.unagreed.Obligations
		decide.Refuse(&d, tacnode.ReasonObligations, notAgreed(d))
	default:
		decide.Refuse(&d, tacnode.ReasonUndecided, "the policy allows it, but the folder cannot be read now")
	}
	return d
}

func (*folder) Close() {}
