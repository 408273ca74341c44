import { decodeText } from '../devicetree/index.js';
import { readFile } from '../files.js';
import { type EvemuRecording, isEvemu, parseEvemu } from '../simulation/evemu.js';
import { parseRecording } from '../simulation/recording-parser.js';

/** Reads a recording in touchlay's format or in evemu's, in any encoding that an editor may have saved. */
export function loadRecording(file: string): EvemuRecording {
  const text = decodeText(readFile(file));
  const name = file === '-' ? 'standard input' : file;
  return isEvemu(text) ? parseEvemu(text, name) : parseRecording(text, name);
}
