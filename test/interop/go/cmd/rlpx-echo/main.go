// Usage: rlpx-echo [ENODE]. Runs geth's p2p.Server on loopback, and dials ENODE if it is given.
// It prints its enode URL, then a line for each peer that leaves, and ends with its stdin.
//
// It speaks test/1: message 0 is sent back, and message 1 is answered with its keccak-256.
package main

import (
	"bytes"
	"fmt"
	"io"
	"os"

	"ethwire.invalid/interop/internal/must"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/p2p"
	"github.com/ethereum/go-ethereum/p2p/enode"
)

func echo(_ *p2p.Peer, rw p2p.MsgReadWriter) error {
	for {
		msg, err := rw.ReadMsg()
		if err != nil {
			return err
		}
		reply := must.Get(io.ReadAll(msg.Payload))
		if msg.Code == 1 {
			reply = crypto.Keccak256(reply)
		}
		err = rw.WriteMsg(p2p.Msg{Code: msg.Code, Size: uint32(len(reply)), Payload: bytes.NewReader(reply)})
		if err != nil {
			return err
		}
	}
}

func idle(_ *p2p.Peer, rw p2p.MsgReadWriter) error {
	_, err := rw.ReadMsg()
	return err
}

func main() {
	server := &p2p.Server{Config: p2p.Config{
		PrivateKey:  must.Get(crypto.GenerateKey()),
		Name:        "geth-echo",
		MaxPeers:    10,
		NoDiscovery: true,
		ListenAddr:  "127.0.0.1:0",
		Protocols: []p2p.Protocol{
			// Pushes the ids of test/1 beyond one byte for a peer that shares it.
			{Name: "pad", Version: 1, Length: 300, Run: idle},
			{Name: "test", Version: 1, Length: 3, Run: echo},
		},
	}}
	must.OK(server.Start())
	defer server.Stop()

	events := make(chan *p2p.PeerEvent, 16)
	server.SubscribeEvents(events)
	go func() {
		for event := range events {
			if event.Type == p2p.PeerEventTypeDrop {
				fmt.Println(event.Error)
			}
		}
	}()
	fmt.Println(server.Self().URLv4())
	if len(os.Args) > 1 {
		server.AddPeer(enode.MustParse(os.Args[1]))
	}
	must.Get(io.Copy(io.Discard, os.Stdin))
}
