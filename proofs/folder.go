package proofs

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
)

// MaxGroups is how many different pairs of obligations and terms bind the files of one
// folder receipt. Any number of [Group] values may share a pair.
const MaxGroups = limits.ReceiptGroups

// Group says what binds the files at or below Data. Of those that cover a file, the longest Data counts.
type Group struct {
	Data        tacnode.DataName
	Obligations []tacnode.Obligation
	Terms       tacnode.Hash
}

// FolderReceipt is a signed request to get a folder or to add to one, countersigned by the owner with a Merkle
// root of the files. It holds no name below the folder's, so one file can be proved alone.
type FolderReceipt struct {
	Request *Request
	tacnode.ReceiptFolder
	Size int64
	Time time.Time
	envelope
}

// SignFolderReceipt countersigns a request for a folder. The secret goes to the requester
// beside the receipt: it has 33 bytes, and one more for each file if there are several groups.
func (s *Signer) SignFolderReceipt(request *Request, groups []Group, files []tacnode.Resource, at time.Time) (_ *FolderReceipt, secret []byte, _ error) {
	if request.Owner != s.id {
		return nil, nil, malformed(folderDomain, "its request is to another owner")
	}
	signedGroups, places, err := sortIntoGroups(request, groups, files)
	if err != nil {
		return nil, nil, err
	}
	secret = make([]byte, 1+seedBytes)
	secret[0] = formatVersion
	rand.Read(secret[1:])
	if len(signedGroups) > 1 {
		secret = slices.Concat(secret, places)
	}
	receipt, err := s.signFiles(request, signedGroups, secret, files, at)
	return receipt, secret, err
}

func (s *Signer) signFiles(request *Request, signedGroups []*pb.ReceiptGroup, secret []byte, files []tacnode.Resource, at time.Time) (*FolderReceipt, error) {
	tree, err := treeOf(request.Data, secret, files)
	if err != nil {
		return nil, err
	}
	for i, group := range signedGroups {
		group.Files = uint32(tree.files[i])
	}
	return sign(s, request.Action.receiptDomain(), &pb.FolderReceipt{
		Version:      formatVersion,
		Request:      request.Wire(),
		Groups:       signedGroups,
		EmptyFolders: uint32(tree.emptyFolders),
		Size:         tree.size,
		Root:         tree.root,
		Time:         at.Unix(),
	}, ParseFolderReceipt)
}

// sortIntoGroups merges the groups that bind alike, and returns each file's place among them.
func sortIntoGroups(request *Request, groups []Group, files []tacnode.Resource) (merged []*pb.ReceiptGroup, places []byte, _ error) {
	byData := make(map[string]*Group, len(groups))
	for i := range groups {
		byData[groups[i].Data.Key()] = &groups[i]
	}
	placeOf, byContent := map[*Group]byte{}, map[string]byte{}
	for _, file := range files {
		key := file.Name.Key()
		for byData[key] == nil && key != "" {
			key = key[:max(strings.LastIndexByte(key, '/'), 0)]
		}
		group := byData[key]
		if group == nil {
			return nil, nil, malformed(folderDomain, fmt.Sprintf("%q is in no group", file.Name))
		}
		if _, placed := placeOf[group]; !placed {
			signed, err := encodeGroup(request, group)
			if err != nil {
				return nil, nil, err
			}
			content := fmt.Sprint(signed.GetObligations(), string(signed.GetTermsSha256()))
			if _, found := byContent[content]; !found {
				if len(merged) == MaxGroups {
					return nil, nil, tacnode.Errorf(tacnode.ErrInvalid, "the files of %q have more than %d different sets of obligations: ask for a part of it", request.Data, MaxGroups)
				}
				byContent[content], merged = byte(len(merged)), append(merged, signed)
			}
			placeOf[group] = byContent[content]
		}
		places = append(places, placeOf[group])
	}
	return merged, places, nil
}

const notAgreed = "it has an obligation or terms that the requester did not agree to"

func encodeGroup(request *Request, group *Group) (*pb.ReceiptGroup, error) {
	terms, err := hex.DecodeString(string(group.Terms))
	if err != nil || !request.Agrees(group.Obligations) {
		return nil, malformed(folderDomain, notAgreed)
	}
	signed := &pb.ReceiptGroup{TermsSha256: terms}
	for place, obligation := range request.Agreed {
		if slices.Contains(group.Obligations, obligation) && slices.Index(request.Agreed, obligation) == place {
			signed.Obligations = append(signed.Obligations, uint32(place))
		}
	}
	return signed, nil
}

// AgreesToTerms reports whether the request agrees to the terms with this SHA-256.
func (p *Plea) AgreesToTerms(hash []byte) bool {
	same := func(agreed []byte) bool { return len(hash) > 0 && bytes.Equal(agreed, hash) }
	return same(p.Terms) || slices.ContainsFunc(p.MoreTerms, same)
}

// ParseFolderReceipt checks a folder receipt's form, not its signatures.
func ParseFolderReceipt(signed *pb.Signed) (*FolderReceipt, error) {
	var payload pb.FolderReceipt
	if err := open(folderDomain, signed, &payload); err != nil {
		return nil, err
	}
	request, err := ParseRequest(payload.GetRequest())
	if err != nil {
		return nil, err
	}
	signedAt, timeOK := parseTime(payload.GetTime())
	if !timeOK || len(payload.GetRoot()) != sha256.Size || payload.GetSize() < 0 || (request.Action != Folder && request.Action != Add) || len(payload.GetGroups()) > MaxGroups {
		return nil, malformed(folderDomain, "its time, root, size, action or number of groups is out of range")
	}
	folder := tacnode.ReceiptFolder{EmptyFolders: int(payload.GetEmptyFolders()), Root: tacnode.Hash(hex.EncodeToString(payload.GetRoot()))}
	leaves := int64(payload.GetEmptyFolders())
	for _, signedGroup := range payload.GetGroups() {
		group, err := parseGroup(request, signedGroup)
		if err != nil {
			return nil, err
		}
		folder.Groups = append(folder.Groups, group)
		folder.Files += group.Files
		leaves += int64(signedGroup.GetFiles())
	}
	if len(folder.Groups) == 0 || leaves == 0 || leaves > math.MaxInt32 {
		return nil, malformed(folderDomain, "its number of files is out of range")
	}
	if sent := request.Sent; request.Action == Add && (folder.Root != sent.Root || payload.GetSize() != sent.Size || leaves != int64(sent.Entries)) {
		return nil, malformed(deliveryDomain, "its files are not those that the sender signed for")
	}
	return &FolderReceipt{Request: request, ReceiptFolder: folder, Size: payload.GetSize(), Time: signedAt, envelope: envelope{signed: signed}}, nil
}

func parseGroup(request *Request, signed *pb.ReceiptGroup) (tacnode.ReceiptGroup, error) {
	terms, places := signed.GetTermsSha256(), signed.GetObligations()
	group := tacnode.ReceiptGroup{Files: int(signed.GetFiles()), Obligations: []tacnode.Obligation{}, Terms: tacnode.Hash(hex.EncodeToString(terms))}
	if len(places) > limits.Obligations {
		return group, malformed(folderDomain, "a group has too many obligations")
	}
	needsTerms := len(terms) > 0
	for _, place := range places {
		if int64(place) >= int64(len(request.Agreed)) {
			return group, malformed(folderDomain, notAgreed)
		}
		group.Obligations = append(group.Obligations, request.Agreed[place])
		needsTerms = needsTerms || request.Agreed[place].Kind() == tacnode.Agree
	}
	if needsTerms && !request.AgreesToTerms(terms) {
		return group, malformed(folderDomain, notAgreed)
	}
	return group, nil
}

// VerifyFor checks the owner's signature, that it answers this very request, and that it
// covers just these files, in this order. Each must have a valid name below the folder's.
func (r *FolderReceipt) VerifyFor(request *Request, secret []byte, files []tacnode.Resource) error {
	if !r.Request.Same(request) {
		return malformed(folderDomain, "it answers another request")
	}
	if err := r.verify(request.Action.receiptDomain(), request.Owner); err != nil {
		return err
	}
	seed, proven, err := openSecret(secret, files)
	if err != nil {
		return err
	}
	return r.covers(seed, proven)
}

func (r *FolderReceipt) covers(seed []byte, files []tacnode.ProvenFile) error {
	tree, err := buildTree(r.Request.Data, seed, files, nil)
	if err != nil {
		return err
	}
	same := tacnode.Hash(hex.EncodeToString(tree.root)) == r.Root && tree.size == r.Size &&
		tree.emptyFolders == r.EmptyFolders && len(files) == r.Files+r.EmptyFolders &&
		!slices.ContainsFunc(files, func(file tacnode.ProvenFile) bool { return file.Group >= len(r.Groups) })
	for i, group := range r.Groups {
		same = same && tree.files[i] == group.Files
	}
	if !same {
		return errOtherFiles
	}
	return nil
}

var errOtherFiles = tacnode.Errorf(tacnode.ErrCorrupt, "the files that are listed are not those that the owner signed for")

// Export returns the receipt as users keep it.
func (r *FolderReceipt) Export() (tacnode.Receipt, error) {
	receipt, err := export(r.signed, r.Request, r.Time)
	receipt.Size, receipt.Folder, receipt.Obligations = r.Size, new(r.ReceiptFolder), []tacnode.Obligation{}
	if r.Request.Action == Add {
		receipt.Action = tacnode.ActionAdd
	}
	for _, group := range r.Groups {
		for _, obligation := range group.Obligations {
			if !slices.Contains(receipt.Obligations, obligation) {
				receipt.Obligations = append(receipt.Obligations, obligation)
			}
		}
	}
	return receipt, err
}

func verifyFolderReceipt(signed *pb.Signed) (*FolderReceipt, error) {
	receipt, err := ParseFolderReceipt(signed)
	if err != nil {
		return nil, err
	}
	if err := receipt.Request.Verify(); err != nil {
		return nil, err
	}
	return receipt, receipt.verify(receipt.Request.Action.receiptDomain(), receipt.Request.Owner)
}
