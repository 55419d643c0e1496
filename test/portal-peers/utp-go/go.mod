module ethwire/utp-peer

go 1.23.1

require (
	github.com/ethereum/go-ethereum v1.14.11
	github.com/zen-eth/utp-go v0.0.0-20250409100709-911715a704db
)

require (
	github.com/google/btree v1.1.3 // indirect
	github.com/holiman/uint256 v1.3.1 // indirect
	github.com/valyala/fastrand v1.1.0 // indirect
	golang.org/x/crypto v0.31.0 // indirect
	golang.org/x/exp v0.0.0-20231110203233-9a3e6036ecaa // indirect
	golang.org/x/sys v0.28.0 // indirect
)
