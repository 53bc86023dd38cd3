package node_test

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
)

// mirror is what bob has of a folder of alice's.
type mirror struct {
	*household
	request tacnode.FolderRequest
	have    map[tacnode.DataName]tacnode.Version
}

func (h *household) mirror(folder tacnode.DataName) *mirror {
	m := &mirror{household: h, request: tacnode.FolderRequest{Request: diaryRequest("record")}, have: map[tacnode.DataName]tacnode.Version{}}
	m.request.Data = folder
	return m
}

func (m *mirror) ask() *tacnode.FolderDownload {
	m.t.Helper()
	m.request.Have = slices.Collect(maps.Values(m.have))
	download, err := m.bob.GetFolder(m.t.Context(), m.request)
	noError(m.t, err)
	m.t.Cleanup(func() { _ = download.Close() })
	return download
}

// update checks what comes: the files, then what is left out, then how many are outdated.
func (m *mirror) update(want string) tacnode.FolderGrant {
	m.t.Helper()
	download := m.ask()
	maps.DeleteFunc(m.have, func(_ tacnode.DataName, v tacnode.Version) bool { return slices.Contains(download.Outdated, v) })
	var got []string
	for _, file := range download.Files {
		noError(m.t, download.Next())
		content, err := io.ReadAll(download)
		if err != nil || fmt.Sprintf("%x", sha256.Sum256(content)) != string(file.SHA256) {
			m.t.Fatalf("%s has %q, %v", file.Name, content, err)
		}
		got, m.have[file.Name] = append(got, string(file.Name)), file.Version
	}
	if err := download.Next(); !errors.Is(err, io.EOF) {
		m.t.Fatalf("after the last file: %v", err)
	}
	for _, part := range download.LeftOut {
		got = append(got, fmt.Sprintf("%s?%s", part.Data, part.Cause))
	}
	if len(download.Outdated) > 0 {
		got = append(got, fmt.Sprint(-len(download.Outdated)))
	}
	if strings.Join(got, " ") != want {
		m.t.Fatalf("got %q, want %q", got, want)
	}
	return download.FolderGrant
}

func (h *household) wantReasons(want ...tacnode.Reason) {
	h.t.Helper()
	entries, err := h.alice.Log(h.t.Context(), tacnode.LogFilter{})
	noError(h.t, err)
	var got []tacnode.Reason
	for _, entry := range entries {
		got = append(got, entry.Reason)
	}
	if !slices.Equal(got, want) {
		h.t.Errorf("the log has %v, want %v", got, want)
	}
}

func (h *household) write(name tacnode.DataName, content []byte) {
	h.t.Helper()
	_, err := h.alice.Put(h.t.Context(), name, bytes.NewReader(content))
	noError(h.t, err)
}

func TestAFolderIsOneGrantAndThenOnlyWhatChanged(t *testing.T) {
	t.Parallel()
	// The second is too many to name in the request.
	for _, count := range []int{3, limits.ListedVersions + 2} {
		h := newHousehold(t, "")
		h.setRules(`{data: photos, allow: {type: friend}, obligations: [notify(inbox)]}, {data: photos/private, deny: {peer: bob}}`)
		var names []string
		for i := range count {
			names = append(names, fmt.Sprintf("photos/%03d", i))
			h.put(tacnode.DataName(names[i]))
		}
		h.put("photos", "photos/private/a", "photos2/a")
		m := h.mirror("photos")
		grant := m.update(strings.Join(names, " "))
		if notice := h.inbox(1)[0]; notice.Receipt != grant.Receipt.ID || grant.Receipt.Folder.Files != count || !grant.Complete {
			t.Errorf("the notice is %+v, and the receipt %+v", notice, grant.Receipt)
		}

		h.put("photos/private/b")
		if again := m.update(""); again.Receipt.ID != "" {
			t.Errorf("nothing moved, under the receipt %+v", again.Receipt)
		}
		h.inbox(1)
		h.wantReasons(tacnode.ReasonGranted)

		h.write("photos/001", []byte("new"))
		h.write("photos/empty", nil)
		h.remove("photos/002")
		m.update("photos/001 photos/empty -2")
		m.update("")
		h.wantReasons(tacnode.ReasonGranted, tacnode.ReasonGranted)
	}
}

func TestAFolderThatIsMissingLooksForbidden(t *testing.T) {
	t.Parallel()
	h := newHousehold(t, "")
	h.setRules(`{data: open, allow: {type: friend}}, {data: open/shut, deny: {peer: bob}}`)
	h.put("open/shut/a", "closed/a")
	for _, name := range []tacnode.DataName{"open", "open/none", "open/shut", "closed"} {
		_, err := h.bob.GetFolder(t.Context(), h.mirror(name).request)
		if want := "alice refused " + string(name) + " for record, or has no such data"; !errors.Is(err, tacnode.ErrRefused) || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAFoldersObligationsAreOfferedOnceByGroup(t *testing.T) {
	t.Parallel()
	h := newHousehold(t, "")
	h.write("other-terms", []byte("Be brief."))
	h.setRules(`{data: p, allow: {type: friend}}, {data: p/a, allow: {type: friend}, obligations: [agree(terms)]},
		{data: p/b, allow: {type: friend}, obligations: [agree(other-terms), no-reshare]}, {data: p/none, allow: {type: friend}, obligations: [no-reshare]}`)
	h.put("p/free", "p/a/1", "p/a/2", "p/b/1")
	m := h.mirror("p")
	m.request.Agree, m.request.AskFirst = false, true
	offered := m.update("p/a?obligations p/b?obligations").LeftOut
	if string(offered[1].Agreement.Terms) != "Be brief." {
		t.Fatalf("offered %+v", offered)
	}
	m.request.Agreements, m.request.AskFirst = []tacnode.Agreement{offered[0].Agreement}, false
	m.update("p/a/1 p/a/2 p/free p/b?obligations")
	h.wantReasons(tacnode.ReasonGranted)

	h.write("other-terms", []byte("Be gone."))
	m.request.Agreements = []tacnode.Agreement{offered[1].Agreement}
	m.update("p/b?obligations")
	m.request.Agreements, m.request.Agree = nil, true
	m.update("p/b/1")
	m.request.Agree = false
	m.update("")
}

func TestAFolderAsksForConsentOnce(t *testing.T) {
	t.Parallel()
	h := newHousehold(t, "")
	const rules = `{data: p, allow: {type: friend}}, {data: p/a, allow: {type: friend}, obligations: [consent]},
		{data: p/a/inner, allow: {type: friend}, obligations: [consent]}, {data: p/b, allow: {type: friend}, obligations: [consent]}`
	h.setRules(rules)
	h.put("p/free", "p/a/1", "p/a/inner/1", "p/b/1", "p/b/sub/1")

	part := h.mirror("p/b/sub")
	part.update("p/b/sub?consent")
	h.answerOnly(tacnode.AnswerYes)
	part.update("p/b/sub/1")

	m := h.mirror("p")
	m.update("p/b/sub/1 p/free p/a?consent p/b?consent")
	m.update("p/a?consent p/b?consent")
	const want = `bob asks for your consent to list and get all of "p/a", "p/a/inner" and "p/b" in "p" for record.`
	if notice := h.inbox(1)[0]; notice.Text != want {
		t.Errorf("the question is %q", notice.Text)
	}
	// A yes is for what the question named.
	h.setRules(rules + `, {data: p/b/later, allow: {type: friend}, obligations: [consent]}`)
	h.put("p/b/later/1")
	h.answerOnly(tacnode.AnswerYes)
	m.update("p/a/1 p/a/inner/1 p/b/1 p/b/later?consent")
	h.answerOnly(tacnode.AnswerNo)
	m.update("")
}

func TestAFolderIsDecidedAgainInMidTransfer(t *testing.T) {
	t.Parallel()
	const shared = `{data: p, allow: {type: friend}}`
	cases := map[string]struct {
		change func(*household)
		// big, next and last are how the three files end.
		big, next, last error
	}{
		"another rule": {change: func(h *household) { h.setRules(shared + `, {data: q, allow: {type: friend}}`) }},
		"a bar":        {change: func(h *household) { h.setRules(shared + `, {data: p/b, deny: {peer: bob}}`) }, next: tacnode.ErrRefused},
		"an obligation": {
			change: func(h *household) {
				h.setRules(shared + `, {data: p/b, allow: {type: friend}, obligations: [notify(inbox)]}`)
			},
			next: tacnode.ErrTryLater,
		},
		"an obligation on all": {
			func(h *household) { h.setRules(`{data: p, allow: {type: friend}, obligations: [no-reshare]}`) },
			tacnode.ErrTryLater, tacnode.ErrTryLater, tacnode.ErrTryLater,
		},
		"a removal":     {change: func(h *household) { h.remove("p/a") }, big: tacnode.ErrTryLater},
		"other content": {change: func(h *household) { h.write("p/b", []byte("the secret")) }, next: tacnode.ErrTryLater},
		"a revocation": {func(h *household) {
			_, err := h.alice.Revoke(h.t.Context(), "bob", "friend")
			noError(h.t, err)
		}, tacnode.ErrRefused, tacnode.ErrRefused, tacnode.ErrRefused},
		// Without a tick, only the passing of time tells the owner.
		"an expiry": {func(h *household) { h.elapsed.Add(int64(2 * time.Hour)) }, tacnode.ErrRefused, tacnode.ErrRefused, tacnode.ErrRefused},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			h := newHousehold(t, "")
			_, err := h.alice.Vouch(t.Context(), tacnode.Vouch{Subject: "bob", Type: "friend", Trust: 9000, Expires: tacnode.Duration(time.Hour)})
			noError(t, err)
			h.setRules(shared)
			h.write("p/a", make([]byte, 8<<20)) // more than a stream takes unread
			h.put("p/b", "p/c")
			alone := diaryRequest("record")
			alone.Data = "p/a"
			file, err := h.bob.Get(t.Context(), alone)
			noError(t, err)
			defer func() { _ = file.Close() }()
			download := h.mirror("p").ask()
			c.change(h)
			if _, err := io.Copy(io.Discard, file); (err == nil) != (c.big == nil) {
				t.Errorf("asked for alone, p/a ended in %v", err)
			}
			for i, want := range []error{c.big, c.next, c.last} {
				noError(t, download.Next())
				if _, err := io.Copy(io.Discard, download); !errors.Is(err, want) {
					t.Errorf("%s ended in %v, want %v", download.Files[i].Name, err, want)
				}
			}
		})
	}
}

func TestAFolderResumesInsideAFile(t *testing.T) {
	t.Parallel()
	h := newHousehold(t, "")
	h.setRules(`{data: p, allow: {type: friend}}`)
	h.write("p/a", []byte("first"))
	h.put("p/b")
	m := h.mirror("p")
	m.request.Resume = tacnode.Resume{SHA256: m.ask().Files[1].SHA256, Offset: 5}
	download := m.ask()
	noError(t, errors.Join(download.Next(), download.Next())) // the first is skipped unread
	if rest, err := io.ReadAll(download); err != nil || string(rest) != diaryText[5:] || download.Files[0].Offset != 0 || download.Files[1].Offset != 5 {
		t.Errorf("read %q, %v of %+v", rest, err, download.Files)
	}
}

func TestAnOwnerGetsTheirOwnFolder(t *testing.T) {
	t.Parallel()
	h := newHousehold(t, "")
	h.put("p/a", "p/b/c")
	m := (&household{t: t, bob: h.alice}).mirror("p")
	m.update("p/a p/b/c")
	m.update("")
}
