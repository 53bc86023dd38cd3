package promises

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/libp2p/go-libp2p/core/peer"
	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
	"github.com/tacnode/tacnode/p2p"
	"github.com/tacnode/tacnode/proofs"
)

// What a requester hears of a folder is made from its own view alone.
func TestBarredFilesLeaveNoTraceInAFolder(t *testing.T) {
	play(t, "alice>rita", func(w *world) {
		put := func(name tacnode.DataName) { must(w.alice.Put(w.t.Context(), name, strings.NewReader(diaryText))) }
		put("p/a")
		put("p/z")
		w.policy(`rules: [{data: p, allow: {type: friend}}, {data: p/shut, deny: anyone}, {data: p/held, allow: {type: friend}, obligations: [consent]}]`)
		put("p/held/1")
		rita := w.double("rita")
		listen := func() (said []byte) {
			said = rita.hears(attempt{action: proofs.Browse, data: "p", purpose: "general"})
			t, wanted := rita.open(w.alice, p2p.Folder), w.forDiary()
			defer t.Close()
			wanted.Action, wanted.Data = proofs.Folder, "p"
			ask := asking(rita.signer, wanted, nil)
			ask.GetAsk().Have = &pb.Have{Count: 1000}
			var turn pb.FromOwner
			if !t.send(ask) || !t.receive(&turn) || len(turn.GetBuckets().GetSums()) == 0 {
				w.t.Fatalf("alice sent %v, and no buckets", &turn)
			}
			return append(said, frame(&turn)...)
		}
		before := listen()
		for i := range 20 {
			put(tacnode.DataName(fmt.Sprint("p/shut/", i)))
			put(tacnode.DataName(fmt.Sprint("p/held/", i)))
		}
		if after := listen(); !bytes.Equal(before, after) {
			w.t.Errorf("rita heard %x, and then %x", before, after)
		}
	})
}

// folderReply is what an owner sends for a folder, for a test to spoil.
type folderReply struct {
	outcome *pb.Outcome
	files   []*pb.File
	content []byte
}

func TestAnOwnerCannotSpoilAFolder(t *testing.T) {
	hash := sha256.Sum256([]byte("abc"))
	for what, spoil := range map[string]func(*folderReply){
		"":                       func(*folderReply) {},
		"a name that climbs out": func(r *folderReply) { r.files[0].Name = "p/../../a" },
		"a name outside":         func(r *folderReply) { r.files[0].Name = "q/a" },
		"a name not signed for":  func(r *folderReply) { r.files[0].Name = "p/b" },
		"another size":           func(r *folderReply) { r.files[0].Size = -1 },
		"an offset":              func(r *folderReply) { r.files[0].Offset = 1 },
		"a forged receipt":       func(r *folderReply) { r.outcome.Receipt = forged(r.outcome.GetReceipt()) },
		"too many files":         func(r *folderReply) { r.outcome.Folder.Files = limits.FolderFiles + 1 },
		"a part outside":         func(r *folderReply) { r.outcome.LeftOut = []*pb.LeftOut{{Data: "q", Cause: pb.Answer_ANSWER_CONSENT}} },
		"more than the size":     func(r *folderReply) { r.content = []byte("\x06abcd") },
		"frames without data":    func(r *folderReply) { r.content = bytes.Repeat([]byte{2}, 1000) },
		"names without end": func(r *folderReply) {
			r.files = slices.Repeat([]*pb.File{{Name: strings.Repeat("a", 15<<10)}}, limits.ManifestBytes/(15<<10)+1)
			r.outcome.Folder.Files = limits.FolderFiles
		},
	} {
		t.Run(what, func(t *testing.T) {
			play(t, "alice>rita", func(w *world) {
				alice := w.double("alice")
				alice.handle(p2p.Folder, func(t talk) {
					var turn pb.FromRequester
					t.receive(&turn)
					file := tacnode.Resource{Name: "p/a", Size: 3, SHA256: tacnode.Hash(hex.EncodeToString(hash[:]))}
					receipt, secret, err := alice.signer.SignFolderReceipt(must(proofs.ParseRequest(turn.GetAsk().GetRequest())), []proofs.Group{{Data: "p"}}, []tacnode.Resource{file}, w.now())
					check(w.t, err)
					reply := folderReply{
						&pb.Outcome{Answer: pb.Answer_ANSWER_GRANTED, Receipt: receipt.Wire(), Folder: &pb.Folder{Files: 1, Secret: secret}},
						[]*pb.File{{Name: "p/a", Size: 3, Sha256: hash[:], Spelled: "../a"}}, []byte("\x05abc"),
					}
					spoil(&reply)
					t.send(&pb.FromOwner{Turn: &pb.FromOwner_Outcome{Outcome: reply.outcome}})
					for _, file := range reply.files {
						t.send(file)
					}
					_, _ = t.Write(reply.content)
				})
				download, err := w.member("rita").GetFolder(w.t.Context(), tacnode.FolderRequest{Request: tacnode.Request{Owner: "alice", Data: "p", Purposes: general}})
				if err == nil {
					defer download.Close()
					check(w.t, download.Next())
					if _, err = io.ReadAll(download); download.Files[0].Spelled != "" {
						w.t.Errorf("another name passed for a spelling: %+v", download.Files[0])
					}
				}
				if (what == "") != (err == nil) || (err != nil && !errors.Is(err, tacnode.ErrCorrupt)) {
					w.t.Errorf("got %v", err)
				}
			})
		})
	}
}

func TestAnOwnerCannotFillMemoryWithAListing(t *testing.T) {
	play(t, "alice>rita", func(w *world) {
		pages := 0
		serve(w.double("alice"), p2p.Request, func(peer.ID, *pb.FromRequester) proto.Message {
			pages++
			name := fmt.Sprintf("%09d%s", pages, strings.Repeat("a", 900))
			items := slices.Repeat([]*pb.Item{{Name: name}}, limits.PageItems)
			return &pb.FromOwner{Turn: &pb.FromOwner_Outcome{Outcome: &pb.Outcome{Answer: pb.Answer_ANSWER_GRANTED, Items: items, Complete: true, Next: name}}}
		})
		listing := must(w.member("rita").List(w.t.Context(), "alice", ""))
		if size := 900 * len(listing.Items); listing.Complete || listing.Next == "" || size < limits.ListingBytes/2 || size > 2*limits.ListingBytes {
			w.t.Errorf("%d items were taken from %d pages (complete: %t)", len(listing.Items), pages, listing.Complete)
		}
	})
}

func TestAnOwnerWithoutFoldersIsToldApart(t *testing.T) {
	play(t, "alice>rita", func(w *world) {
		w.double("alice")
		_, err := w.member("rita").GetFolder(w.t.Context(), tacnode.FolderRequest{Request: tacnode.Request{Owner: "alice", Data: "p", Purposes: general}})
		if !errors.Is(err, errors.ErrUnsupported) {
			w.t.Errorf("got %v", err)
		}
	})
}

func TestAFollowerIsNotWokenByWhatItMayNotGet(t *testing.T) {
	play(t, "alice>rita", func(w *world) {
		put := func(name tacnode.DataName) { must(w.alice.Put(w.t.Context(), name, strings.NewReader(diaryText))) }
		put("p/a")
		const rules = `{data: p, allow: {type: friend}}, {data: p/shut, deny: anyone}`
		w.policy("rules: [" + rules + "]")
		rita := w.double("rita")
		wait := func(view uint64) (talk, *pb.Folder) {
			t, wanted := rita.open(w.alice, p2p.Folder), w.forDiary()
			wanted.Action, wanted.Data = proofs.Wait, "p"
			ask, turn := asking(rita.signer, wanted, nil), new(pb.FromOwner)
			ask.GetAsk().View = view
			t.send(ask)
			t.receive(turn)
			return t, turn.GetOutcome().GetFolder()
		}
		t, first := wait(0)
		t.Close()
		woken := make(chan bool, limits.WaitersPerPeer+1)
		for i := range cap(woken) {
			t, folder := wait(first.GetView())
			defer t.Close()
			if folder.GetWaiting() != (i < limits.WaitersPerPeer) {
				w.t.Fatalf("wait number %d got %v", i, folder)
			} else if folder.GetWaiting() {
				go func() { woken <- t.receive(new(pb.FromOwner)) }()
			}
		}
		put("p/shut/a")
		put("q")
		w.policy("rules: [" + rules + ", {data: q, allow: {type: friend}}]")
		if w.settle(); len(woken) > 0 {
			w.t.Error("rita was woken by what she may not get")
		}
		put("p/b")
		if w.settle(); len(woken) != limits.WaitersPerPeer {
			w.t.Errorf("%d waits ended after a change", len(woken))
		}
		if entries := must(w.alice.Log(w.t.Context(), tacnode.LogFilter{})); len(entries) > 0 {
			w.t.Errorf("waiting was logged: %+v", entries)
		}
	})
}
