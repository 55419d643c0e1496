// Answers the questions that binding.gyp asks.
import { dependencyIncludes, levelOf, nativeFiles } from './native-tree.js'

const [question, level] = process.argv.slice(2)

/** @param {string[]} paths @returns {void} */
function printList(paths) {
  console.log(paths.map((path) => JSON.stringify(path)).join(' '))
}

if (question === 'werror') {
  console.log(process.env.ETHWIRE_WERROR === '1' ? 1 : 0)
} else if (question === 'includes') {
  printList(dependencyIncludes())
} else if (question === 'sources') {
  printList(nativeFiles().filter((file) => !file.endsWith('.h') && levelOf(file) === level))
} else {
  throw new Error(`unknown question: ${question}`)
}
