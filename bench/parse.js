// How long identifying a file holds the HTTP thread: an ordinary photo, and files built to be as slow as possible.
import { identify, identifyQuickly } from '../dist/src/image/formats/identify.js';
import { COSTLY } from '../test/support/heavy.js';
import { scene, toSharp } from '../test/support/pictures.js';
import { machine, percentile, printHead, printRow } from './shared.js';

const PHOTO_LIMIT_MS = 0.2;
const STALL_LIMIT_MS = 20;

function time(parse, file) {
  const start = performance.now();
  try {
    parse(file);
  } catch {
    // A refusal is a response too.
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
printHead(['File', 'HTTP thread: first call, ms', 'Median, ms', 'Whole parse, ms']);
for (const [name, file, calls, limit] of files) {
  const [held, whole] = [identifyQuickly, identify].map((parse) =>
    Array.from({ length: calls }, () => time(parse, file)),
  );
  printRow([name, held[0].toFixed(1), percentile(held, 0.5).toFixed(3), percentile(whole, 0.5).toFixed(3)]);
  if (percentile(held, 0.5) > limit || held[0] > STALL_LIMIT_MS) process.exitCode = 1;
}
