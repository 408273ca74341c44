import { CompileError, compile, DeviceTree } from '../../../src/devicetree/index.js';

/** Compiles the statements of a root node, and gives the bytes of its property `p` in hexadecimal. */
export function hexOf(body, options = {}, preamble = '') {
  const { blob } = compile(`/dts-v1/;\n${preamble}\n/ { ${body} };`, options);
  return Buffer.from(DeviceTree.parse(blob).root.getProperty('p').value).toString('hex');
}

export function blobOf(source, options = {}) {
  return compile(`/dts-v1/; ${source}`, options).blob;
}

/** The diagnostics of a source, whether or not it compiles. */
export function diagnose(source, options = {}) {
  try {
    return compile(source, options).diagnostics;
  } catch (error) {
    if (error instanceof CompileError) return error.diagnostics;
    throw error;
  }
}

/** Each diagnostic as `line:column message`, followed by its hint. */
export function summarize(source, options = {}) {
  return diagnose(source, options).map(({ location, message, hint }) =>
    [location && `${location.line}:${location.column}`, message, hint && `(${hint})`]
      .filter(Boolean)
      .join(' '),
  );
}
