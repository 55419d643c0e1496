// Package geth5 starts geth's discv5 on loopback.
package geth5

import (
	"net"

	"ethwire.invalid/interop/internal/must"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/p2p/discover"
	"github.com/ethereum/go-ethereum/p2p/enode"
)

// Start runs a node with a new key on a free port.
func Start(config discover.Config) *discover.UDPv5 {
	config.PrivateKey = must.Get(crypto.GenerateKey())
	loopback := net.IPv4(127, 0, 0, 1)
	socket := must.Get(net.ListenUDP("udp4", &net.UDPAddr{IP: loopback}))
	local := enode.NewLocalNode(must.Get(enode.OpenDB("")), config.PrivateKey)
	local.SetStaticIP(loopback)
	local.SetFallbackUDP(socket.LocalAddr().(*net.UDPAddr).Port)
	return must.Get(discover.ListenV5(socket, local, config))
}
