package proofs

import (
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"time"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/pb"
)

// SecretBytes is the length of a delivery's secret.
const SecretBytes = 1 + seedBytes

// Sent is what a sender signs about its files. So no owner can sign a receipt for others.
type Sent struct {
	// Root is that of the files' Merkle tree.
	Root tacnode.Hash `json:"root"`
	Size int64        `json:"size"`
	// Entries counts the files and the empty folders.
	Entries int `json:"entries"`
	// Room is what they count for against a quota.
	Room int64 `json:"room"`
}

func (s Sent) wire() *pb.Sent {
	if s == (Sent{}) {
		return nil
	}
	root, _ := hex.DecodeString(string(s.Root)) // parseSent refuses what is no hash
	return &pb.Sent{Root: root, Size: s.Size, Entries: uint32(s.Entries), Room: s.Room}
}

func parseSent(action Action, sent *pb.Sent) (Sent, error) {
	switch {
	case action != Add && sent == nil:
		return Sent{}, nil
	case action != Add || len(sent.GetRoot()) != sha256.Size || sent.GetSize() < 0 || sent.GetRoom() < sent.GetSize() || int32(sent.GetEntries()) <= 0:
		return Sent{}, malformed(requestDomain, "its files are out of range")
	}
	return Sent{tacnode.Hash(hex.EncodeToString(sent.GetRoot())), sent.GetSize(), int(sent.GetEntries()), sent.GetRoom()}, nil
}

// receiptDomain keeps the receipt of a folder that was got apart from that of a delivery.
func (a Action) receiptDomain() domain {
	if a == Add {
		return deliveryDomain
	}
	return folderDomain
}

func treeOf(folder tacnode.DataName, secret []byte, files []tacnode.Resource) (tree, error) {
	seed, proven, err := openSecret(secret, files)
	if err != nil {
		return tree{}, err
	}
	return buildTree(folder, seed, proven, nil)
}

// DeliverySecret returns the secret for sending files, whose names lie below the request's. Only this signer can
// work it out, and it is the same each time. So the root is too, and an owner knows by it what to resume.
func (s *Signer) DeliverySecret(request Plea, files []tacnode.Resource) []byte {
	key, _ := hkdf.Key(sha256.New, s.key.Seed(), nil, "tacnode delivery secret 1", sha256.Size) // fails only for a longer key
	mac := hmac.New(sha256.New, key)
	fmt.Fprintf(mac, "%s %q\n", request.Owner, request.Purposes)
	for _, file := range files {
		mac.Write([]byte(string(file.Name) + "\x00" + string(file.SHA256) + "\x00"))
	}
	return mac.Sum([]byte{formatVersion})
}

// DescribeSent returns what a request says of files whose names lie below the folder's, but for their Room.
func DescribeSent(folder tacnode.DataName, secret []byte, files []tacnode.Resource) (Sent, error) {
	t, err := treeOf(folder, secret, files)
	return Sent{Root: tacnode.Hash(hex.EncodeToString(t.root)), Size: t.size, Entries: len(files)}, err
}

// SignDeliveryReceipt countersigns a request to add. It fails unless the files are those that the sender signed for.
func (s *Signer) SignDeliveryReceipt(request *Request, group Group, secret []byte, files []tacnode.Resource, at time.Time) (*FolderReceipt, error) {
	if request.Owner != s.id || request.Action != Add {
		return nil, malformed(deliveryDomain, "its request is to another owner, or not to add")
	}
	signed, err := encodeGroup(request, &group)
	if err != nil {
		return nil, err
	}
	return s.signFiles(request, []*pb.ReceiptGroup{signed}, secret, files, at)
}

// VerifyDeliveryReceipt checks both signatures, and that the receipt is for the files of
// a request. It may answer an earlier request of that sender's for the same files.
func VerifyDeliveryReceipt(signed *pb.Signed, request *Request) (*FolderReceipt, error) {
	receipt, err := verifyFolderReceipt(signed)
	if err != nil {
		return nil, err
	}
	if r := receipt.Request; r.Action != Add || r.Sent != request.Sent || r.Requester != request.Requester || r.Owner != request.Owner || r.Data != request.Data {
		return nil, malformed(deliveryDomain, "it answers another request")
	}
	return receipt, nil
}
