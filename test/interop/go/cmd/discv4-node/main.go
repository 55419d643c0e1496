// Usage: discv4-node [BOOTNODE]... Runs geth's discv4 on a free loopback port and prints its enode
// URL. For each JSON value on stdin it looks itself up, and answers with the ids in its table.
package main

import (
	"fmt"
	"net"
	"os"

	"ethwire.invalid/interop/internal/lines"
	"ethwire.invalid/interop/internal/must"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/p2p/discover"
	"github.com/ethereum/go-ethereum/p2p/enode"
	"github.com/ethereum/go-ethereum/p2p/enr"
)

func main() {
	key := must.Get(crypto.GenerateKey())
	config := discover.Config{PrivateKey: key}
	for _, url := range os.Args[1:] {
		config.Bootnodes = append(config.Bootnodes, enode.MustParse(url))
	}
	loopback := net.IPv4(127, 0, 0, 1)
	socket := must.Get(net.ListenUDP("udp4", &net.UDPAddr{IP: loopback}))
	port := socket.LocalAddr().(*net.UDPAddr).Port
	local := enode.NewLocalNode(must.Get(enode.OpenDB("")), key)
	local.SetStaticIP(loopback)
	local.SetFallbackUDP(port)
	local.Set(enr.TCP(port))
	node := must.Get(discover.ListenV4(socket, local, config))
	fmt.Println(node.Self().URLv4())

	lines.Answer(func(any) any {
		node.LookupPubkey(&key.PublicKey)
		ids := []enode.ID{}
		for _, bucket := range node.TableBuckets() {
			for _, entry := range bucket {
				ids = append(ids, entry.Node.ID())
			}
		}
		return ids
	})
}
