import { opendirSync, readFileSync, statSync } from 'node:fs';
import type { DeviceNode } from '../fdt/node.js';
import { DeviceTree } from '../fdt/tree.js';
import { printableLine } from '../printable.js';
import { CompileError, fatal } from './diagnostics.js';
import { systemReason } from './file-finder.js';
import { limits, mebibytes } from './limits.js';

/** In the file system's own order, which for /proc/device-tree is what dtc shows. One character for each byte. */
function entryNames(folder: Buffer): string[] {
  const directory = opendirSync(folder, { encoding: 'latin1' });
  try {
    const names: string[] = [];
    for (let entry = directory.readSync(); entry; entry = directory.readSync()) names.push(entry.name);
    return names;
  } finally {
    directory.closeSync();
  }
}

/**
 * Reads a tree in which folders are nodes and files are properties, such as /proc/device-tree.
 * Linux lets only root read some properties: with `onSkip` those are left out, without it they are an error.
 */
export function readTreeFolder(path: string, onSkip?: (problem: string) => void): DeviceTree {
  const tree = new DeviceTree();
  const visited = new Set<string>();
  let totalBytes = 0;

  function readEntry(entry: Buffer, name: string, parent: DeviceNode): void {
    try {
      const stats = statSync(entry);
      if (stats.isDirectory()) readNode(entry, parent.adoptChild(name));
      if (!stats.isFile()) return;
      totalBytes += stats.size;
      if (totalBytes > limits.fileBytes)
        throw fatal(`${path} holds more than ${mebibytes(limits.fileBytes)}`, undefined, 'Check the path.');
      parent.adoptProperty(name, readFileSync(entry));
    } catch (error) {
      if (error instanceof CompileError) throw error;
      const problem = `cannot read ${entry}: ${systemReason(error)}`;
      if (!onSkip) throw fatal(problem);
      onSkip(printableLine(problem));
    }
  }

  function readNode(folder: Buffer, node: DeviceNode): void {
    const { dev, ino } = statSync(folder, { bigint: true });
    if (visited.has(`${dev}:${ino}`))
      throw fatal(`${folder} is a link to a folder that is already in the tree`);
    if (node.depth > limits.nodeDepth) throw fatal(`${path} has folders more than ${limits.nodeDepth} deep`);
    visited.add(`${dev}:${ino}`);
    for (const name of entryNames(folder))
      readEntry(Buffer.concat([folder, Buffer.from(`/${name}`, 'latin1')]), name, node);
  }

  try {
    readNode(Buffer.from(path), tree.root);
  } catch (error) {
    throw error instanceof CompileError ? error : fatal(`cannot read ${path}: ${systemReason(error)}`);
  }
  return tree;
}
