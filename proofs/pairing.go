package proofs

import (
	"crypto/ed25519"
	"errors"
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
)

func pairingText(node, device peer.ID) []byte {
	return []byte("tacnode pairing 1\n" + node.String() + "\n" + device.String())
}

// SignPairing says, with a node's pairing key, which identity key the device's node has.
func SignPairing(key ed25519.PrivateKey, node, device peer.ID) []byte {
	return ed25519.Sign(key, pairingText(node, device))
}

// VerifyPairing reports whether the signature is that of SignPairing.
func VerifyPairing(key ed25519.PublicKey, node, device peer.ID, signature []byte) bool {
	return len(key) == ed25519.PublicKeySize && ed25519.Verify(key, pairingText(node, device), signature)
}

// ParseLineage verifies that each of a peer's former keys signed over to the next, and returns their last statuses, the newest first.
func ParseLineage(sender peer.ID, signed []*pb.Signed) ([]*Status, error) {
	if len(signed) == 0 || len(signed) > limits.FormerKeys {
		return nil, errors.New("no former keys, or too many")
	}
	var statuses []*Status
	successor := sender
	for _, one := range slices.Backward(signed) {
		status, err := ParseStatus(one)
		if err != nil || !status.Retired || status.Successor != successor || status.Verify() != nil {
			return nil, errors.New("a key did not sign over to the next")
		}
		statuses, successor = append(statuses, status), status.Issuer
	}
	return statuses, nil
}
