// The daemon alone.

import { reportError } from '../../report.js';
import { resolveSettings } from '../configuration.js';
import { parsePlainRun } from '../plain-run.js';
import { serve } from '../serve.js';

const { overlay, parameters, flags } = parsePlainRun(process.argv.slice(2))!;

serve(() => resolveSettings(overlay, parameters, flags)).catch((error: unknown) => {
  process.exitCode = reportError(error);
});
