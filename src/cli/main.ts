#!/usr/bin/env node
import { doNothing } from '../io/do-nothing.js'
import { messageOf } from '../kernels/errors.js'
import { ExitCode, printProblem } from './output.js'

// A reader such as `head` may close the pipe early, which is not a failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') printProblem(error.message)
  process.exit(error.code === 'EPIPE' ? undefined : ExitCode.failed)
})
// With nobody left to tell, the work goes on.
process.stderr.on('error', doNothing)

try {
  // Imported here so that a backend that cannot load is reported like any other failure.
  const { runProgram } = await import('./program.js')
  await runProgram(process.argv)
} catch (error) {
  printProblem(messageOf(error))
  process.exitCode = ExitCode.failed
}
