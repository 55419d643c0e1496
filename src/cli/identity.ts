import { Option } from 'commander'
import { generatePrivateKey } from '../crypto/private-keys.js'
import { readKeyFile } from '../node/key-file.js'

/** What `keyOption` adds to a command's options. */
export interface KeyOptions {
  key?: string
}

/** The --key option. */
export function keyOption(): Option {
  return new Option('-k, --key <file>', "a key file in geth's nodekey format; default: a new key")
}

/** The key that --key names, or one for this run alone. */
export async function chosenKey({ key }: KeyOptions): Promise<Uint8Array> {
  return key === undefined ? generatePrivateKey() : readKeyFile(key)
}
