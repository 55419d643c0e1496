// Usage: discv4-load ENODE SENDERS WINDOW. Reports how many Pings a second a node on loopback
// answers. Each sender has its own key and loopback address, proves its endpoint, and takes its
// turn; WINDOW Pings are open at a time. They are signed beforehand, so that the node sets the pace.
package main

import (
	"bytes"
	"crypto/ecdsa"
	"net"
	"os"
	"strconv"
	"time"

	"ethwire.invalid/interop/internal/bench"
	"ethwire.invalid/interop/internal/must"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/p2p/discover/v4wire"
	"github.com/ethereum/go-ethereum/p2p/enode"
)

const typeOffset = 97

type sender struct {
	key            *ecdsa.PrivateKey
	socket         *net.UDPConn
	ping, pingHash []byte
	lastPong       []byte
}

func expiration() uint64 { return uint64(time.Now().Add(time.Hour).Unix()) }

func endpointOf(address net.Addr) v4wire.Endpoint {
	return v4wire.NewEndpoint(address.(*net.UDPAddr).AddrPort(), 0)
}

func (s *sender) encode(message v4wire.Packet) (packet, hash []byte) {
	packet, hash, err := v4wire.Encode(s.key, message)
	must.OK(err)
	return packet, hash
}

// read reports each Pong that quotes the sender's Ping, and answers the node's own Pings.
func (s *sender) read(answered chan<- *sender) {
	for buffer := make([]byte, 1280); ; {
		packet := buffer[:must.Get(s.socket.Read(buffer))]
		switch packet[typeOffset] {
		case v4wire.PongPacket:
			must.Hold(bytes.Contains(packet[typeOffset:], s.pingHash), "a Pong quotes another Ping")
			s.lastPong = append(s.lastPong[:0], packet...)
			answered <- s
		case v4wire.PingPacket:
			to := endpointOf(s.socket.RemoteAddr())
			pong, _ := s.encode(&v4wire.Pong{To: to, ReplyTok: packet[:32], Expiration: expiration()})
			must.Get(s.socket.Write(pong))
		}
	}
}

func main() {
	node := enode.MustParse(os.Args[1])
	must.Hold(node.IP().IsLoopback(), "the node is not on loopback")
	count, window := must.Get(strconv.Atoi(os.Args[2])), must.Get(strconv.Atoi(os.Args[3]))
	idle, answered := make(chan *sender, count), make(chan *sender, count)
	for i := range count {
		from := &net.UDPAddr{IP: net.IPv4(127, 1, byte(i>>8), byte(i))}
		s := &sender{key: must.Get(crypto.GenerateKey())}
		s.socket = must.Get(net.DialUDP("udp4", from, &net.UDPAddr{IP: node.IP(), Port: node.UDP()}))
		s.ping, s.pingHash = s.encode(&v4wire.Ping{
			Version:    4,
			From:       endpointOf(s.socket.LocalAddr()),
			To:         endpointOf(s.socket.RemoteAddr()),
			Expiration: expiration(),
		})
		go s.read(answered)
		idle <- s
	}
	sendNext := func() {
		s := <-idle
		must.Get(s.socket.Write(s.ping))
	}

	bench.Serve(func(budget time.Duration) float64 {
		stuck := time.AfterFunc(budget+10*time.Second, func() { must.Hold(false, "a Ping was lost") })
		defer stuck.Stop()
		for range window {
			sendNext()
		}
		rate := bench.Rate(budget, func() float64 {
			idle <- <-answered
			sendNext()
			return 1
		})
		for range window {
			s := <-answered
			_, signer, _, err := v4wire.Decode(s.lastPong)
			must.Hold(err == nil && signer.ID() == node.ID(), "a Pong is not signed by the node")
			idle <- s
		}
		return rate
	})
}
