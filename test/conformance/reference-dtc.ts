import { spawnSync } from 'node:child_process';
import { dirname } from 'node:path';
import { linuxIncludePaths } from './linux-source.js';

/** The flags with which the kernel's build runs cpp on a tree. */
export const CPP_FLAGS = ['-nostdinc', '-undef', '-D__DTS__', '-x', 'assembler-with-cpp'];

/** Runs a reference program. Gives its output, or undefined if it refuses the input. */
export function runReference(program: string, args: string[], input?: string | Uint8Array) {
  const { error, status, stdout } = spawnSync(program, args, { input, maxBuffer: 1 << 28 });
  if (error && status === null)
    throw new Error(`Cannot run ${program}. Install cpp and device-tree-compiler.`, { cause: error });
  return status === 0 ? stdout : undefined;
}

export function referenceVersions() {
  return ['cpp', 'dtc']
    .map((program) => String(runReference(program, ['--version'])).split('\n')[0])
    .join(', ');
}

export function cppArguments(path: string) {
  return [...CPP_FLAGS, ...linuxIncludePaths().map((folder) => `-I${folder}`), path];
}

export function preprocessWithCpp(path: string) {
  return runReference('cpp', cppArguments(path));
}

export function dtcArguments(path: string, symbols: boolean) {
  const folders = [dirname(path), ...linuxIncludePaths()].map((folder) => `-i${folder}`);
  return ['-q', '-I', 'dts', '-O', 'dtb', ...(symbols ? ['-@'] : []), ...folders];
}

/** The blob that cpp and dtc make of one of Linux's trees, or undefined if either refuses it. */
export function compileWithReference(path: string, symbols: boolean) {
  const preprocessed = preprocessWithCpp(path);
  return preprocessed && runReference('dtc', dtcArguments(path, symbols), preprocessed);
}
