// Usage: bench-discovery packet | RECORD... Reports how many Pings a second geth encodes and
// decodes, or how many of the records it decodes and verifies.
package main

import (
	"net"
	"os"
	"time"

	"ethwire.invalid/interop/internal/bench"
	"ethwire.invalid/interop/internal/must"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/p2p/discover/v4wire"
	"github.com/ethereum/go-ethereum/p2p/enode"
	"github.com/ethereum/go-ethereum/p2p/enr"
	"github.com/ethereum/go-ethereum/rlp"
)

func packets() func() float64 {
	key := must.Get(crypto.GenerateKey())
	signer := v4wire.EncodePubkey(&key.PublicKey)
	endpoint := v4wire.Endpoint{IP: net.IP{127, 0, 0, 1}, UDP: 30303, TCP: 30303}
	ping := &v4wire.Ping{Version: 4, From: endpoint, To: endpoint, Expiration: 1_800_000_000}
	return func() float64 {
		ping.Expiration++
		packet, _, err := v4wire.Encode(key, ping)
		must.OK(err)
		_, recovered, _, err := v4wire.Decode(packet)
		must.Hold(err == nil && recovered == signer, "the signer differs")
		return 1
	}
}

func records(texts []string) func() float64 {
	encodings := map[enode.ID][]byte{}
	for _, text := range texts {
		node := enode.MustParse(text)
		encodings[node.ID()] = must.Get(rlp.EncodeToBytes(node.Record()))
	}
	return func() float64 {
		for id, encoding := range encodings {
			var record enr.Record
			must.OK(rlp.DecodeBytes(encoding, &record))
			must.Hold(must.Get(enode.New(enode.ValidSchemes, &record)).ID() == id, "an id differs")
		}
		return float64(len(encodings))
	}
}

func main() {
	work := packets()
	if os.Args[1] != "packet" {
		work = records(os.Args[1:])
	}
	bench.Serve(func(budget time.Duration) float64 { return bench.Rate(budget, work) })
}
