import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { vi } from 'vitest';
import { DeviceTree } from '../../src/devicetree/index.js';
import { main } from '../../src/tools/dtmerge.js';

/** Merges into the folder's base.dtb, within this process for speed. Gives the merged tree, or the exit status. */
export function merge(folder, overlay, ...parameters) {
  const quiet = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  const [basePath, output] = [join(folder, 'base.dtb'), join(folder, 'out.dtb')];
  const status = main([basePath, output, overlay === '-' ? '-' : join(folder, overlay), ...parameters]);
  quiet.mockRestore();
  return status || DeviceTree.parse(readFileSync(output));
}
