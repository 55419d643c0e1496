/** Aborts at the first Ctrl-C or SIGTERM. A second one ends the process in the usual way. */
export function stopController(): AbortController {
  const controller = new AbortController()
  const stop = (): void => controller.abort()
  process.on('SIGINT', stop).on('SIGTERM', stop)
  controller.signal.addEventListener('abort', () => {
    process.off('SIGINT', stop).off('SIGTERM', stop)
  })
  return controller
}
