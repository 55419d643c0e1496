// Usage: bench-ecdsa recover|verify COUNT THREADS. Reports signatures a second with geth's crypto
// package, which calls libsecp256k1 through cgo. Verification includes decompressing the key.
package main

import (
	"bytes"
	"crypto/rand"
	"os"
	"runtime/debug"
	"slices"
	"strconv"
	"sync"
	"time"

	"ethwire.invalid/interop/internal/bench"
	"ethwire.invalid/interop/internal/must"
	"github.com/ethereum/go-ethereum/crypto"
)

type entry struct {
	hash, signature, compressedKey, key []byte
	// What the last run found.
	recovered []byte
	verified  bool
}

func newEntry() *entry {
	private := must.Get(crypto.GenerateKey())
	hash := make([]byte, 32)
	must.Get(rand.Read(hash))
	return &entry{
		hash:          hash,
		signature:     must.Get(crypto.Sign(hash, private)),
		compressedKey: crypto.CompressPubkey(&private.PublicKey),
		key:           crypto.FromECDSAPub(&private.PublicKey),
	}
}

func main() {
	// Without cgo geth falls back to slower Go code, which would flatter the comparison.
	build, _ := debug.ReadBuildInfo()
	withCgo := slices.Contains(build.Settings, debug.BuildSetting{Key: "CGO_ENABLED", Value: "1"})
	must.Hold(withCgo, "geth was built without cgo")

	verifying := os.Args[1] == "verify"
	entries := make([]*entry, must.Get(strconv.Atoi(os.Args[2])))
	for i := range entries {
		entries[i] = newEntry()
	}
	threads := must.Get(strconv.Atoi(os.Args[3]))
	work := func(first int) {
		for i := first; i < len(entries); i += threads {
			if e := entries[i]; verifying {
				e.verified = crypto.VerifySignature(e.compressedKey, e.hash, e.signature[:64])
			} else {
				e.recovered = must.Get(crypto.Ecrecover(e.hash, e.signature))
			}
		}
	}

	bench.Serve(func(budget time.Duration) float64 {
		rate := bench.Rate(budget, func() float64 {
			var others sync.WaitGroup
			for thread := 1; thread < threads; thread++ {
				others.Add(1)
				go func() {
					defer others.Done()
					work(thread)
				}()
			}
			work(0)
			others.Wait()
			return float64(len(entries))
		})
		for _, e := range entries {
			must.Hold(e.verified || bytes.Equal(e.recovered, e.key), "a signature failed")
		}
		return rate
	})
}
