// Reads what each subpath exports from the built declarations, with the compiler's API.
import { readFileSync } from 'node:fs'
import { join, relative } from 'node:path'
import { pathToFileURL } from 'node:url'
import { isIdentifier, isVariableDeclaration, type Node } from 'typescript/ast'
import {
  API,
  type Checker,
  type Symbol as Declared,
  ModuleKind,
  type Program,
  SymbolFlags,
} from 'typescript/sync'

/** The text of a snapshot, and what is wrong with the API that it shows. */
export interface Description {
  readonly text: string
  readonly faults: readonly string[]
}

/** One entry of the package's `exports`. */
interface Subpath {
  /** As users import it. */
  readonly name: string
  readonly typesFile: string
  /** The names that are there at run time. */
  readonly values: readonly string[]
}

const TYPE = SymbolFlags.Class | SymbolFlags.Interface | SymbolFlags.TypeAlias | SymbolFlags.Enum
const VALUE = SymbolFlags.Class | SymbolFlags.Function | SymbolFlags.BlockScopedVariable
const LINE_WIDTH = 100

function subpathsOf(root: string): Promise<Subpath[]> {
  const { name, exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))
  const entries = Object.entries<{ types: string; default: string }>(exports)
  return Promise.all(
    entries
      .filter(([key]) => key !== './package.json')
      .map(async ([key, files]) => ({
        name: name + key.slice(1),
        typesFile: join(root, files.types),
        values: Object.keys(await import(pathToFileURL(join(root, files.default)).href)),
      })),
  )
}

/** As declared, less what users cannot see or depend on. */
function signatureOf(node: Node): string {
  return `${isVariableDeclaration(node) ? 'const ' : ''}${node.getText()}`
    .replace(/\/\*\*.*?\*\//gs, '')
    .replace(/^(export )?(declare )?|import\(["']\.[^)]*\)\./g, '')
    .split('\n')
    .filter((line) => !/^\s*(#private;|private (?!constructor).*)?$/.test(line))
    .map((line) => line.replace(/;$/, ''))
    .map((line) => {
      const isLongUnion = line.length > LINE_WIDTH && /^type [^(<{]*$/.test(line)
      return isLongUnion ? line.replace(/ [=|] /g, (sign) => `${sign.trimEnd()}\n    `) : line
    })
    .join('\n')
}

class Declarations {
  readonly #folder: string
  readonly #program: Program
  readonly #checker: Checker

  constructor(folder: string, program: Program) {
    this.#folder = folder
    this.#program = program
    this.#checker = program.getProject().checker
  }

  /** In the order of their names. */
  exportsOf(file: string): [string, Declared][] {
    const source = this.#program.getSourceFile(file)
    const module = source && this.#checker.getSymbolAtLocation(source)
    if (module === undefined) throw new Error(`${file} is missing, or is not a module`)
    return this.#checker
      .getExportsOfModule(module)
      .map((symbol): [string, Declared] => [symbol.name, this.#original(symbol)])
      .sort(([a], [b]) => (a < b ? -1 : 1))
  }

  nodesOf(symbol: Declared): Node[] {
    return symbol.declarations.map((handle) => handle.resolve() as Node)
  }

  /** Its file, relative to the folder. Undefined if it is another package's. */
  fileOf(symbol: Declared): string | undefined {
    const path = symbol.declarations[0]?.path
    if (path === undefined || relative(this.#folder, path).startsWith('..')) return undefined
    return relative(this.#folder, (this.nodesOf(symbol)[0] as Node).getSourceFile().fileName)
  }

  isDocumented(symbol: Declared): boolean {
    return symbol.getDocumentationComment(this.#checker) !== ''
  }

  /** The names of ours that its declarations use. */
  mentionedBy(symbol: Declared): Declared[] {
    const found = new Set<Declared>()
    const visit = (node: Node): undefined => {
      const used = isIdentifier(node) ? this.#checker.getSymbolAtLocation(node) : undefined
      if (used !== undefined) found.add(this.#original(used))
      return node.forEachChild(visit)
    }
    if (this.fileOf(symbol) !== undefined) this.nodesOf(symbol).forEach(visit)
    return [...found].filter(
      (used) => used.flags & (TYPE | VALUE) && this.fileOf(used) !== undefined,
    )
  }

  #original(symbol: Declared): Declared {
    return symbol.flags & SymbolFlags.Alias ? this.#checker.getAliasedSymbol(symbol) : symbol
  }
}

function describe(declarations: Declarations, entries: Subpath[]): Description {
  const subpaths = entries.map((each) => ({
    ...each,
    names: declarations.exportsOf(each.typesFile),
  }))
  const seen = new Set(subpaths.flatMap(({ names }) => names.map(([, symbol]) => symbol)))
  const faults = new Set<string>()
  const paragraphs: string[] = []

  function add(symbol: Declared, label: string): void {
    const signatures = declarations.nodesOf(symbol).map(signatureOf)
    paragraphs.push(label + signatures.join('\n'))
    for (const used of declarations.mentionedBy(symbol)) {
      if (seen.has(used)) continue
      seen.add(used)
      const file = declarations.fileOf(used) as string
      // A drop-in exports just what its original does, and that hides some of its types too.
      if (used.flags & TYPE && !file.startsWith('compat')) {
        faults.add(`${file}: ${used.name} is not exported, but ${symbol.name} mentions it`)
      }
      add(used, '(not exported) ')
    }
  }

  for (const { name: subpath, names, values } of subpaths) {
    paragraphs.push(`== ${subpath}`)
    for (const [name, symbol] of names) {
      const file = declarations.fileOf(symbol)
      if (file === undefined) {
        paragraphs.push(`(from another package) ${name}`)
        continue
      }
      if (!declarations.isDocumented(symbol)) faults.add(`${file}: ${name} has no doc comment`)
      const renamed = name === symbol.name ? '' : `(as ${name}) `
      const isTypeOnly = symbol.flags & VALUE && !values.includes(name)
      add(symbol, renamed + (isTypeOnly ? '(type only) ' : ''))
    }
  }
  return { text: `${paragraphs.join('\n\n')}\n`, faults: [...faults].sort() }
}

/** Every export of the package in `root`, which must have been built into its dist/. */
export async function describeLibrary(root: string): Promise<Description> {
  const entries = await subpathsOf(root)
  const api = new API({ cwd: root })
  try {
    const files = entries.map(({ typesFile }) => typesFile)
    const program = api.createProgram(files, { module: ModuleKind.NodeNext, types: ['node'] })
    return describe(new Declarations(join(root, 'dist'), program), entries)
  } finally {
    api.close()
  }
}
