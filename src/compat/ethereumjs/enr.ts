import { fromBase32 } from '../../dns/base32.js'
import { parseRoot } from '../../dns/entries.js'
import { parseRecord } from '../../enr/decode.js'
import type { NodeRecord } from '../../enr/record.js'
import { EMPTY } from '../../kernels/bytes.js'
import type { Common } from './common.js'
import { Devp2pError } from './errors.js'
import type { PeerInfo } from './types.js'

function withoutPrefix(text: string, prefix: string, kind: string): string {
  if (text.startsWith(prefix)) return text.slice(prefix.length)
  throw new Devp2pError(`${kind} must start with '${prefix}'`)
}

function orFail<Result>(problem: string, read: () => Result): Result {
  try {
    return read()
  } catch (cause) {
    throw new Devp2pError(problem, { cause })
  }
}

/** The IPv4 endpoint of a record. */
export function endpointOf({ ip, tcp, udp }: NodeRecord): PeerInfo {
  return { address: ip, tcpPort: tcp ?? null, udpPort: udp ?? null }
}

/** Reads the kinds of text that an EIP-1459 tree is made of. */
// biome-ignore lint/complexity/noStaticOnlyClass: that is its shape in this API
export class ENR {
  static readonly RECORD_PREFIX = 'enr:'
  static readonly TREE_PREFIX = 'enrtree:'
  static readonly BRANCH_PREFIX = 'enrtree-branch:'
  static readonly ROOT_PREFIX = 'enrtree-root:'

  /** The IPv4 endpoint in a validly signed record. */
  static parseAndVerifyRecord(enr: string, _common?: Common): PeerInfo {
    withoutPrefix(enr, ENR.RECORD_PREFIX, 'String encoded ENR')
    return endpointOf(orFail('Unable to verify ENR signature', () => parseRecord(enr)))
  }

  /** The label of the records' subtree, if the root is signed by the base32 `publicKey`. */
  static parseAndVerifyRoot(root: string, publicKey: string, _common?: Common): string {
    const fields = withoutPrefix(root, ENR.ROOT_PREFIX, 'ENR root entry')
    for (const name of ['e', 'l', 'seq', 'sig']) {
      if (!new RegExp(` ${name}=\\S`).test(fields)) {
        throw new Devp2pError(`Could not parse '${name}' value from ENR root entry`)
      }
    }
    const key = fromBase32(publicKey) ?? EMPTY
    return orFail('Unable to verify ENR root signature', () => parseRoot(root, key)).recordsLabel
  }

  /** The two parts of `enrtree://KEY@DOMAIN`, which are not checked. */
  static parseTree(tree: string): { publicKey: string; domain: string } {
    const rest = withoutPrefix(tree, ENR.TREE_PREFIX, 'ENR tree entry')
    const [, publicKey, domain] = /^\/\/([^@\s]*)@?(\S*)/.exec(rest) ?? []
    if (!publicKey) throw new Devp2pError('Could not parse public key from ENR tree entry')
    if (!domain) throw new Devp2pError('Could not parse domain from ENR tree entry')
    return { publicKey, domain }
  }

  /** The labels of a branch's children. */
  static parseBranch(branch: string): string[] {
    return withoutPrefix(branch, ENR.BRANCH_PREFIX, 'ENR branch entry').split(',')
  }
}
