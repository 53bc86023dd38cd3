package p2p

import (
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/protocol"
	circuitpb "github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/pb"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/util"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
)

// uniformRefusals is a host on which a relay gives the same status for every refusal.
// libp2p's relay has one for a peer whom its filter bars, and others for what fails
// after that, so a stranger could try ids and learn which are contacts.
type uniformRefusals struct{ host.Host }

func (h uniformRefusals) SetStreamHandler(id protocol.ID, handler network.StreamHandler) {
	h.Host.SetStreamHandler(id, func(s network.Stream) { handler(&hopStream{Stream: s}) })
}

// hopStream holds back the relay's answer until it is whole. What follows the answer
// is the relayed connection, and passes untouched.
type hopStream struct {
	network.Stream
	pending  []byte
	answered bool
}

func (s *hopStream) Write(p []byte) (int, error) {
	if s.answered {
		return s.Stream.Write(p)
	}
	s.pending = append(s.pending, p...)
	encoded, length := protowire.ConsumeBytes(s.pending)
	if length < 0 {
		return len(p), nil
	}
	s.answered = true
	var answer circuitpb.HopMessage
	if proto.Unmarshal(encoded, &answer) != nil || answer.GetStatus() != circuitpb.Status_OK {
		refusal := circuitpb.HopMessage{Type: circuitpb.HopMessage_STATUS.Enum(), Status: circuitpb.Status_PERMISSION_DENIED.Enum()}
		return len(p), util.NewDelimitedWriter(s.Stream).WriteMsg(&refusal)
	}
	_, err := s.Stream.Write(s.pending)
	return len(p), err
}
