// The directive is a doc comment so that it reaches the declarations, and so users' compilers.
// biome-ignore lint/suspicious/noTsIgnore: whether there is an error depends on what is installed
/** @ts-ignore The program's own `Common`, or `any` where that package is not installed. */
export type Common = import('@ethereumjs/common').Common
