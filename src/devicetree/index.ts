export type { CheckSetting } from './compiler/checks/levels.js';
export {
  type CompileOptions,
  type CompileResult,
  compile,
  type DecompileOptions,
  decompile,
} from './compiler/compile.js';
export {
  CompileError,
  type Diagnostic,
  formatDiagnostic,
  type SourceLocation,
} from './compiler/diagnostics.js';
export { readTreeFolder } from './compiler/folder.js';
export { decodeText } from './compiler/text/decode.js';
export { type CompareOptions, findDifference } from './fdt/compare.js';
export { FdtError, type FdtErrorCode } from './fdt/error.js';
export type { AddressRange, PlainNode, Property, Reservation } from './fdt/format.js';
export { type BlobHeader, isBlob, readHeader } from './fdt/header.js';
export type { Placement } from './fdt/named-list.js';
export { DeviceNode } from './fdt/node.js';
export { DeviceTree } from './fdt/tree.js';
export type { PropertyValue } from './fdt/values.js';
export { type BlobOptions, writeBlob } from './fdt/writer.js';
export { nearestName } from './nearest.js';
export { applyOverlay } from './overlay/apply.js';
export { applyPiOverlay } from './overlay/apply-pi.js';
export { type Fragment, type FragmentTarget, listFragments } from './overlay/fragments.js';
export type {
  CellLiteral,
  LookupEntry,
  ParameterTarget,
  PropertyTarget,
  SwitchTarget,
} from './overlay/parameter-syntax.js';
export { applyParameter, listParameters, type Parameter } from './overlay/parameters.js';
export { externalLabel } from './overlay/references.js';
