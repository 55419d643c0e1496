// Makes calls on an addon. As a program it takes the addon's path, and answers each line of calls
// with a line of outcomes, which lets a test on this machine drive an addon under qemu.
import { createRequire } from 'node:module'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import { deserialize, serialize } from 'node:v8'
import { ARGUMENTS, call, isClass } from '../kernels/calls.js'

export const toLine = (value) => serialize(value).toString('base64')
export const fromLine = (line) => deserialize(Buffer.from(line, 'base64'))

/**
 * A call is a name and arguments, by default valid ones. A method is called on the object that was
 * made last. An outcome is an error's code, or the result and the arrays as the call left them.
 */
export async function replay(addon, calls) {
  const objects = {}
  const outcomes = []
  for (const [name, args = ARGUMENTS[name](addon)] of calls) {
    try {
      const result = await call(addon, name, args, ARGUMENTS, objects[name.split('.')[0]])
      if (isClass(name)) objects[name] = result
      const arrays = args.flat().filter(ArrayBuffer.isView)
      outcomes.push({ result: result?.constructor.name in addon ? 'an object' : result, arrays })
    } catch (error) {
      if (error.code === undefined) throw error
      outcomes.push(error.code)
    }
  }
  return outcomes
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const addon = createRequire(import.meta.url)(process.argv[2])
  console.log(process.arch)
  for await (const line of createInterface({ input: process.stdin })) {
    console.log(toLine(await replay(addon, fromLine(line))))
  }
}
