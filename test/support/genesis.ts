/** A genesis file as people write it: short keys, mixed case, nulls and very large numbers. */
export const sampleGenesis = `{
  "config": {
    "chainId": 9007199254740993,
    "homesteadBlock": 0, "eip150Block": 0, "eip155Block": 0, "eip158Block": 0,
    "byzantiumBlock": 0, "constantinopleBlock": 0, "petersburgBlock": 0, "istanbulBlock": 0,
    "berlinBlock": 0, "londonBlock": 0, "mergeNetsplitBlock": 20, "mergeBlock": 15,
    "daoForkBlock": null,
    "shanghaiTime": 0, "cancunTime": 100, "pragueTime": 9007199254740993,
    "terminalTotalDifficulty": 58750000000000000000000
  },
  "timestamp": "100",
  "nonce": "0x42",
  "extraData": "0x1234",
  "gasLimit": 30000000,
  "difficulty": "0x1",
  "mixhash": "0x00000000000000000000000000000000000000000000000000000000000000AB",
  "baseFeePerGas": null,
  "alloc": {
    "0x1111111111111111111111111111111111111111": { "balance": 1000000000000000000000001 },
    "2222222222222222222222222222222222222222": { "balance": "0" },
    "0xAbCd333333333333333333333333333333333333": {
      "balance": "1000000000000000000000001",
      "nonce": "0x1",
      "code": "0x6001",
      "storage": { "0x01": "0x0100", "02": "0x00", "0x03": "0x7f" },
      "comment": "a \\"quoted\\" 12"
    }
  }
}
`
