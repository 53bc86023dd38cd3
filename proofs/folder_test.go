package proofs

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
)

func hashOf(text string) tacnode.Hash {
	return tacnode.Hash(fmt.Sprintf("%x", sha256.Sum256([]byte(text))))
}

func rawHash(text string) []byte { return must(hex.DecodeString(string(hashOf(text)))) }

func fileOf(name string) tacnode.Resource {
	return tacnode.Resource{Name: tacnode.DataName(name), Size: int64(len(name)), SHA256: hashOf(name)}
}

func folderRequest(action Action) *Request {
	asked := Plea{
		Owner: alice.ID(), Action: action, Data: "Photos", Purposes: []tacnode.Purpose{"general"}, Time: newYear,
		Agreed: []tacnode.Obligation{"agree(a)", "agree(b)", "no-reshare"}, Terms: rawHash("a"),
	}
	if action == Folder {
		asked.MoreTerms = [][]byte{rawHash("b")}
	}
	return must(bob.SignRequest(asked))
}

var (
	sampleGroups = []Group{
		{Data: "photos"},
		{Data: "photos/Kids", Obligations: []tacnode.Obligation{"no-reshare", "agree(b)"}, Terms: hashOf("b")},
		{Data: "photos/kids/public"},
		{Data: "photos/unused", Obligations: []tacnode.Obligation{"consent"}},
	}
	sampleFiles = []tacnode.Resource{
		fileOf("photos/a.jpg"), {Name: "photos/empty", EmptyFolder: true}, fileOf("photos/kids/b.jpg"),
		fileOf("photos/kids/public/c.jpg"), fileOf("photos/kidsroom.jpg"),
	}
)

func signFolder(t testing.TB, groups []Group, files []tacnode.Resource) (*FolderReceipt, []byte, tacnode.Proof) {
	t.Helper()
	receipt, secret, err := alice.SignFolderReceipt(folderRequest(Folder), groups, files, newYear)
	if err != nil {
		t.Fatal(err)
	}
	return receipt, secret, must(ProveFolder(must(receipt.Export()), secret, files))
}

func TestAFolderReceiptSaysWhatBindsEachFile(t *testing.T) {
	signed, secret, whole := signFolder(t, sampleGroups, sampleFiles)
	if err := must(ParseFolderReceipt(signed.Wire())).VerifyFor(signed.Request, secret, sampleFiles); err != nil {
		t.Fatal(err)
	}
	receipt := must(VerifyReceipt(whole.Receipt.Signed))
	want := &tacnode.ReceiptFolder{Files: 4, EmptyFolders: 1, Root: signed.Root, Groups: []tacnode.ReceiptGroup{
		{Files: 3, Obligations: []tacnode.Obligation{}},
		{Files: 1, Obligations: []tacnode.Obligation{"agree(b)", "no-reshare"}, Terms: hashOf("b")},
	}}
	if !reflect.DeepEqual(receipt.Folder, want) || receipt.Size != 72 || len(receipt.Obligations) != 2 {
		t.Errorf("the receipt is %+v, of %+v", receipt, receipt.Folder)
	}
	for _, file := range whole.Files {
		if bound := file.Group == 1; bound != (file.Name == "photos/kids/b.jpg") {
			t.Errorf("%s is in group %d", file.Name, file.Group)
		}
	}
	if bytes.Contains(bytes.ToLower(receipt.Signed), []byte("kids")) || bytes.Contains(receipt.Signed, whole.Seed) {
		t.Error("the receipt shows a name below the folder, or the seed")
	}
}

func TestAFolderReceiptCoversJustItsFiles(t *testing.T) {
	type given struct {
		request *Request
		secret  []byte
		files   []tacnode.Resource
	}
	receipt, secret, _ := signFolder(t, sampleGroups, sampleFiles)
	for name, change := range map[string]func(*given){
		"request":   func(g *given) { g.request = folderRequest(Folder) },
		"seed":      func(g *given) { g.secret[1]++ },
		"group":     func(g *given) { g.secret[33], g.secret[35] = 1, 0 },
		"no groups": func(g *given) { g.secret = g.secret[:33] },
		"no secret": func(g *given) { g.secret = nil },
		"name":      func(g *given) { g.files[0].Name = "photos/A.jpg" },
		"sizes":     func(g *given) { g.files[0].Size++; g.files[2].Size-- },
		"hash":      func(g *given) { g.files[0].SHA256 = hashOf("other") },
		"kind": func(g *given) {
			g.files[1].EmptyFolder, g.files[1].SHA256 = false, tacnode.Hash(strings.Repeat("0", 64))
		},
		"order": func(g *given) { g.files[0], g.files[4] = g.files[4], g.files[0] },
		"fewer": func(g *given) { g.files, g.secret = g.files[:4], g.secret[:37] },
	} {
		g := given{receipt.Request, slices.Clone(secret), slices.Clone(sampleFiles)}
		change(&g)
		if err := receipt.VerifyFor(g.request, g.secret, g.files); !errors.Is(err, tacnode.ErrCorrupt) {
			t.Errorf("with another %s: %v", name, err)
		}
	}
}

// resigned is a folder receipt as an owner could sign it who does not use this package.
func resigned(signer *Signer, d domain, receipt *FolderReceipt, change func(*pb.FolderReceipt)) *pb.Signed {
	var payload pb.FolderReceipt
	must(0, proto.Unmarshal(receipt.Wire().GetPayload(), &payload))
	change(&payload)
	encoded := must(proto.Marshal(&payload))
	return &pb.Signed{Payload: encoded, Signature: ed25519.Sign(signer.key, d.message(encoded))}
}

func TestAFolderReceiptThatOverstepsIsRefused(t *testing.T) {
	receipt, secret, _ := signFolder(t, sampleGroups, sampleFiles)
	check := func(signed *pb.Signed) error {
		parsed, err := ParseFolderReceipt(signed)
		if err != nil {
			return err
		}
		return parsed.VerifyFor(parsed.Request, secret, sampleFiles)
	}
	unchanged := func(*pb.FolderReceipt) {}
	if err := check(resigned(alice, folderDomain, receipt, unchanged)); err != nil {
		t.Fatal(err)
	}
	if check(resigned(carl, folderDomain, receipt, unchanged)) == nil || check(resigned(alice, receiptDomain, receipt, unchanged)) == nil {
		t.Error("another key's signature passes, or one for a single file")
	}
	for name, change := range map[string]func(*pb.FolderReceipt){
		"an obligation not agreed to": func(r *pb.FolderReceipt) { r.Groups[0].Obligations = []uint32{3} },
		"terms not agreed to":         func(r *pb.FolderReceipt) { r.Groups[1].TermsSha256 = rawHash("c") },
		"agree without terms":         func(r *pb.FolderReceipt) { r.Groups[1].TermsSha256 = nil },
		"a request for one file": func(r *pb.FolderReceipt) {
			r.Request, r.Groups[1].TermsSha256 = folderRequest(Get).Wire(), rawHash("a")
		},
		"a wrong size":    func(r *pb.FolderReceipt) { r.Size++ },
		"wrong counts":    func(r *pb.FolderReceipt) { r.Groups[0].Files, r.Groups[1].Files = 2, 2 },
		"a newer version": func(r *pb.FolderReceipt) { r.Version++ },
	} {
		if check(resigned(alice, folderDomain, receipt, change)) == nil {
			t.Errorf("a receipt with %s passes", name)
		}
	}
	if _, err := alice.SignReceipt(Grant{Request: folderRequest(Folder), SHA256: hashOf("a"), Time: newYear}); err == nil {
		t.Error("a request for a folder got the receipt for a file")
	}
	if _, err := bob.SignRequest(Plea{Owner: alice.ID(), Action: Get, Data: "a", Time: newYear, MoreTerms: [][]byte{rawHash("b")}}); err == nil {
		t.Error("a request for a file has further terms")
	}
	for _, name := range []string{"photos", "photos2/a", "photos/../a", "photos/\x1b[2J", "photos/a/", "photos/unused/a"} {
		if _, _, err := alice.SignFolderReceipt(receipt.Request, append([]Group{{}}, sampleGroups...), []tacnode.Resource{fileOf(name)}, newYear); err == nil {
			t.Errorf("%q was signed for", name)
		}
	}
}

func TestTheLargestFolderReceiptFits(t *testing.T) {
	long := func(i, length int) string { return fmt.Sprintf("%0*d", length, i) }
	asked := Plea{Owner: alice.ID(), Action: Folder, Data: tacnode.DataName(long(0, 1000)), Time: newYear}
	for i := range limits.Purposes {
		asked.Purposes = append(asked.Purposes, tacnode.Purpose(long(i, 128)))
	}
	for i := range limits.FolderObligations {
		asked.Agreed = append(asked.Agreed, tacnode.Obligation("agree("+long(i, 1024)+")"))
		asked.MoreTerms = append(asked.MoreTerms, rawHash(long(i, 1)))
	}
	var groups []Group
	var files []tacnode.Resource
	add := func(kind int) {
		files = append(files, fileOf(fmt.Sprint(asked.Data, "/", len(files))))
		groups = append(groups, Group{files[len(groups)].Name, asked.Agreed[kind/64:][:limits.Obligations], hashOf(long(kind%64, 1))})
	}
	for i := range 4 * MaxGroups {
		add(i % MaxGroups)
	}
	request := must(bob.SignRequest(asked))
	receipt, secret, err := alice.SignFolderReceipt(request, groups, files, newYear)
	if err != nil || len(receipt.Groups) != MaxGroups || receipt.VerifyFor(request, secret, files) != nil {
		t.Fatalf("the most groups do not fit: %v", err)
	}
	add(MaxGroups)
	if _, _, err := alice.SignFolderReceipt(request, groups, files, newYear); !errors.Is(err, tacnode.ErrInvalid) {
		t.Errorf("with one more: %v", err)
	}
}

func manyFiles(count int) (files []tacnode.Resource) {
	for i := range count {
		files = append(files, fileOf(fmt.Sprintf("photos/2026/IMG_%04d.jpg", i)))
	}
	return files
}

// rootAsDocumented follows docs/wire.md, with none of this package's code.
func rootAsDocumented(seed []byte, first int, files []tacnode.ProvenFile) []byte {
	sum := func(parts ...[]byte) []byte { hash := sha256.Sum256(slices.Concat(parts...)); return hash[:] }
	number := func(n int64) []byte { return binary.BigEndian.AppendUint64(nil, uint64(n)) }
	if file := files[0]; len(files) == 1 {
		kind, content := byte(0), must(hex.DecodeString(string(file.SHA256)))
		if file.EmptyFolder {
			kind, content = 1, make([]byte, 32)
		}
		return sum([]byte{0}, sum(seed, number(int64(first))), []byte{kind, byte(file.Group)}, number(file.Size), content, []byte(file.Name))
	}
	half := 1
	for 2*half < len(files) {
		half *= 2
	}
	return sum([]byte{1}, rootAsDocumented(seed, first, files[:half]), rootAsDocumented(seed, first+half, files[half:]))
}

func TestEachFileCanBeProvedAlone(t *testing.T) {
	for count := range 14 {
		files := slices.Concat(manyFiles(count), sampleFiles[:count%5+1])
		receipt, _, whole := signFolder(t, sampleGroups, files)
		if _, err := VerifyProof(whole); err != nil || hex.EncodeToString(rootAsDocumented(whole.Seed, 0, whole.Files)) != string(receipt.Root) {
			t.Fatalf("the whole of %d files: %v, or the root is not as documented", len(files), err)
		}
		for i, file := range files {
			one := must(ProveFile(whole, tacnode.DataName(strings.ToUpper(string(file.Name)))))
			if _, err := VerifyProof(one); err != nil || one.Seed != nil || !slices.Equal(one.Files, whole.Files[i:i+1]) {
				t.Errorf("file %d of %d: %v, %+v", i, len(files), err, one)
			}
		}
	}
}

func TestAProofOfOneFileConfirmsNoGuessAtAnother(t *testing.T) {
	_, _, first := signFolder(t, sampleGroups, manyFiles(2))
	_, _, second := signFolder(t, sampleGroups, manyFiles(2))
	one := must(ProveFile(first, first.Files[0].Name)).Inclusion
	if bytes.Equal(one.Path[0], must(ProveFile(second, first.Files[0].Name)).Inclusion.Path[0]) {
		t.Error("whoever signs for the guessed files gets the neighbour's hash")
	}
	if bytes.Equal(one.Path[0], must(leafHash("photos/", one.Salt, first.Files[1]))) {
		t.Error("the salt that is shown is the neighbour's too")
	}
}

func TestAChangedProofIsRefused(t *testing.T) {
	_, _, whole := signFolder(t, sampleGroups, sampleFiles)
	_, _, other := signFolder(t, sampleGroups, sampleFiles)
	for name, change := range map[string]func(*tacnode.Proof){
		"name":       func(p *tacnode.Proof) { p.Files[0].Name += "x" },
		"hash":       func(p *tacnode.Proof) { p.Files[0].SHA256 = hashOf("") },
		"group":      func(p *tacnode.Proof) { p.Files[0].Group = 0 },
		"high group": func(p *tacnode.Proof) { p.Files[0].Group += 256 },
		"more files": func(p *tacnode.Proof) { p.Files = append(p.Files, whole.Files[0]) },
		"no files":   func(p *tacnode.Proof) { p.Files = nil },
		"index":      func(p *tacnode.Proof) { p.Inclusion.Index++ },
		"low index":  func(p *tacnode.Proof) { p.Inclusion.Index = -1 },
		"path":       func(p *tacnode.Proof) { p.Inclusion.Path = p.Inclusion.Path[1:] },
		"salt":       func(p *tacnode.Proof) { p.Inclusion.Salt = nil },
		"as a whole": func(p *tacnode.Proof) { p.Inclusion, p.Seed = nil, whole.Seed },
		"receipt":    func(p *tacnode.Proof) { p.Receipt = other.Receipt },
		"kind":       func(p *tacnode.Proof) { p.Receipt = must(sampleReceipt().Export()) },
		"version":    func(p *tacnode.Proof) { p.Version++ },
	} {
		one := must(ProveFile(whole, "photos/kids/b.jpg"))
		change(&one)
		if _, err := VerifyProof(one); err == nil {
			t.Errorf("%s: it passes", name)
		}
	}
	if _, err := ProveFile(whole, "photos/kids"); !errors.Is(err, tacnode.ErrNotFound) {
		t.Errorf("a name that is not covered: %v", err)
	}
}

func BenchmarkSignFolderReceipt(b *testing.B) {
	request, files := folderRequest(Folder), manyFiles(100_000)
	for b.Loop() {
		if _, _, err := alice.SignFolderReceipt(request, sampleGroups, files, newYear); err != nil {
			b.Fatal(err)
		}
	}
}
