/** One line on stderr that is rewritten on a terminal, and elsewhere repeated now and then. */
export class Progress {
  readonly #describe: () => string
  readonly #timer: NodeJS.Timeout

  constructor(describe: () => string) {
    this.#describe = describe
    this.#timer = setInterval(() => this.#show(''), process.stderr.isTTY ? 200 : 5000).unref()
  }

  /** Shows the last state, and leaves it standing. */
  finish(): void {
    clearInterval(this.#timer)
    this.#show('\n')
  }

  #show(ending: string): void {
    const line = this.#describe()
    process.stderr.write(process.stderr.isTTY ? `\r${line}\x1b[K${ending}` : `${line}\n`)
  }
}
