export type { CheckSetting } from './checks/levels.js';
export { type CompileOptions, type CompileResult, compile } from './compile.js';
export { CompileError, type Diagnostic, formatDiagnostic, type SourceLocation } from './diagnostics.js';
export { decodeText } from './text/decode.js';
