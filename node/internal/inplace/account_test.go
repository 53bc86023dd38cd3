package inplace

import (
	"fmt"
	"maps"
	"path"
	"strings"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/node/internal/journal/inbox"
)

// account changes the files of a world, and follows each content through the places where scans have seen it.
type account struct {
	w *world
	// files and folders are by path. A folder's value says whether a scan last saw it in private.
	files    map[string]*tracked
	folders  map[string]bool
	contents map[tacnode.Hash]string
	// closed is the content that was last seen in private alone.
	closed map[string]bool
	served map[placed]bool
}

// placed is some content under a public name.
type placed struct{ name, content string }

// tracked is a file, whatever its name.
type tracked struct {
	content string
	// seen is where a scan last saw it, and with what.
	seen placed
	// written is set if it was written in private since, where a scan had seen it. made is the same for
	// a new file, where a scan had seen its folder.
	written, made bool
	// locked is set while it cannot be read, and so no scan can know it.
	locked bool
}

func isPrivate(name string) bool { return strings.HasPrefix(name, "private") }
func isPublic(name string) bool  { return strings.HasPrefix(name, "public") }

func newAccount(w *world, files string) *account {
	a := &account{
		w: w, files: map[string]*tracked{}, folders: map[string]bool{}, contents: map[tacnode.Hash]string{},
		closed: map[string]bool{}, served: map[placed]bool{},
	}
	for name := range strings.FieldsSeq(files) {
		a.write(name, a.newContent())
	}
	return a
}

func (a *account) newContent() string {
	content := fmt.Sprint("content ", len(a.contents))
	a.contents[hashOf(content)] = content
	return content
}

func (a *account) isFolder(name string) bool {
	_, found := a.folders[name]
	return found
}

// take leaves out a step that the file system would refuse.
func (a *account) take(step string) {
	name := step[:len(step)-1]
	if from, to, moves := strings.Cut(step, ">"); moves {
		a.move(from, to)
	} else if from, to, copies := strings.Cut(step, "="); copies && a.files[from] != nil && from != to {
		a.write(to, a.files[from].content)
	} else if strings.HasSuffix(step, "-") && (a.files[name] != nil || a.isFolder(name)) {
		a.w.Remove("/d/" + name)
		delete(a.folders, name)
		maps.DeleteFunc(a.files, func(each string, _ *tracked) bool { return each == name || path.Dir(each) == name })
	} else if strings.HasSuffix(step, "!") {
		a.write(name, a.newContent())
		file := a.files[name]
		file.written, file.made = isPrivate(name) && isPrivate(file.seen.name), isPrivate(name) && a.folders[path.Dir(name)] && file.seen == placed{}
	} else if file := a.files[name]; strings.HasSuffix(step, "#") && file != nil {
		file.locked = !file.locked
		a.w.Lock("/d/"+name, file.locked)
	} else if strings.HasSuffix(step, "?") && a.files[name] != nil {
		a.files[name] = &tracked{content: a.newContent()}
		a.w.save("/d/"+name, a.files[name].content)
	}
}

func (a *account) write(name, content string) {
	a.w.Write("/d/"+name, content)
	if !a.isFolder(path.Dir(name)) {
		a.folders[path.Dir(name)] = false
	}
	if a.files[name] == nil {
		a.files[name] = &tracked{}
	}
	*a.files[name] = tracked{content: content, seen: a.files[name].seen, locked: a.files[name].locked}
}

func (a *account) move(from, to string) {
	switch file := a.files[from]; {
	case file != nil && from != to && a.isFolder(path.Dir(to)):
		delete(a.files, from)
		a.files[to], file.made = file, false
	case a.isFolder(from) && !a.isFolder(to):
		a.folders[to] = a.folders[from]
		delete(a.folders, from)
		for name, file := range maps.Clone(a.files) {
			if path.Dir(name) == from {
				delete(a.files, name)
				a.files[to+"/"+path.Base(name)] = file
			}
		}
	default:
		return
	}
	a.w.Rename("/d/"+from, "/d/"+to)
}

// look takes in what a scan can know, and returns the public names that must be held back.
func (a *account) look() (held []string) {
	present := maps.Clone(a.files)
	maps.DeleteFunc(present, func(name string, file *tracked) bool { return file.locked || !isPrivate(name) && !isPublic(name) })
	holders, open := map[string]int{}, map[string]bool{}
	for name, file := range a.files {
		holders[file.content]++
		if file.locked && name == file.seen.name && a.served[file.seen] { // it is only unavailable
			open[file.seen.content] = true
		}
	}
	for _, file := range present {
		if file.seen.content != file.content { // an earlier version is not remembered
			delete(a.closed, file.seen.content)
		}
	}
	for _, file := range present {
		if (file.written || file.made) && holders[file.content] == 1 {
			a.closed[file.content] = true
		}
	}
	for name, file := range present {
		wasServed := a.served[placed{name, file.content}] || file.seen.content == file.content && a.served[file.seen]
		if isPublic(name) && (!a.closed[file.content] || wasServed) {
			open[file.content] = true
		}
	}
	for name, file := range present {
		*file = tracked{content: file.content, seen: placed{name, file.content}}
		switch {
		case isPrivate(name):
			a.closed[file.content] = !open[file.content]
		case open[file.content]:
			a.open(file.seen)
		default:
			held = append(held, name)
		}
	}
	for name := range a.folders {
		if isPrivate(name) || isPublic(name) {
			a.folders[name] = isPrivate(name)
		}
	}
	return held
}

func (a *account) open(p placed) { a.closed[p.content], a.served[p] = false, true }

// rejoin takes for open what the node has gone on serving while it was away.
func (a *account) rejoin() {
	for r, err := range a.w.library.Walk(a.w.Context(), "p/public", "") {
		a.w.check(err)
		a.closed[a.contents[r.SHA256]] = false
	}
}

// answer answers every question. After a yes, all that the node knows of in public is open.
func (a *account) answer(answer tacnode.Answer) {
	w := a.w
	notices, err := inbox.List(w.db.View(w.Context()))
	w.check(err)
	for _, notice := range notices {
		w.check(w.folders.Answer(w.Context(), notice.ID, answer))
	}
	if answer != tacnode.AnswerYes || len(notices) == 0 {
		return
	}
	w.folders.mu.Lock()
	defer w.folders.mu.Unlock()
	for _, x := range w.folders.indexes() {
		for _, e := range x.entries.Below("p/public") {
			name := strings.TrimPrefix(string(e.Name), "p/")
			if a.open(placed{name, a.contents[e.Hash]}); e.Pending && a.files[name] != nil {
				a.open(placed{name, a.files[name].content})
			}
		}
	}
}
