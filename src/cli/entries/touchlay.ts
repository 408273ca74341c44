#!/usr/bin/env node
// The command. Parsing the code of all the others would double the start of the three whose start matters,
// so each of those has a bundle of its own.
import { parsePlainRun } from '../plain-run.js';

const args = process.argv.slice(2);
if (parsePlainRun(args)) require('./run.cjs');
else if (args[0] === 'dtc') require('./dtc.cjs');
else if (args[0] === 'ctl') require('./ctl.cjs');
else require('./all.cjs');
