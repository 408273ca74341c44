/** Bounds on what the compiler takes in. Each is far above the largest tree in Linux. */
export const limits = {
  /** One source file, or one /incbin/ file. */
  fileBytes: 64 << 20,
  /** All source files together, counting a file each time it is included. */
  sourceCharacters: 128 << 20,
  /** All /incbin/ data and all expanded paths together. */
  generatedBytes: 128 << 20,
  includes: 20_000,
  includeDepth: 200,
  nodeDepth: 256,
  /** Parentheses and operators in an expression, and macro calls in macro arguments. */
  nesting: 256,
  /** The text that one use of a macro may produce, intermediate steps included. */
  macroUseCharacters: 1 << 20,
  /** The same for all uses together. */
  macroCharacters: 16 << 20,
  syntaxErrors: 20,
  diagnostics: 10_000,
} as const;

export function mebibytes(bytes: number): string {
  return `${bytes >> 20} MiB`;
}
