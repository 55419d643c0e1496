// Usage: discv5-node [BOOTNODE]... Runs geth's discv5 on a free loopback port and prints its record.
// Its TALKREQ protocol "echo" answers "geth:" and the request. It answers each JSON command on stdin.
package main

import (
	"fmt"
	"net"
	"os"
	"time"

	"ethwire.invalid/interop/internal/geth5"
	"ethwire.invalid/interop/internal/lines"
	"github.com/ethereum/go-ethereum/p2p/discover"
	"github.com/ethereum/go-ethereum/p2p/enode"
)

type command struct {
	// "explore", "talk" or "findnode".
	Do        string
	Node      *enode.Node
	Text      string
	Distances []uint
}

// explore looks up itself and its farthest id, and returns the ids in its table.
func explore(node *discover.UDPv5) []enode.ID {
	target := node.Self().ID()
	node.Lookup(target)
	target[0] ^= 0x80
	node.Lookup(target)
	ids := []enode.ID{}
	for _, known := range node.AllNodes() {
		ids = append(ids, known.ID())
	}
	return ids
}

func main() {
	// It passes on only the nodes that it has checked, so it checks often.
	config := discover.Config{PingInterval: 100 * time.Millisecond, V5RespTimeout: 3 * time.Second}
	for _, text := range os.Args[1:] {
		config.Bootnodes = append(config.Bootnodes, enode.MustParse(text))
	}
	node := geth5.Start(config)
	node.RegisterTalkHandler("echo", func(_ *enode.Node, _ *net.UDPAddr, request []byte) []byte {
		return append([]byte("geth:"), request...)
	})
	fmt.Println(node.Self())

	lines.Answer(func(asked command) any {
		switch asked.Do {
		case "talk":
			response, err := node.TalkRequest(asked.Node, "echo", []byte(asked.Text))
			if err != nil {
				return err.Error()
			}
			return string(response)
		case "findnode":
			nodes, err := node.Findnode(asked.Node, asked.Distances)
			if err != nil {
				return err.Error()
			}
			return nodes
		default:
			return explore(node)
		}
	})
}
