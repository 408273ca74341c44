export type { CheckSetting } from './checks/levels.js';
export { type CompileOptions, type CompileResult, compile } from './compile.js';
export { type DecompileOptions, decompile } from './decompile.js';
export { CompileError, type Diagnostic, formatDiagnostic, type SourceLocation } from './diagnostics.js';
export { readTreeFolder } from './folder.js';
export { decodeText } from './text/decode.js';
