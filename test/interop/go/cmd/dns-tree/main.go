// Answers questions with geth's dnsdisc: with a server, it reads a tree; without, it signs one.
package main

import (
	"context"
	"net"

	"ethwire.invalid/interop/internal/lines"
	"ethwire.invalid/interop/internal/must"
	"github.com/ethereum/go-ethereum/crypto"
	"github.com/ethereum/go-ethereum/p2p/dnsdisc"
	"github.com/ethereum/go-ethereum/p2p/enode"
)

type question struct {
	Server, URL, Key, Domain string
	Seq                      uint
	Records                  []*enode.Node
	Links                    []string
}

func read(q question) any {
	resolver := &net.Resolver{
		PreferGo: true,
		Dial: func(ctx context.Context, network, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, network, q.Server)
		},
	}
	client := dnsdisc.NewClient(dnsdisc.Config{Resolver: resolver, RateLimit: 10000})
	tree := must.Get(client.SyncTree(q.URL))
	return map[string]any{"seq": tree.Seq(), "records": tree.Nodes(), "links": tree.Links()}
}

func sign(q question) any {
	tree := must.Get(dnsdisc.MakeTree(q.Seq, q.Records, q.Links))
	url := must.Get(tree.Sign(must.Get(crypto.HexToECDSA(q.Key)), q.Domain))
	return map[string]any{"url": url, "txt": tree.ToTXT(q.Domain)}
}

func main() {
	lines.Answer(func(q question) any {
		if q.Server != "" {
			return read(q)
		}
		return sign(q)
	})
}
