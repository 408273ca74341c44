import { applyOverlay } from '../devicetree/overlay/apply.js';
import { writeFileAtomically, writeStdout } from '../files.js';
import { type ParsedArguments, usageError } from './shared/options.js';
import { asLines, defineTool, readTree, under } from './shared/tool.js';

function run(parsed: ParsedArguments): number {
  const [input, output] = [parsed.value('i'), parsed.value('o')];
  const overlays = parsed.operands;
  if (input === undefined) throw usageError('missing the base blob, -i');
  if (output === undefined) throw usageError('missing the output file, -o');
  if (overlays.length === 0) throw usageError('missing the overlays');
  if (parsed.has('v')) {
    const listed = overlays.map((path, index) => `overlay[${index}] = ${path}`);
    writeStdout(asLines(`input  = ${input}`, `output = ${output}`, ...listed));
  }

  let tree = readTree(input);
  for (const path of overlays) {
    tree = under(`Failed to apply '${path}'`, () => applyOverlay(tree, readTree(path)));
  }
  writeFileAtomically(output, tree.toBlob());
  return 0;
}

export const main = defineTool({
  name: 'fdtoverlay',
  usage: ['-i BASE -o OUTPUT [options] OVERLAY...'],
  description: 'Apply overlays to a blob, in order. For Raspberry Pi parameters, use touchlay dtmerge.',
  options: [
    { letter: 'i', name: 'input', argument: 'BASE', help: 'the base blob' },
    { letter: 'o', name: 'output', argument: 'OUTPUT', help: 'where to write the result' },
    { letter: 'v', name: 'verbose', help: 'list the files' },
  ],
  example: '-i board.dtb -o merged.dtb panel.dtbo',
  run,
});
