// Coverage-guided fuzzing. Usage: npm run fuzz [-- PATTERN [RUNS [SEED]]]
// An input that throws an untyped error or hangs is saved in .fuzz/; make a test of it.
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { attempt, TARGETS } from './targets.js';

const [pattern = '', runs = 1_000_000, seed = Date.now() % 1e6] = process.argv.slice(2);
const HANG_MS = 5000;
const MAX_INPUT_BYTES = 8192;

async function fuzz(name) {
  const progress = new Int32Array(new SharedArrayBuffer(8));
  const current = new Uint8Array(new SharedArrayBuffer(MAX_INPUT_BYTES));
  const worker = new Worker(new URL('./loop.js', import.meta.url), {
    workerData: { name, runs: Number(runs), seed: Number(seed), progress, current },
  });
  let last = 0;
  const watchdog = setInterval(() => {
    if (last > 0 && progress[0] === last) worker.emit('error', 'hang');
    last = progress[0];
  }, HANG_MS);
  try {
    console.log(`${name}: ${(await once(worker, 'message'))[0]}`);
  } catch (error) {
    const input = Buffer.from(current.subarray(0, progress[1]));
    mkdirSync('.fuzz', { recursive: true });
    writeFileSync(`.fuzz/${name}-${seed}`, input);
    // Run again here, where errors have stacks.
    const shown =
      error === 'hang'
        ? error
        : await (async () => attempt(name, input))().then(
            () => error,
            (thrown) => thrown.stack,
          );
    console.log(`${name}: FAILED at input ${progress[0]}, saved as .fuzz/${name}-${seed}: ${shown}`);
    process.exitCode = 1;
  }
  clearInterval(watchdog);
  await worker.terminate();
}

console.log(`Seed ${seed}`);
for (const name of Object.keys(TARGETS).filter((target) => new RegExp(pattern).test(target))) await fuzz(name);
