// Says what geth makes of a chain: its genesis hash, its nodes, and its fork ids.
package main

import (
	"encoding/json"
	"math/big"

	"ethwire.invalid/interop/internal/lines"
	"ethwire.invalid/interop/internal/must"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core"
	"github.com/ethereum/go-ethereum/core/forkid"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/params"
	"github.com/ethereum/go-ethereum/rlp"
)

type question struct {
	Chain string // a built-in name, or the text of a genesis file
	Heads []struct{ Number, Timestamp hexutil.Uint64 }
	IDs   []hexutil.Bytes // each is judged at each head
}

type chainAt struct {
	config  *params.ChainConfig
	genesis *types.Block
	head    *types.Header
}

func (c chainAt) Config() *params.ChainConfig  { return c.config }
func (c chainAt) Genesis() *types.Block        { return c.genesis }
func (c chainAt) CurrentHeader() *types.Header { return c.head }

var verdictOf = map[error]string{
	nil:                                "compatible",
	forkid.ErrRemoteStale:              "remote-stale",
	forkid.ErrLocalIncompatibleOrStale: "incompatible",
}

func load(chain string) (*core.Genesis, []string) {
	switch chain {
	case "mainnet":
		return core.DefaultGenesisBlock(), params.MainnetBootnodes
	case "sepolia":
		return core.DefaultSepoliaGenesisBlock(), params.SepoliaBootnodes
	case "hoodi":
		return core.DefaultHoodiGenesisBlock(), params.HoodiBootnodes
	}
	genesis := new(core.Genesis)
	must.OK(json.Unmarshal([]byte(chain), genesis))
	return genesis, nil
}

func main() {
	lines.Answer(func(q question) any {
		genesis, bootnodes := load(q.Chain)
		block := genesis.ToBlock()
		var ids []hexutil.Bytes
		var verdicts []string
		for _, at := range q.Heads {
			head := &types.Header{Number: new(big.Int).SetUint64(uint64(at.Number)), Time: uint64(at.Timestamp)}
			chain := chainAt{genesis.Config, block, head}
			ids = append(ids, must.Get(rlp.EncodeToBytes(forkid.NewIDWithChain(chain))))
			filter := forkid.NewFilter(chain)
			for _, encoded := range q.IDs {
				var id forkid.ID
				must.OK(rlp.DecodeBytes(encoded, &id))
				verdicts = append(verdicts, verdictOf[filter(id)])
			}
		}
		return map[string]any{
			"hash":      block.Hash(),
			"genesis":   string(must.Get(json.Marshal(genesis))),
			"bootnodes": bootnodes,
			"dnsTree":   params.KnownDNSNetwork(block.Hash(), "all"),
			"ids":       ids,
			"verdicts":  verdicts,
		}
	})
}
