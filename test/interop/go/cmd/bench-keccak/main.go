// Usage: bench-keccak COUNT SIZE. Reports hashes a second with geth's Keccak256.
package main

import (
	"bytes"
	"crypto/rand"
	"os"
	"strconv"
	"time"

	"ethwire.invalid/interop/internal/bench"
	"ethwire.invalid/interop/internal/must"
	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/crypto"
	"golang.org/x/crypto/sha3"
)

func main() {
	inputs := make([][]byte, must.Get(strconv.Atoi(os.Args[1])))
	for i := range inputs {
		inputs[i] = make([]byte, must.Get(strconv.Atoi(os.Args[2])))
		must.Get(rand.Read(inputs[i]))
	}
	hashes := make([]common.Hash, len(inputs))

	bench.Serve(func(budget time.Duration) float64 {
		rate := bench.Rate(budget, func() float64 {
			for i, input := range inputs {
				hashes[i] = crypto.Keccak256Hash(input)
			}
			return float64(len(inputs))
		})
		for i, input := range inputs {
			reference := sha3.NewLegacyKeccak256()
			reference.Write(input)
			must.Hold(bytes.Equal(reference.Sum(nil), hashes[i][:]), "a hash differs")
		}
		return rate
	})
}
