// Usage: bench-senders FILE DIGEST. FILE is an RLP list of mainnet block bodies, and DIGEST the
// Keccak-256 of all their senders. Reports senders a second with geth's types.Sender.
package main

import (
	"os"
	"time"

	"ethwire.invalid/interop/internal/bench"
	"ethwire.invalid/interop/internal/must"
	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/params"
	"github.com/ethereum/go-ethereum/rlp"
)

func main() {
	file := must.Get(os.ReadFile(os.Args[1]))
	signer := types.LatestSigner(params.MainnetChainConfig)

	bench.Serve(func(budget time.Duration) float64 {
		var spent time.Duration
		count := 0
		for spent < budget {
			// A transaction remembers its sender, so each round decodes afresh, off the clock.
			var bodies []types.Body
			must.OK(rlp.DecodeBytes(file, &bodies))
			var senders []byte
			start := time.Now()
			for _, body := range bodies {
				for _, transaction := range body.Transactions {
					senders = append(senders, must.Get(types.Sender(signer, transaction)).Bytes()...)
				}
			}
			spent += time.Since(start)
			count += len(senders) / common.AddressLength
			must.Hold(crypto.Keccak256Hash(senders) == common.HexToHash(os.Args[2]), "a sender differs")
		}
		return float64(count) / spent.Seconds()
	})
}
