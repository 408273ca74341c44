import { basename, dirname, resolve } from 'node:path';
import { configHome, type Desktop, type Device, devicesOf, pathOption, type Scene } from './desktop.js';

/** sway turns each byte that is no printable ASCII, and each space, into an underscore. */
function identifierOf({ name, id }: Device): string {
  const bytes = Buffer.from(name.trim()).toString('latin1');
  return `${id.vendor}:${id.product}:${bytes.replace(/[^!-~]/g, '_')}`;
}

/** Variables are replaced inside quotes too. `\x` will not do: sway undoes only the first of a word. */
function quote(word: string): string {
  return `"${word.replace(/["\\]/g, '\\$&').replace(/\$/g, '$$$$')}"`;
}

function wordsOf(line: string): string[] {
  return [...line.matchAll(/"((?:\\.|[^"\\])*)"|'([^']*)'|\S+/g)].map(([bare, double, single]) =>
    (double ?? single ?? bare).replace(/\\(["'\\])|\$(\$)/g, '$1$2'),
  );
}

/** The output for each identifier that the configuration maps, through includes, variables and blocks. */
function readMappings({ sysfs, session }: Scene, file: string): Map<string, string> {
  const mappings = new Map<string, string>();
  const variables = new Map([['$HOME', session.environment?.HOME ?? '']]);
  const seen = new Set<string>();

  const expand = (pattern: string, from: string): string[] => {
    const path = resolve(
      dirname(from),
      pattern.replace(/^(~|\$HOME)(?=\/)/, () => variables.get('$HOME')!),
    );
    const [start, end] = basename(path).split('*');
    if (end === undefined) return [path];
    const names = sysfs.list(dirname(path)).filter((name) => name.startsWith(start!) && name.endsWith(end));
    return names.sort().map((name) => `${dirname(path)}/${name}`);
  };
  const read = (path: string): void => {
    if (seen.has(path)) return;
    seen.add(path);
    const blocks: string[][] = [];
    for (const line of (sysfs.text(path) ?? '').replace(/\\\n|\n(?=\s*\{\s*$)/gm, ' ').split('\n')) {
      const words = line.trim().startsWith('#') ? [] : wordsOf(line);
      if (words[0] === 'set') variables.set(words[1]!, words[2] ?? '');
      const command = [...blocks.flat(), ...words].map((word) => variables.get(word) ?? word);
      if (words.at(-1) === '{') blocks.push(words.slice(0, -1));
      else if (words[0] === '}') blocks.pop();
      else if (command[0] === 'include') expand(command[1] ?? '', path).forEach(read);
      else if (command[0] === 'input' && command[2] === 'map_to_output')
        mappings.set(command[1]!, command[3]!);
    }
  };
  read(file);
  return mappings;
}

export function readSway(scene: Scene): Desktop {
  const { sysfs, session, touchscreen } = scene;
  const usual = `${configHome(session)}/sway/config`;
  const candidates = [`${session.environment?.HOME}/.sway/config`, usual, '/etc/sway/config'];
  const file =
    pathOption(session, '-c', '--config') ?? candidates.find((path) => sysfs.exists(path)) ?? usual;
  const mappings = readMappings(scene, file);
  return {
    name: 'sway',
    outputs: scene.outputs,
    remarks: [],
    outputOf: (device) =>
      mappings.get(identifierOf(device)) ??
      mappings.get(device === touchscreen ? 'type:touch' : 'type:pointer') ??
      mappings.get('*'),
    advise: (output) => ({
      sentence: `Add this to ${file}, and run "swaymsg reload":`,
      lines: devicesOf(scene).map((device) => `input ${quote(identifierOf(device))} map_to_output ${output}`),
    }),
  };
}
