import { readFile } from '../../files.js';
import { packageFile } from '../../package-files.js';

/** The text that the settings of touchlay@NAME begin as. */
export function defaultSettings(name: string): string {
  const text = readFile(packageFile('config/default.conf')).toString();
  return text.replace('touchlay@default', () => `touchlay@${name}`);
}
