// npm run surface [-- CHECKOUT]: adds what is new to the list of the public surface. It never takes away.
import { resolve } from 'node:path';
import { writeFileAtomically } from '../../src/files.js';
import { listFile, listSurface, readList } from './surface.js';

const listed = readList();
const entries = new Set([...listed, ...(await listSurface(resolve(process.argv[2] ?? '.')))]);
writeFileAtomically(listFile, `${[...entries].sort().join('\n')}\n`);
console.log(`Added ${entries.size - listed.length} entries.`);
