import { Option } from 'commander'
import { createTxtResolver } from '../dns/resolver.js'
import { formatTreeUrl, parseTreeUrl } from '../dns/url.js'
import { argument } from './options.js'

export const treeUrl = argument((text) => formatTreeUrl(parseTreeUrl(text)))

/** Its value is a `TxtResolver`. */
export function dnsServerOption(flags: string): Option {
  const description = "the DNS server to ask, as IP or IP:PORT; default: the system's"
  return new Option(`${flags} <address>`, description).argParser(
    argument((text) => createTxtResolver([text])),
  )
}
