// Runs in the guest: takes the contract suite's steps as lines of JSON, and answers in kind.
import { createInterface } from 'node:readline';
import { runInThisContext } from 'node:vm';
import { createLinuxHardware } from '../../../src/linux/index.js';
import { Scope } from '../../contract/subject.js';

let scope: Scope | undefined;

function perform(line: string): unknown {
  const { backends, direct, step, argument } = JSON.parse(line);
  if (step) return runInThisContext(step)(scope, argument);
  scope?.close();
  scope = new Scope(createLinuxHardware(backends), () => Number(process.hrtime.bigint()) / 1e6, direct);
  return undefined;
}

createInterface(process.stdin).on('line', (line) => {
  try {
    console.log(JSON.stringify({ result: perform(line) }));
  } catch (error) {
    console.log(JSON.stringify({ error: { ...(error as Error), message: (error as Error).message } }));
  }
});
