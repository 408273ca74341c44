import type { Diagnostic } from '../diagnostics.js';
import type { Fail } from '../file-finder.js';
import type { ExpandedSource } from '../text/expanded-source.js';
import type { SourceFile } from '../text/source-file.js';
import type { Expander, ExpansionSite } from './expander.js';
import type { Macro } from './macro.js';

/** How a file was named: `#include "x"`, `#include <x>`, `#include_next` or `/include/ "x"`. */
export type IncludeForm = 'quoted' | 'angled' | 'next' | 'dts';

/** What all files of one compilation share. */
export interface Compilation {
  readonly macros: Map<string, Macro>;
  /** What `#pragma push_macro` has put aside for each name. */
  readonly savedMacros: Map<string, (Macro | undefined)[]>;
  readonly expander: Expander;
  readonly output: ExpandedSource;
  readonly properties: ReadonlyMap<string, string>;
  readonly diagnostics: Diagnostic[];
  canInclude(name: string, form: IncludeForm, fail: Fail): boolean;
  include(name: string, form: IncludeForm, fail: Fail): void;
  /** Obeys `#pragma once`. */
  includeOnlyOnce(file: SourceFile): void;
}

/** The file that is being read, as its directives see it. */
export interface OpenFile extends ExpansionSite {
  readonly file: SourceFile;
  /** The next character to read. */
  offset: number;
  /** Off until a file shows that it is meant for the preprocessor, so that plain source reads as in dtc. */
  expandsMacros: boolean;
  /** For a line that cannot be read. A pasted character in it is the likelier cause, and is named instead. */
  readonly failToRead: Fail;
  warn(message: string, hint?: string): void;
  /** Sets what errors point at. */
  pointAt(start: number, end: number): void;
}
