// Usage: bench-discv5 handshakes | pings | first-lookup RECORD... | lookup RECORD... Reports geth's
// handshakes or pings a second with both ends here, or its milliseconds of CPU time for a lookup in
// the network of the records.
package main

import (
	"crypto/sha256"
	"os"
	"slices"
	"strconv"
	"syscall"
	"time"

	"ethwire.invalid/interop/internal/bench"
	"ethwire.invalid/interop/internal/geth5"
	"ethwire.invalid/interop/internal/must"
	"github.com/ethereum/go-ethereum/p2p/discover"
	"github.com/ethereum/go-ethereum/p2p/enode"
)

const (
	// Clients and servers that each meet once, as in the other contenders.
	side     = 6
	seeds    = 3
	nearest  = 16
	patience = 20 * time.Second
)

// start runs nodes that do nothing unasked. With no port in their records, clients join no table.
func start(count int, areClients bool) (nodes []*discover.UDPv5) {
	config := discover.Config{PingInterval: time.Hour, RefreshInterval: time.Hour, V5RespTimeout: patience}
	for range count {
		node := geth5.Start(config)
		if areClients {
			node.LocalNode().SetFallbackUDP(0)
		}
		nodes = append(nodes, node)
	}
	// Lets the refresh that each begins with find its table empty.
	time.Sleep(10 * time.Millisecond)
	return nodes
}

func ping(from, to *discover.UDPv5) float64 {
	must.Hold(must.Get(from.Ping(to.Self())).ENRSeq == to.Self().Seq(), "the PONG has another seq")
	return 1
}

func handshakes(budget time.Duration) float64 {
	count, spent := 0.0, time.Duration(0)
	for spent < budget {
		clients, servers := start(side, true), start(side, false)
		began := time.Now()
		for _, client := range clients {
			for _, server := range servers {
				count += ping(client, server)
			}
		}
		spent += time.Since(began)
		for _, node := range append(clients, servers...) {
			node.Close()
		}
	}
	return count / spent.Seconds()
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	must.OK(syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// isNear says whether a lookup found 16 nodes, and half of the true nearest.
func isNear(found []*enode.Node, target enode.ID, members []*enode.Node) bool {
	byDistance := func(a, b *enode.Node) int { return enode.DistCmp(target, a.ID(), b.ID()) }
	limit := slices.SortedFunc(slices.Values(members), byDistance)[nearest-1]
	return len(found) == nearest && byDistance(found[nearest/2-1], limit) <= 0
}

func lookups(records []string, isFresh bool) func(time.Duration) float64 {
	var members []*enode.Node
	for _, text := range records {
		members = append(members, enode.MustParse(text))
	}
	var asker *discover.UDPv5
	turn := 0
	return func(budget time.Duration) float64 {
		spent, count := time.Duration(0), 0
		for began := time.Now(); time.Since(began) < budget; count++ {
			if asker == nil {
				asker = start(1, true)[0]
				for _, seed := range members[:seeds] {
					asker.AddKnownNode(seed)
				}
			}
			target := enode.ID(sha256.Sum256([]byte(strconv.Itoa(turn))))
			before := cpuTime()
			found := asker.Lookup(target)
			spent += cpuTime() - before
			must.Hold(isNear(found, target, members), "the lookup missed")
			turn++
			if isFresh {
				asker.Close()
				asker = nil
			}
		}
		return spent.Seconds() * 1000 / float64(count)
	}
}

func main() {
	switch mode := os.Args[1]; mode {
	case "handshakes":
		bench.Serve(handshakes)
	case "pings":
		client, server := start(1, true)[0], start(1, false)[0]
		bench.Serve(func(budget time.Duration) float64 {
			return bench.Rate(budget, func() float64 { return ping(client, server) })
		})
	default:
		bench.Serve(lookups(os.Args[2:], mode == "first-lookup"))
	}
}
