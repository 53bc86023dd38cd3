package p2p

import (
	"errors"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/tacnode/tacnode/internal/limits"
	"github.com/tacnode/tacnode/internal/pb"
)

var errTooManyElements = errors.New("a message has too many elements for its size")

func unmarshal(encoded []byte, message proto.Message) error {
	free := limits.FreeElements
	if _, fromOwner := message.(*pb.FromOwner); fromOwner {
		free += limits.ListedElements // a listing of short names is dense
	}
	if len(encoded) > 2*free {
		if countElements(encoded, message.ProtoReflect().Descriptor()) > free+len(encoded)/limits.BytesPerElement {
			return errTooManyElements
		}
	}
	return proto.UnmarshalOptions{DiscardUnknown: true}.Unmarshal(encoded, message)
}

// countElements counts the messages and repeated values in an encoding, up to the
// first fault in it. No message contains its own type, which bounds the recursion.
func countElements(encoded []byte, message protoreflect.MessageDescriptor) (count int) {
	fields := message.Fields()
	for len(encoded) > 0 {
		number, wireType, size := protowire.ConsumeField(encoded)
		if size < 0 {
			break
		}
		field := fields.ByNumber(number)
		switch {
		case field == nil || wireType != protowire.BytesType:
		case field.Kind() == protoreflect.MessageKind:
			_, _, tag := protowire.ConsumeTag(encoded)
			value, _ := protowire.ConsumeBytes(encoded[tag:])
			count += 1 + countElements(value, field.Message())
		case field.IsList():
			count++
		}
		encoded = encoded[size:]
	}
	return count
}
