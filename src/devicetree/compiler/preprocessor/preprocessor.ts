import { realpathSync } from 'node:fs';
import { nearestName } from '../../nearest.js';
import { type Diagnostic, didYouMean, fatal } from '../diagnostics.js';
import type { Fail, FileFinder } from '../file-finder.js';
import { limits, mebibytes } from '../limits.js';
import { decodeSource } from '../text/decode.js';
import { ExpandedSource } from '../text/expanded-source.js';
import { SourceFile } from '../text/source-file.js';
import type { Compilation, IncludeForm } from './context.js';
import { Expander } from './expander.js';
import { FileReader } from './file-reader.js';
import { builtInHeader, builtInHeaderNames, builtInMacros } from './headers.js';
import { Macro, parseMacro } from './macro.js';

export interface PreprocessorOptions {
  /** Macros, as with -D. A name may carry a parameter list: `{ 'PIN(n)': '(n + 32)' }`. */
  readonly defines?: Readonly<Record<string, string | number>>;
  /** The values of `$NAME` and the names that `/include/if` knows, as with -P. */
  readonly properties?: Readonly<Record<string, string>>;
}

/** The state that all files of one compilation share. `FileReader` does the reading. */
export class Preprocessor implements Compilation {
  readonly macros = new Map<string, Macro>();
  readonly expander = new Expander(this.macros);
  readonly output: ExpandedSource;
  readonly properties: ReadonlyMap<string, string>;
  private readonly includedOnce = new Set<string>();
  private readonly openFiles: SourceFile[] = [];
  private includes = 0;
  private charactersRead = 0;

  constructor(
    private readonly mainFile: SourceFile,
    private readonly finder: FileFinder,
    private readonly options: PreprocessorOptions,
    readonly diagnostics: Diagnostic[],
  ) {
    this.output = new ExpandedSource(mainFile);
    this.properties = new Map(Object.entries(options.properties ?? {}));
  }

  run(): ExpandedSource {
    // The expander supplies the values of __FILE__ and __LINE__.
    for (const name of ['__FILE__', '__LINE__']) this.macros.set(name, new Macro(name));
    for (const name of ['__DTS__', '__ASSEMBLER__']) this.macros.set(name, new Macro('1'));
    const defines = Object.entries(this.options.defines ?? {});
    for (const [signature, value] of defines) {
      const fail: Fail = (message) => {
        throw fatal(`cannot define '${signature}': ${message}`);
      };
      const [, name, parameters = ''] =
        /^([A-Za-z_]\w*)(\(.*\))?$/.exec(signature) ?? fail('it is not a macro name');
      this.macros.set(name!, parseMacro(`${parameters} ${value}`, fail));
    }
    this.read(this.mainFile, defines.length > 0);
    return this.output;
  }

  find(name: string, form: IncludeForm, fail: Fail): SourceFile | undefined {
    const found = this.finder.find(name, this.searchBesides(form), fail);
    if (found) return new SourceFile(found.path, decodeSource(found.bytes));
    const header = form === 'dts' ? undefined : builtInHeader(name);
    return header === undefined ? undefined : new SourceFile(`<built-in>/${name}`, header);
  }

  include(name: string, form: IncludeForm, fail: Fail): void {
    const file =
      this.find(name, form, fail) ??
      fail(
        `cannot find '${name}' to include`,
        didYouMean(builtInHeader(name) === undefined ? nearestHeader(name) : `#include <${name}>`) ??
          this.finder.searchHint(name, this.searchBesides(form)),
      );
    if (this.includedOnce.size > 0 && this.includedOnce.has(identity(file))) return;
    if (this.openFiles.length > limits.includeDepth) {
      const isCycle = this.openFiles.some(({ text }) => text === file.text);
      fail(
        `includes are nested more than ${limits.includeDepth} deep`,
        isCycle ? `'${name}' includes itself, directly or through other files.` : undefined,
      );
    }
    if (++this.includes > limits.includes) fail(`the source has more than ${limits.includes} includes`);
    this.charactersRead += file.text.length;
    if (this.charactersRead > limits.sourceCharacters) {
      fail(`the included files come to more than ${mebibytes(limits.sourceCharacters)}`);
    }
    this.read(file, form !== 'dts');
  }

  includeOnlyOnce(file: SourceFile): void {
    this.includedOnce.add(identity(file));
  }

  /** Advice on a word that the parser met in place of a number. */
  hintForName(name: string): string {
    if (this.macros.get(name)?.parameters) return `The macro '${name}' needs arguments in parentheses.`;
    if (this.macros.has(name)) {
      return 'A macro takes effect after its #define, and not in a plain file that /include/ brings in.';
    }
    const headers = builtInMacros();
    if (headers.has(name)) return `Add '#include <${headers.get(name)}>' at the top.`;
    if (/^[\da-f]+$/.test(name)) return `For hexadecimal, write 0x${name}.`;
    const fallback = /[a-z]/.test(name)
      ? `For a reference, write &${name}.`
      : 'Include the header that defines it.';
    return didYouMean(nearestName(name, [...this.macros.keys(), ...headers.keys()])) ?? fallback;
  }

  private read(file: SourceFile, expandsMacros: boolean): void {
    this.openFiles.push(file);
    new FileReader(this, file, expandsMacros).read();
    this.openFiles.pop();
    this.output.separate();
  }

  private searchBesides(form: IncludeForm): string[] {
    if (form === 'angled') return [];
    const { path } = this.openFiles.at(-1)!;
    // After cpp, dtc sees a single file, so sources written for the pair expect the main file's folder.
    return form === 'dts' ? [path, this.mainFile.path] : [path];
  }
}

/** Header names share long prefixes, so only a slip of a letter or two counts as a misspelling. */
function nearestHeader(name: string): string | undefined {
  const nearest = nearestName(name, builtInHeaderNames());
  const baseName = (path: string): string => path.slice(path.lastIndexOf('/') + 1);
  return nearest && nearestName(baseName(name), [baseName(nearest)]) ? nearest : undefined;
}

function identity({ path }: SourceFile): string {
  try {
    return realpathSync(path);
  } catch {
    return path;
  }
}
