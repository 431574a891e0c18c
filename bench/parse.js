// How long identifying a file holds the HTTP thread: an ordinary photo, and files built to be as slow as possible.
import { identify } from '../dist/src/identify/identify.js';
import { COSTLY } from '../test/support/heavy.js';
import { scene, toSharp } from '../test/support/pictures.js';
import { machine, percentile, printHead, printRow } from './shared.js';

const PHOTO_LIMIT_MS = 0.2;
const STALL_LIMIT_MS = 20;

function time(file) {
  const start = performance.now();
  try {
    identify(file);
  } catch {
    // A refusal is an answer too.
  }
  return performance.now() - start;
}

const photo = await toSharp(await scene(4032, 3024))
  .withMetadata({ orientation: 6 })
  .withIccProfile('p3')
  .jpeg()
  .toBuffer();
const files = [['a 12 MP JPEG', photo, 1000, PHOTO_LIMIT_MS]];
for (const [name, [build]] of Object.entries(COSTLY)) files.push([name, await build(), 15, STALL_LIMIT_MS]);

console.log(`${machine()}. The first call includes compiling the parser.\n`);
printHead(['File', 'First call, ms', 'Median, ms']);
for (const [name, file, calls, limit] of files) {
  const times = Array.from({ length: calls }, () => time(file));
  printRow([name, times[0].toFixed(1), percentile(times, 0.5).toFixed(3)]);
  if (percentile(times, 0.5) > limit) process.exitCode = 1;
}
