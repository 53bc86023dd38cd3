package inplace

import (
	"cmp"
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/filesystem"
	"github.com/tacnode/tacnode/internal/resources"
	"github.com/tacnode/tacnode/node/internal/text"
	"github.com/tacnode/tacnode/policy"
)

// hold keeps back files that have turned up where more people could get them, until the owner says yes.
type hold struct {
	Data     tacnode.DataName `json:"data"`
	Question string           `json:"question"`
	// Notice is the entry of the inbox that asks. Refused is set once the owner has said no.
	Notice  tacnode.NoticeID `json:"notice,omitempty"`
	Refused bool             `json:"refused,omitempty"`
	// Kept is set if the files have not moved, but are only in the node's copy.
	Kept bool `json:"kept,omitempty"`
}

// sighting is a place where a file is, or was, in any served folder.
type sighting struct {
	*entry
	in *index
}

func (s sighting) name() tacnode.DataName { return s.in.accessName(s.entry) }

// move is a change of name, as the rules see it: by the scopes of both names.
type move struct {
	from, to tacnode.DataName
	// hidden is set if it had no name that anyone could get.
	hidden bool
}

// judge decides which changes of a scan are held back. Rules go by name, so it asks of each
// where it was before: by its inode, by its content, and by the folder that it is in.
type judge struct {
	next   *index
	rules  *policy.Policy
	byID   map[filesystem.ID][]sighting
	byHash map[tacnode.Hash][]sighting
	// sent has the content that a sender has brought, by key.
	sent map[string]tacnode.Hash
	// byName has the last file under each name that a device's moves began at, and heard says which of those moves are known.
	byName map[string]sighting
	heard  map[uint32]bool
	// movedFrom has the former names of the folders that this scan found moved, by key.
	movedFrom map[string]tacnode.DataName
	widens    map[move]bool
	// held has the new holds' entries. Those that make the same move share one.
	held  map[move][]*entry
	moves []move
}

// holdBack adds holds to next for those of its changes that need one. Known has each folder as it was before.
func holdBack(next *index, changes []change, known []*index, rules *policy.Policy, sent map[string]tacnode.Hash) {
	j := newJudge(next, changes, known, rules)
	j.sent = sent
	for _, c := range changes {
		j.decide(c)
	}
	for _, m := range j.moves {
		next.LastHold++
		for _, e := range j.held[m] {
			e.Hold = next.LastHold
		}
		next.Holds[next.LastHold] = hold{}
	}
}

func newJudge(next *index, changes []change, known []*index, rules *policy.Policy) *judge {
	j := &judge{
		next: next, rules: rules, byID: map[filesystem.ID][]sighting{}, byHash: map[tacnode.Hash][]sighting{},
		byName: map[string]sighting{}, heard: map[uint32]bool{},
		movedFrom: map[string]tacnode.DataName{}, widens: map[move]bool{}, held: map[move][]*entry{},
	}
	j.findSightings(changes, known)
	return j
}

// holdKept asks about the files that only the node's copy has, unless they are held back already.
func holdKept(next *index, kept []*entry) {
	if kept = slices.DeleteFunc(kept, next.held); len(kept) == 0 {
		return
	}
	next.LastHold++
	for _, e := range kept {
		e.Hold, e.From = next.LastHold, e.Name
	}
	next.Holds[next.LastHold] = hold{Kept: true}
}

// updateHolds drops the holds that have no entries left, and has each other one ask about those that it has now.
// A question that has changed, or that covers another name, gets a new entry of the inbox: a yes to the old one fails.
func updateHolds(next *index, changes []change) {
	under, joined := map[uint64][]*entry{}, map[uint64]bool{}
	for _, e := range next.entries {
		if next.held(e) {
			under[e.Hold] = append(under[e.Hold], e)
		}
	}
	for _, c := range changes {
		if c.was == nil || c.was.Hold != c.now.Hold {
			joined[c.now.Hold] = true
		}
	}
	holds := map[uint64]hold{}
	for number, entries := range under {
		h := next.Holds[number]
		if question := next.question(h, entries); question != h.Question || joined[number] {
			h.Data, h.Question, h.Notice = entries[0].Name, question, ""
		}
		holds[number] = h
	}
	next.Holds = holds
}

// findSightings lists the gone ones last, and the newest of them first.
func (j *judge) findSightings(changes []change, known []*index) {
	for _, c := range changes {
		if c.now.ID != (filesystem.ID{}) {
			j.byID[c.now.ID] = nil
		}
		if c.now.Hash != "" && c.now.Stamp.Size > 0 { // empty content is nobody's
			j.byHash[c.now.Hash] = nil
		}
		for _, m := range c.moves {
			j.byName[m.From.Key()], j.heard[m.Number] = sighting{}, false
		}
	}
	note := func(s sighting) {
		if seen, wanted := j.byID[s.ID]; wanted && s.in.device() == j.next.device() {
			j.byID[s.ID] = append(seen, s)
		}
		if seen, wanted := j.byHash[s.Hash]; wanted {
			j.byHash[s.Hash] = append(seen, s)
		}
		if seen, wanted := j.byName[s.key]; wanted && seen.entry == nil {
			j.byName[s.key] = s
		}
		if _, wanted := j.heard[s.Move]; wanted {
			j.heard[s.Move] = true
		}
	}
	var gone []sighting
	for _, x := range known {
		for _, e := range x.entries {
			note(sighting{e, x})
		}
		for _, e := range slices.Backward(x.gone) {
			gone = append(gone, sighting{e, x})
		}
	}
	slices.SortStableFunc(gone, func(a, b sighting) int { return cmp.Compare(b.Gone, a.Gone) })
	for _, s := range gone {
		note(s)
	}
}

func (j *judge) decide(c change) {
	e, was := c.now, c.was
	known := was != nil && !was.Excluded
	if e.Excluded || known && !e.Folder && !e.Pending && e.Hash == was.Hash {
		return
	}
	var from tacnode.DataName
	var wider, moved bool
	if was != nil && was.Excluded { // its pattern is gone
		moved, wider = true, j.wider("", e.Name)
	} else if !known || was.ID != e.ID {
		from, moved, wider = j.origin(e, j.byID[e.ID])
	}
	// A place where the file once was does not excuse what was written into it elsewhere.
	sameContent := slices.ContainsFunc(j.byID[e.ID], func(s sighting) bool { return moved && s.Hash == e.Hash && !j.wider(j.nameOf(s), e.Name) })
	if !wider && !e.Pending && !sameContent && j.sent[e.key] != e.Hash {
		if copied, _, w := j.origin(e, j.byHash[e.Hash]); w {
			from, wider = copied, true
		}
	}
	// A device knows of the moves that began and ended while the node was away.
	for _, name := range j.unheardOf(c) {
		if !wider && (!moved || j.wider(name, e.Name)) {
			from, moved, wider = name, true, j.wider(name, e.Name)
		}
	}
	// What comes back as it was served is not under the hold of what had its name meanwhile.
	back := moved && !wider && !e.Pending &&
		slices.ContainsFunc(j.byID[e.ID], func(s sighting) bool { return s.Gone != 0 && s.Name == e.Name && s.Hash == e.Hash })
	if back {
		e.Hold, e.From = 0, ""
	}
	// What is new in a folder that has moved may have been made before the move.
	parentFrom, parentMoved := j.movedFrom[parentKey(e.key)]
	if parentMoved && !wider && !back {
		if inParent := below(parentFrom, e); j.wider(inParent, e.Name) {
			from, moved, wider = inParent, true, true
		} else if !moved {
			from, moved = inParent, true
		}
	}
	if e.Folder && back {
		j.movedFrom[e.key] = j.nameOf(j.byID[e.ID][0])
	} else if e.Folder && moved {
		j.movedFrom[e.key] = from
	}
	if wider {
		m := j.moveOf(from, e.Name)
		if j.held[m] == nil {
			j.moves = append(j.moves, m)
		}
		e.From, j.held[m] = from, append(j.held[m], e)
	} else if parent, found := j.next.entries.Find(parentKey(e.key)); found && was == nil && !parentMoved && j.next.held(parent) {
		e.From, e.Hold = below(parent.From, e), parent.Hold
	}
}

// below returns the name that an entry would have in another folder.
func below(folder tacnode.DataName, e *entry) tacnode.DataName {
	if folder == "" {
		return ""
	}
	return folder + "/" + tacnode.DataName(path.Base(string(e.Name)))
}

// origin returns where an entry comes from. It is wider only if no place where it is has readers
// as wide as its new name's. If it is nowhere else now, the place where it was last counts.
func (j *judge) origin(e *entry, sightings []sighting) (from tacnode.DataName, found, wider bool) {
	for _, s := range sightings {
		switch {
		case s.Gone != 0 && found && (s.key != e.key || s.Hash != e.Hash):
			continue
		case j.isItself(s, e):
			continue
		case !j.wider(j.nameOf(s), e.Name):
			if s.Gone != 0 || s.in.isServed() {
				return j.nameOf(s), true, false
			}
		case !found:
			from, found = j.nameOf(s), true
		}
	}
	return from, found, found
}

// nameOf returns the name whose rules count for a sighting. Once the rules have changed so that the
// old name of a held file is as open as its new one, that name no longer says who may get it.
func (j *judge) nameOf(s sighting) tacnode.DataName {
	name := s.name()
	if name.Key() != s.key && !j.wider(name, tacnode.DataName(s.key)) {
		return ""
	}
	return name
}

// isItself reports whether a sighting is of the same file at the same path, as when two served folders overlap.
func (j *judge) isItself(s sighting, e *entry) bool {
	return s.Gone == 0 && s.in.Data != j.next.Data && s.in.device() == j.next.device() && filepath.Join(s.in.dir(), s.Path) == filepath.Join(j.next.dir(), e.Path)
}

func (j *judge) moveOf(from, to tacnode.DataName) move {
	return move{j.rules.Scope(from), j.rules.Scope(to), from == ""}
}

func (j *judge) wider(from, to tacnode.DataName) bool {
	m := j.moveOf(from, to)
	wider, found := j.widens[m]
	if !found {
		wider = j.rules.Widens(from, to)
		j.widens[m] = wider
	}
	return wider
}

func (x *index) question(h hold, entries []*entry) string {
	first, files, size := entries[0], 0, int64(0)
	for _, e := range entries {
		if !e.Folder {
			files, size = files+1, size+e.Stamp.Size
		}
	}
	if h.Kept {
		return fmt.Sprintf("The node's copy of %q has %s that %s lacks or excludes, such as %q. Serve that too?", x.Data, text.Files(files, size), x.dir(), first.Name)
	}
	before, what := "was excluded or held back", "it"
	if first.From != "" {
		before = fmt.Sprintf("came from %q", first.From)
	} else if x.Feed != nil {
		before += ", or has moved many times unseen"
	}
	if len(entries) > 1 && files > 0 {
		what = fmt.Sprintf("it and %s, in all %s", others(entries), text.Files(files, size))
	}
	return fmt.Sprintf("%q %s, and more people could get it now, or on easier terms. Serve %s?", first.Name, before, what)
}

// others names what a hold has beside its first entry, leaving out what lies in a held folder. Folders come first.
func others(entries resources.Sorted[*entry]) string {
	const named = 2
	var folders, files []string
	for _, e := range entries[1:] {
		switch _, inside := entries.Find(parentKey(e.key)); {
		case inside:
		case e.Folder:
			folders = append(folders, strconv.Quote(string(e.Name)))
		default:
			files = append(files, strconv.Quote(string(e.Name)))
		}
	}
	names := slices.Concat(folders, files)
	if len(names) > named {
		return fmt.Sprintf("%s and %d more that tacnode folder ls lists", strings.Join(names[:named], ", "), len(names)-named)
	}
	return cmp.Or(strings.Join(names, " and "), "what is in it")
}
