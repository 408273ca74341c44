// The measured half of devicetree.ts. Plain JavaScript on the built library, so that no loader is in the figures.
import { readFileSync } from 'node:fs';
import { CompileError, compile } from '../../dist/devicetree/index.js';

const jobs = {
  /** The size of each tree's blob; 0 for the few sources that are invalid on purpose. */
  corpus({ trees, includePaths }) {
    return trees.map((fileName) => {
      try {
        return compile(readFileSync(fileName), { fileName, includePaths }).blob.length;
      } catch (error) {
        if (error instanceof CompileError) return 0;
        throw error;
      }
    });
  },

  /** The median milliseconds for each file. They take turns, so that the optimiser favours neither. */
  time(paths) {
    const sources = paths.map((path) => readFileSync(path));
    const times = sources.map(() => []);
    for (let round = 0; round < 21; round++) {
      for (const [index, source] of sources.entries()) {
        const start = performance.now();
        compile(source);
        times[index].push(performance.now() - start);
      }
    }
    return times.map((list) => list.sort((one, other) => one - other)[list.length >> 1]);
  },

  /** The KiB by which one compilation raises the peak resident size. */
  memory(path) {
    const peak = () => Number(/VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]);
    const before = peak();
    compile(readFileSync(path));
    return peak() - before;
  },
};

console.log(JSON.stringify(jobs[process.argv[2]](JSON.parse(readFileSync(0, 'utf8')))));
