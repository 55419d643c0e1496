// Command utp-peer runs one stream of utp-go, the uTP of the Portal client Shisui. Packets come in
// on stdin and leave on stdout, one line of hex each.
//
//	utp-peer accept|connect ID read       prints "read" and the SHA-256 of what came
//	utp-peer accept|connect ID write FILE prints "wrote" once the stream has closed
package main

import (
	"bufio"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"os"
	"strconv"

	"github.com/ethereum/go-ethereum/log"
	utp "github.com/zen-eth/utp-go"
)

type parent struct{}

func (parent) Hash() string { return "parent" }

type pipes struct{ lines *bufio.Scanner }

func (p pipes) ReadFrom(buffer []byte) (int, utp.ConnectionPeer, error) {
	if !p.lines.Scan() {
		os.Exit(0)
	}
	size, err := hex.Decode(buffer, p.lines.Bytes())
	return size, parent{}, err
}

func (pipes) WriteTo(packet []byte, _ utp.ConnectionPeer) (int, error) {
	_, err := fmt.Printf("%x\n", packet)
	return len(packet), err
}

func (pipes) Close() error { return nil }

func must[T any](value T, err error) T {
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	return value
}

func main() {
	ctx := context.Background()
	id := uint16(must(strconv.ParseUint(os.Args[2], 10, 16)))
	socket := utp.WithSocket(ctx, pipes{bufio.NewScanner(os.Stdin)}, log.Root())
	config := utp.NewConnectionConfig()
	var stream *utp.UtpStream
	if os.Args[1] == "accept" {
		stream = must(socket.AcceptWithCid(ctx, utp.NewConnectionId(parent{}, id+1, id), config))
	} else {
		stream = must(socket.ConnectWithCid(ctx, utp.NewConnectionId(parent{}, id, id+1), config))
	}
	if os.Args[3] == "read" {
		var data []byte
		must(stream.ReadToEOF(ctx, &data))
		fmt.Printf("read %x\n", sha256.Sum256(data))
	} else {
		must(stream.Write(ctx, must(os.ReadFile(os.Args[4]))))
		stream.Close()
		fmt.Println("wrote")
	}
	select {}
}
