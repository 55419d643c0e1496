// Usage: bench-roots FILE. FILE is an RLP list of [header, body, receipts without blooms]. Reports
// the megabytes a second that geth checks against their headers, as its eth protocol does it.
package main

import (
	"bytes"
	"os"
	"time"

	"ethwire.invalid/interop/internal/bench"
	"ethwire.invalid/interop/internal/must"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/eth/protocols/eth"
	"github.com/ethereum/go-ethereum/rlp"
	"github.com/ethereum/go-ethereum/trie"
)

type block struct {
	Header *types.Header
	Body   struct {
		Transactions items
		Uncles       rlp.RawValue
		Withdrawals  *items `rlp:"optional"`
	}
	Receipts *eth.ReceiptList
}

// items are hashed without being decoded.
type items []rlp.RawValue

func (list items) Len() int { return len(list) }

func (list items) EncodeIndex(i int, out *bytes.Buffer) {
	if kind, content, _, _ := rlp.Split(list[i]); kind == rlp.List {
		out.Write(list[i])
	} else {
		out.Write(content)
	}
}

func main() {
	file := must.Get(os.ReadFile(os.Args[1]))
	hasher := trie.NewStackTrie(nil)

	bench.Serve(func(budget time.Duration) float64 {
		return bench.Rate(budget, func() float64 {
			var blocks []block
			must.OK(rlp.DecodeBytes(file, &blocks))
			for _, b := range blocks {
				must.Hold(types.DeriveSha(b.Body.Transactions, hasher) == b.Header.TxHash, "transactions")
				must.Hold(crypto.Keccak256Hash(b.Body.Uncles) == b.Header.UncleHash, "uncles")
				must.Hold(types.DeriveSha(b.Receipts.Derivable(), hasher) == b.Header.ReceiptHash, "receipts")
				if b.Body.Withdrawals != nil {
					must.Hold(types.DeriveSha(*b.Body.Withdrawals, hasher) == *b.Header.WithdrawalsHash, "withdrawals")
				}
			}
			return float64(len(file)) / 1e6
		})
	})
}
