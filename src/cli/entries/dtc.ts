// The compiler alone.

import { reportError } from '../../report.js';
import { main } from '../../tools/dtc.js';

try {
  process.exitCode = main(process.argv.slice(3));
} catch (error) {
  process.exitCode = reportError(error);
}
