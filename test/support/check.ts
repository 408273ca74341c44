import { parseAssignment } from '../../src/config/settings.js';
import { checkOverlay } from '../../src/setup/check/check.js';

/** Checks an overlay as the command does. `said` has each finding as one line. */
export function checked(overlay: string, parameters: string[] = [], { bus = undefined, ...files } = {}) {
  const given = parameters.map((text) => parseAssignment(text));
  const result = checkOverlay({ overlay, overlayOrigin: '', parameters: given, bus }, files);
  const said = result.findings.map(({ severity, message, hint }) =>
    `${severity}: ${message} ${hint ?? ''}`.trim(),
  );
  return { ...result, said, complaints: said.filter((line) => !line.startsWith('note')) };
}
