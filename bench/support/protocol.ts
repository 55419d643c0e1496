import { bytesMessage, defineProtocol } from 'ethwire/rlpx'

export const benchProtocol = defineProtocol({
  name: 'bench',
  version: 1,
  messages: { data: bytesMessage(0), count: bytesMessage(1) },
})
