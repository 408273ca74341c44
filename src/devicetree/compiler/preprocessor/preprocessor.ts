import { realpathSync } from 'node:fs';
import { nearestName } from '../../nearest.js';
import { type Diagnostic, didYouMean, fatal } from '../diagnostics.js';
import type { Fail, FileFinder, FoundFile } from '../file-finder.js';
import { limits, mebibytes } from '../limits.js';
import { decodeSource } from '../text/decode.js';
import { ExpandedSource } from '../text/expanded-source.js';
import { SourceFile } from '../text/source-file.js';
import type { Compilation, IncludeForm } from './context.js';
import { Expander } from './expander.js';
import { FileReader } from './file-reader.js';
import { builtInHeader, builtInMacros, misspelledHeader } from './headers/index.js';
import { parseMacro } from './macro.js';
import { predefinedMacros } from './predefined.js';

export interface PreprocessorOptions {
  /** Macros, as with -D. A name may carry a parameter list: `{ 'PIN(n)': '(n + 32)' }`. */
  readonly defines?: Readonly<Record<string, string | number>>;
  /** The values of `$NAME` and the names that `/include/if` knows, as with -P. */
  readonly properties?: Readonly<Record<string, string>>;
}

/** The state that all files of one compilation share. `FileReader` does the reading. */
export class Preprocessor implements Compilation {
  private readonly openFiles: SourceFile[] = [];
  readonly macros = predefinedMacros(this.openFiles);
  readonly savedMacros: Compilation['savedMacros'] = new Map();
  readonly expander = new Expander(this.macros);
  readonly output: ExpandedSource;
  readonly properties: ReadonlyMap<string, string>;
  private readonly includedOnce = new Set<string>();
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

  canInclude(name: string, form: IncludeForm, fail: Fail): boolean {
    return (this.find(name, form, fail) ?? builtInHeader(name)) !== undefined;
  }

  include(name: string, form: IncludeForm, fail: Fail): void {
    const file =
      this.open(name, form, fail) ?? fail(`cannot find '${name}' to include`, this.hintForFile(name, form));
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
    const header = headers.get(name);
    if (header) {
      // A file on the include path comes before the built-in header, and may be an older one.
      const file = this.open(header, 'angled', failOutright)!;
      if (file.text.includes(name)) return `Add '#include <${header}>' at the top.`;
      return `${file.path} does not define it, though newer versions of that header do.`;
    }
    if (/^[\da-f]+$/.test(name)) return `For hexadecimal, write 0x${name}.`;
    const isLowerCase = /[a-z]/.test(name);
    // Among so many constants, one is always near some short label.
    const constants = [...headers.keys()].filter((other) => !isLowerCase || other === name.toUpperCase());
    const fallback = isLowerCase ? `For a reference, write &${name}.` : 'Include the header that defines it.';
    return didYouMean(nearestName(name, [...this.macros.keys(), ...constants])) ?? fallback;
  }

  private read(file: SourceFile, expandsMacros: boolean): void {
    this.openFiles.push(file);
    new FileReader(this, file, expandsMacros).read();
    this.openFiles.pop();
    this.output.separate();
  }

  private find(name: string, form: IncludeForm, fail: Fail): FoundFile | undefined {
    const { besides, firstFolder } = this.searchOf(form);
    return this.finder.find(name, besides, fail, firstFolder);
  }

  private open(name: string, form: IncludeForm, fail: Fail): SourceFile | undefined {
    const found = this.find(name, form, fail);
    if (found)
      return new SourceFile(found.path, decodeSource(this.finder.read(found, fail)), found.nextFolder);
    const header = form === 'dts' ? undefined : builtInHeader(name);
    return header === undefined ? undefined : new SourceFile(`<built-in>/${name}`, header);
  }

  private hintForFile(name: string, form: IncludeForm): string {
    const { besides, firstFolder } = this.searchOf(form);
    const meant = builtInHeader(name) === undefined ? misspelledHeader(name) : `#include <${name}>`;
    return didYouMean(meant) ?? this.finder.searchHint(name, besides, firstFolder);
  }

  private searchOf(form: IncludeForm): { besides: string[]; firstFolder?: number } {
    if (form === 'angled') return { besides: [] };
    const { path, nextFolder } = this.openFiles.at(-1)!;
    if (form === 'next') return { besides: [], firstFolder: nextFolder };
    // After cpp, dtc sees a single file, so sources written for the pair expect the main file's folder.
    return { besides: form === 'dts' ? [path, this.mainFile.path] : [path] };
  }
}

function failOutright(message: string): never {
  throw fatal(message);
}

function identity({ path }: SourceFile): string {
  try {
    return realpathSync(path);
  } catch {
    return path;
  }
}
