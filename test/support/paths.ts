import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const projectRoot = fileURLToPath(new URL('../..', import.meta.url));

/** Other projects' test files. They are not part of this repository, so tests skip without them. */
export const publicData = process.env.TOUCHLAY_TEST_DATA ?? join(projectRoot, '../shared/data');
