// Decodes a mainnet header and body with geth's types, and gives their JSON, senders and root.
package main

import (
	"ethwire.invalid/interop/internal/lines"
	"ethwire.invalid/interop/internal/must"
	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/params"
	"github.com/ethereum/go-ethereum/rlp"
	"github.com/ethereum/go-ethereum/trie"
)

func main() {
	signer := types.LatestSigner(params.MainnetChainConfig)
	lines.Answer(func(q struct{ Header, Body hexutil.Bytes }) any {
		var header types.Header
		var body types.Body
		must.OK(rlp.DecodeBytes(q.Header, &header))
		must.OK(rlp.DecodeBytes(q.Body, &body))
		senders := make([]*common.Address, len(body.Transactions))
		for i, transaction := range body.Transactions {
			if sender, err := types.Sender(signer, transaction); err == nil {
				senders[i] = &sender
			}
		}
		return map[string]any{
			"header":           &header,
			"transactions":     body.Transactions,
			"withdrawals":      body.Withdrawals,
			"senders":          senders,
			"transactionsRoot": types.DeriveSha(types.Transactions(body.Transactions), trie.NewStackTrie(nil)),
		}
	})
}
