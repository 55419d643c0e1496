// Computes a blob's commitment, cells and cell proofs with geth's KZG code.
package main

import (
	"crypto/sha256"

	"ethwire.invalid/interop/internal/lines"
	"ethwire.invalid/interop/internal/must"
	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/crypto/kzg4844"
)

func main() {
	lines.Answer(func(q *struct{ Blob kzg4844.Blob }) any {
		commitment := must.Get(kzg4844.BlobToCommitment(&q.Blob))
		var cells []hexutil.Bytes
		for _, cell := range must.Get(kzg4844.ComputeCells([]kzg4844.Blob{q.Blob})) {
			cells = append(cells, cell[:])
		}
		return map[string]any{
			"commitment":    commitment,
			"versionedHash": common.Hash(kzg4844.CalcBlobHashV1(sha256.New(), &commitment)),
			"proofs":        must.Get(kzg4844.ComputeCellProofs(&q.Blob)),
			"cells":         cells,
		}
	})
}
