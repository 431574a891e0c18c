// Usage: npm run bench:cli -- [--other CHECKOUT]
// Times the whole command for one small file, beside a one-line script on sharp and another built checkout.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { scene } from '../test/support/pictures.js';
import { WRITERS } from '../test/support/samples.js';
import { ROOT } from '../test/support/server.js';
import { inScratchFolder } from '../test/support/tools.js';
import { machine, median, printHead, printRow } from './shared.js';

const ROUNDS = 15;
const WORK = [
  ['jpeg', 'jpeg'],
  ['jpeg', 'webp'],
  ['jpeg', 'avif'],
  ['png', 'webp'],
];
const SHARP = "require('sharp')(process.argv[1]).toFile(process.argv[2])";

const { other } = parseArgs({ options: { other: { type: 'string' } } }).values;
const pixelgateIn = (root) => (from, to) => [join(root, 'bin/pixelgate.cjs'), 'transcode', from, '-o', to];
const sides = {
  Pixelgate: pixelgateIn(ROOT),
  sharp: (from, to) => ['-e', SHARP, from, to],
  ...(other && { Other: pixelgateIn(resolve(other)) }),
};

function timeOf(args) {
  const start = performance.now();
  execFileSync(process.execPath, args, { cwd: ROOT, env: { PATH: process.env.PATH } });
  return performance.now() - start;
}

console.log(`A picture of 400 by 300; ${machine()}. Medians of ${ROUNDS} interleaved rounds.\n`);
const others = Object.keys(sides).slice(1);
printHead(['Work', 'Pixelgate, ms', ...others.map((name) => `Time over ${name}'s`)]);
await inScratchFolder(async (folder) => {
  for (const [from, to] of WORK) {
    const paths = [join(folder, `in.${from}`), join(folder, `out.${to}`)];
    writeFileSync(paths[0], await WRITERS[from](await scene(400, 300)));
    const rounds = Array.from({ length: ROUNDS }, () => Object.values(sides).map((side) => timeOf(side(...paths))));
    const ratios = others.map((_, index) => median(rounds.map((times) => times[0] / times[index + 1])).toFixed(2));
    printRow([`${from} to ${to}`, median(rounds.map(([ours]) => ours)).toFixed(0), ...ratios]);
  }
});
