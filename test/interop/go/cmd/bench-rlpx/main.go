// geth's p2p/rlpx doing the work of bench/cases/rlpx.ts, over loopback TCP.
//
//	bench-rlpx handshakes           handshakes a second, both ends here
//	bench-rlpx bursts FILE REPEATS  messages a second, both ends here
//	bench-rlpx round-trip FILE      microseconds for a message and its echo, both ends here
//	bench-rlpx broadcast FILE ENODE PEERS
//	                                microseconds of CPU to send a payload to every peer
//
// FILE holds the payloads as an RLP list.
package main

import (
	"bytes"
	"crypto/ecdsa"
	"net"
	"os"
	"strconv"
	"syscall"
	"time"

	"ethwire.invalid/interop/internal/bench"
	"ethwire.invalid/interop/internal/must"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/p2p"
	"github.com/ethereum/go-ethereum/p2p/enode"
	"github.com/ethereum/go-ethereum/p2p/rlpx"
	"github.com/ethereum/go-ethereum/rlp"
)

const (
	helloID      = 0
	disconnectID = 1
	dataID       = 16
	countID      = 17
)

type hello struct {
	Version uint64
	Name    string
	Caps    []p2p.Cap
	Port    uint64
	Key     []byte
}

func greet(socket net.Conn, key *ecdsa.PrivateKey, remote *ecdsa.PublicKey) *rlpx.Conn {
	conn := rlpx.NewConn(socket, remote)
	proven := must.Get(conn.Handshake(key))
	ours := hello{5, "geth", []p2p.Cap{{Name: "bench", Version: 1}}, 0, crypto.FromECDSAPub(&key.PublicKey)[1:]}
	must.Get(conn.Write(helloID, must.Get(rlp.EncodeToBytes(ours))))
	var theirs hello
	must.OK(rlp.DecodeBytes(read(conn, helloID), &theirs))
	must.Hold(bytes.Equal(theirs.Key, crypto.FromECDSAPub(proven)[1:]), "Hello names another key")
	conn.SetSnappy(true)
	return conn
}

// read passes over other messages, such as Ping.
func read(conn *rlpx.Conn, wanted uint64) []byte {
	for {
		id, payload, _, err := conn.Read()
		must.OK(err)
		if id == wanted {
			return payload
		}
	}
}

// connector returns a function that makes both ends of a new connection.
func connector() func() (*rlpx.Conn, *rlpx.Conn) {
	dialKey, listenKey := must.Get(crypto.GenerateKey()), must.Get(crypto.GenerateKey())
	listener := must.Get(net.Listen("tcp", "127.0.0.1:0"))
	return func() (*rlpx.Conn, *rlpx.Conn) {
		accepted := make(chan *rlpx.Conn)
		go func() { accepted <- greet(must.Get(listener.Accept()), listenKey, nil) }()
		socket := must.Get(net.Dial("tcp", listener.Addr().String()))
		return greet(socket, dialKey, &listenKey.PublicKey), <-accepted
	}
}

func serveRate(work func() float64) {
	bench.Serve(func(budget time.Duration) float64 { return bench.Rate(budget, work) })
}

func handshakes() {
	connect := connector()
	serveRate(func() float64 {
		dialler, listener := connect()
		must.Get(dialler.Write(disconnectID, []byte{0xc1, 0x80}))
		read(listener, disconnectID)
		listener.Close()
		dialler.Close()
		return 1
	})
}

func bursts(payloads [][]byte, repeats int) {
	sender, receiver := connector()()
	count := len(payloads) * repeats
	serveRate(func() float64 {
		sent := make(chan struct{})
		go func() {
			for i := range count {
				must.Get(sender.Write(dataID, payloads[i%len(payloads)]))
			}
			close(sent)
		}()
		for i := range count {
			must.Hold(bytes.Equal(read(receiver, dataID), payloads[i%len(payloads)]), "a payload differs")
		}
		<-sent
		return float64(count)
	})
}

func roundTrip(payload []byte) {
	near, far := connector()()
	go func() {
		for {
			must.Get(far.Write(dataID, read(far, dataID)))
		}
	}()
	bench.Serve(func(budget time.Duration) float64 {
		return 1e6 / bench.Rate(budget, func() float64 {
			must.Get(near.Write(dataID, payload))
			must.Hold(bytes.Equal(read(near, dataID), payload), "the echo differs")
			return 1
		})
	})
}

func cpuMicroseconds() float64 {
	var usage syscall.Rusage
	must.OK(syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return float64(usage.Utime.Nano()+usage.Stime.Nano()) / 1e3
}

func broadcast(payloads [][]byte, node *enode.Node, peers int) {
	address, _ := node.TCPEndpoint()
	conns := make([]*rlpx.Conn, peers)
	for i := range conns {
		conns[i] = greet(must.Get(net.Dial("tcp", address.String())), must.Get(crypto.GenerateKey()), node.Pubkey())
	}
	const rounds = 3
	bench.Serve(func(time.Duration) float64 {
		start := cpuMicroseconds()
		for i := range rounds * len(payloads) {
			for _, conn := range conns {
				must.Get(conn.Write(dataID, payloads[i%len(payloads)]))
			}
		}
		for _, conn := range conns {
			must.Get(conn.Write(countID, nil))
			must.Hold(int(read(conn, countID)[0]) == rounds*len(payloads), "a peer missed a payload")
		}
		return (cpuMicroseconds() - start) / float64(rounds*len(payloads))
	})
}

func main() {
	if os.Args[1] == "handshakes" {
		handshakes()
		return
	}
	var payloads [][]byte
	must.OK(rlp.DecodeBytes(must.Get(os.ReadFile(os.Args[2])), &payloads))
	switch os.Args[1] {
	case "bursts":
		bursts(payloads, must.Get(strconv.Atoi(os.Args[3])))
	case "round-trip":
		roundTrip(payloads[0])
	case "broadcast":
		broadcast(payloads, enode.MustParse(os.Args[3]), must.Get(strconv.Atoi(os.Args[4])))
	}
}
