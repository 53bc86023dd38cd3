package p2p

import (
	"errors"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// Two bytes on the wire can stand for an empty element that takes a hundred in
// memory. Real elements are far larger, so a message may have few for its size.
const (
	bytesPerElement = 16
	freeElements    = 2048
)

var errTooManyElements = errors.New("a message has too many elements for its size")

func unmarshal(encoded []byte, message proto.Message) error {
	if len(encoded) > 2*freeElements {
		allowed := freeElements + len(encoded)/bytesPerElement
		if countElements(encoded, message.ProtoReflect().Descriptor()) > allowed {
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
