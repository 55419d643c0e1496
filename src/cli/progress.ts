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

/** Runs work that reports how many of `total` blocks it has done, and shows that on stderr. */
export async function withProgress<Result>(
  verb: string,
  total: number,
  work: (onProgress: (blocks: number) => void) => Promise<Result>,
): Promise<Result> {
  let done = 0
  const progress = new Progress(() => `${verb} ${done} of ${total} blocks`)
  try {
    return await work((blocks) => {
      done = blocks
    })
  } finally {
    progress.finish()
  }
}
