package proofs

import (
	"testing"

	"github.com/tacnode/tacnode"
	"github.com/tacnode/tacnode/internal/pb"
)

func TestTheReceiptOfADeliveryIsForWhatTheSenderSigned(t *testing.T) {
	plea := Plea{Owner: alice.ID(), Action: Add, Data: "photos", Purposes: []tacnode.Purpose{"general"}, Time: newYear}
	secret := bob.DeliverySecret(plea, sampleFiles)
	plea.Sent = must(DescribeSent("photos", secret, sampleFiles))
	plea.Sent.Room = 1 << 20
	request := must(bob.SignRequest(plea))
	receipt := must(alice.SignDeliveryReceipt(request, Group{}, secret, sampleFiles, newYear))
	if shown := must(VerifyReceipt(must(receipt.Export()).Signed)); shown.Action != tacnode.ActionAdd || shown.Folder.Files != 4 {
		t.Errorf("it says %+v", shown)
	}
	if _, err := alice.SignDeliveryReceipt(request, Group{}, secret, []tacnode.Resource{fileOf("photos/planted")}, newYear); err == nil {
		t.Error("the owner signed for files that were not sent")
	}
	read, _, _ := signFolder(t, sampleGroups, sampleFiles)
	unchanged := func(*pb.FolderReceipt) {}
	for name, signed := range map[string]*pb.Signed{
		"a delivery signed as a read": resigned(alice, folderDomain, receipt, unchanged),
		"a read signed as a delivery": resigned(alice, deliveryDomain, read, unchanged),
		"other files":                 resigned(alice, deliveryDomain, receipt, func(r *pb.FolderReceipt) { r.Root = rawHash("other") }),
	} {
		if _, err := verifyFolderReceipt(signed); err == nil {
			t.Errorf("%s passes", name)
		}
	}
	if _, err := VerifyDeliveryReceipt(read.Wire(), request); err == nil {
		t.Error("the receipt of a read answers a request to add")
	}
	if err := receipt.VerifyFor(read.Request, secret, sampleFiles); err == nil {
		t.Error("the receipt of a delivery answers a request to read")
	}
	plea.Action = Folder
	if _, err := bob.SignRequest(plea); err == nil {
		t.Error("a request to read declares files")
	}
}
