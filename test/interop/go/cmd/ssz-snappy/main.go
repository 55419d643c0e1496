// Reads and writes the ssz_snappy encoding of req/resp with Go's varints and snappy framing.
package main

import (
	"bytes"
	"encoding/binary"
	"io"

	"ethwire.invalid/interop/internal/lines"
	"ethwire.invalid/interop/internal/must"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/golang/snappy"
)

// A message is a request, or a chunk of a response with its result and context as the prefix.
type message struct {
	Prefix hexutil.Bytes `json:"prefix"`
	SSZ    hexutil.Bytes `json:"ssz"`
}

func encode(messages []message) hexutil.Bytes {
	var wire bytes.Buffer
	for _, each := range messages {
		wire.Write(binary.AppendUvarint(each.Prefix, uint64(len(each.SSZ))))
		frames := snappy.NewBufferedWriter(&wire)
		must.Get(frames.Write(each.SSZ))
		must.OK(frames.Close())
	}
	return wire.Bytes()
}

// decode takes the length of each prefix from the messages that it expects.
func decode(encoded []byte, expected []message) []message {
	wire := bytes.NewReader(encoded)
	messages := make([]message, len(expected))
	for i := range messages {
		prefix := make([]byte, len(expected[i].Prefix))
		must.Get(io.ReadFull(wire, prefix))
		size := must.Get(binary.ReadUvarint(wire))
		ssz := make([]byte, size)
		must.Get(io.ReadFull(snappy.NewReader(io.LimitReader(wire, int64(32+size+size/6))), ssz))
		messages[i] = message{prefix, ssz}
	}
	must.Hold(wire.Len() == 0, "bytes follow the last message")
	return messages
}

func main() {
	lines.Answer(func(q struct {
		Wire     hexutil.Bytes
		Messages []message
	}) any {
		return map[string]any{"decoded": decode(q.Wire, q.Messages), "wire": encode(q.Messages)}
	})
}
