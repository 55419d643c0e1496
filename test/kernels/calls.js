// A valid call of each function, class and method of the addon. Plain JavaScript that imports
// nothing of ethwire, so that Workers and another build of Node can load it as it is.
const text = (size) => Uint8Array.from({ length: size }, (_, i) => (i * i) % 29)
const hex = (digits) => new Uint8Array(Buffer.from(digits, 'hex'))
const twice = (bytes) => Uint8Array.of(...bytes, ...bytes)
const words = (...values) => Uint32Array.from(values)

// The generator, which is also what this signature of this hash recovers to.
const X = '79be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798'
const Y = '483ada7726a3c4655da4fbfc0e1108a8fd17b448a68554199c47d08ffb10d4b8'
const hash = () => hex(`${'00'.repeat(31)}01`)
const signature = (id = '') => hex(`${X}${X.replace(/8$/, '9')}${id}`)
const key = () => hex(`02${X}`)

const secrets = () => [text(32), text(33).slice(1), text(200), text(200)]
const ids = () => [text(96), text(33).slice(1)]
const messages = () => [text(300), words(16, 100, 17, 200)]

function frames(kernels) {
  const out = new Uint8Array(500)
  return out.slice(0, new kernels.FrameCodec(...secrets()).encode(...messages(), out))
}

function discv4Packet(kernels) {
  const signed = Uint8Array.of(...signature('00'), 1, 0xc0)
  return [Uint8Array.of(...kernels.keccak256(signed), ...signed), words(0, 99), Uint8Array.of(1)]
}

function discv5Packet(kernels) {
  const packet = text(120)
  packet.set(Buffer.from('discv5\x00\x01'), 16)
  packet.set([0, 32], 37)
  kernels?.sealDiscv5Packets(packet, words(0, 120), text(33))
  return [packet, words(0, 120), text(33)]
}

/** The arguments of each call, made anew each time. A method's name starts with its class's. */
export const ARGUMENTS = {
  keccak256: () => [text(300)],
  keccak256Ranges: () => [text(300), words(0, 300, 7, 9)],
  Keccak256: () => [],
  'Keccak256.update': () => [text(300)],
  'Keccak256.digest': () => [],
  parsePublicKey: () => [key()],
  recoverPublicKey: () => [hash(), signature('00')],
  verifySignature: () => [hash(), signature(), key()],
  recoverPublicKeys: () => [twice(hash()), twice(signature('00'))],
  recoverPublicKeysAsync: () => [twice(hash()), twice(signature('00'))],
  verifySignatures: () => [hash(), signature(), key()],
  snappyCompress: () => [text(300)],
  snappyUncompress: (kernels) => [kernels.snappyCompress(text(300)), 300],
  snappyWriteChunks: () => [text(300), true],
  snappyReadChunks: (kernels) => [kernels.snappyWriteChunks(text(300), true), 300],
  snappyReadChunksInto: (kernels) => [kernels.snappyWriteChunks(text(300), true), text(310), 5],
  eciesSeal: () => [text(32), text(16), text(50), text(2)],
  eciesOpen: (kernels) => [text(32), kernels.eciesSeal(...ARGUMENTS.eciesSeal()), text(2)],
  FrameCodec: secrets,
  'FrameCodec.enableCompression': () => [],
  'FrameCodec.encode': () => [...messages(), text(500)],
  'FrameCodec.encodeAsync': messages,
  'FrameCodec.decode': (kernels) => [frames(kernels), 1, 1000, 1000],
  'FrameCodec.decodeAsync': () => [1000],
  'FrameCodec.close': () => [],
  encodeFrameForEach: (kernels) => [[make(kernels, 'FrameCodec')], 16, text(9), [text(64)]],
  openDiscv4Packets: discv4Packet,
  openDiscv5Packets: discv5Packet,
  sealDiscv5Packets: () => discv5Packet(),
  xorDistances: ids,
  logDistances: ids,
  commonPrefixLengths: ids,
  nearestPositions: () => [...ids(), 2],
}

/** What the portable backend has no twin of. */
export function addonOnlyArguments(errorClass, secp256k1Binary) {
  return {
    useErrorClass: () => [errorClass],
    ecdsaTurns: () => [],
    LinkedSecretKeys: () => [secp256k1Binary, text(32)],
    'LinkedSecretKeys.isValid': () => [text(32)],
    'LinkedSecretKeys.publicKey': () => [text(32), text(65)],
    'LinkedSecretKeys.sign': () => [hash(), text(32), text(65)],
    'LinkedSecretKeys.ecdh': () => [hex(`04${X}${Y}`), text(32), text(64)],
  }
}

export const isClass = (name) => /^[A-Z]\w*$/.test(name)

export function make(kernels, className, table = ARGUMENTS) {
  return new kernels[className](...table[className](kernels))
}

/** Calls a function, constructs a class, or calls a method of `receiver`, by default a new one. */
export function call(kernels, name, args, table = ARGUMENTS, receiver = undefined) {
  const [owner, method] = name.split('.')
  if (method !== undefined) return (receiver ?? make(kernels, owner, table))[method](...args)
  return isClass(name) ? new kernels[name](...args) : kernels[name](...args)
}
