import type { Compilation, OpenFile } from './context.js';
import { joinTokens, type Token } from './tokens.js';

/** Obeys the pragmas that bear on what cpp gives. Like cpp, it passes over the rest. */
export function obeyPragma(tokens: readonly Token[], shared: Compilation, reader: OpenFile): void {
  const { macros, savedMacros } = shared;
  const [first, second] = tokens;
  const pragma = first?.text === 'GCC' ? `GCC ${second?.text}` : first?.text;
  if (pragma === 'once') shared.includeOnlyOnce(reader.file);
  else if (pragma === 'GCC error') reader.fail(`#pragma ${joinTokens(tokens)}`);
  else if (pragma === 'GCC warning') reader.warn(`#pragma ${joinTokens(tokens)}`);
  else if (pragma === 'GCC poison' || pragma === 'GCC dependency') {
    reader.fail(`#pragma ${pragma} is not supported`, 'Remove the line; it adds nothing to the tree.');
  } else if (pragma === 'push_macro' || pragma === 'pop_macro') {
    const [, name = ''] =
      /^ ?\( ?"(\w+)" ?\)/.exec(joinTokens(tokens.slice(1))) ??
      reader.failToRead(`#pragma ${pragma} needs the name of a macro, as ("NAME")`);
    const saved = savedMacros.get(name) ?? [];
    savedMacros.set(name, saved);
    if (pragma === 'push_macro') saved.push(macros.get(name));
    else if (saved.length > 0) {
      const macro = saved.pop();
      if (macro) macros.set(name, macro);
      else macros.delete(name);
    }
  }
}
