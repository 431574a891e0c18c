// Usage: npm run bench:builds -- FOLDER [--other CHECKOUT] [--set NAME=VALUE] [--only ROWS] [--rounds N]. Linux only.
// This build against another built checkout, or against itself with a setting changed, over HTTP in interleaved rounds.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import sharp from 'sharp';
import { ROOT, startServer } from '../test/support/server.js';
import { findInputs } from './inputs.js';
import { agent, CLIENTS, round } from './load.js';
import { machine, median, MIB, printHead, printRow, residentBytes } from './shared.js';

const STARTS = 9;
const SECONDS = 0.5;
const transcode = (format, side) => `/v1/transcode?format=${format}&width=${side}&height=${side}`;
const WORK = [
  { name: 'JPEG ingest, `web` preset', from: 'jpeg', path: '/v1/images' },
  { name: 'HEIC ingest', from: 'heic', path: '/v1/images' },
  { name: 'JPEG to 1600 px WebP', from: 'jpeg', path: transcode('webp', 1600) },
  { name: 'JPEG to 512 px JPEG', from: 'jpeg', path: transcode('jpeg', 512) },
  { name: '2048 px WebP ingest', from: 'webp', path: '/v1/images' },
  { name: '2048 px WebP to 512 px JPEG', from: 'webp', path: transcode('jpeg', 512) },
  { name: '400 px WebP to 200 px JPEG', from: 'smallWebp', path: transcode('jpeg', 200) },
];

const {
  values,
  positionals: [folder],
} = parseArgs({
  allowPositionals: true,
  options: {
    other: { type: 'string', default: ROOT },
    set: { type: 'string', multiple: true, default: [] },
    only: { type: 'string' },
    rounds: { type: 'string', default: '4' },
  },
});

const inputs = await findInputs(folder);
const asWebp = (side) =>
  Promise.all(inputs.jpeg.map((file) => sharp(file).resize(side, side, { fit: 'inside' }).webp().toBuffer()));
Object.assign(inputs, { webp: await asWebp(2048), smallWebp: await asWebp(400) });
const store = mkdtempSync(join(tmpdir(), 'pixelgate-'));
const builds = [
  [ROOT, {}],
  [resolve(values.other), Object.fromEntries(values.set.map((pair) => pair.split('=')))],
];
const start = ([root, settings]) =>
  startServer(
    { WORKERS: CLIENTS, STORE: store, ...settings },
    { command: [process.execPath, join(root, 'bin/pixelgate.cjs'), 'serve'] },
  );

const startMs = builds.map(() => []);
for (let i = 0; i < STARTS; i++) {
  for (const [index, build] of builds.entries()) {
    const before = performance.now();
    const server = await start(build);
    startMs[index].push(performance.now() - before);
    await server.stop();
  }
}

const servers = await Promise.all(builds.map(start));
try {
  const idleMib = servers.map(({ child }) => (residentBytes(child.pid) / MIB).toFixed(0));
  console.log(`${machine()}. Pairs are this build / the other.`);
  console.log(
    `Ready in ${startMs.map((times) => median(times).toFixed(0)).join(' / ')} ms, with ${idleMib.join(' / ')} MiB.\n`,
  );
  printHead(['Work', 'Throughput', 'Range', 'CPU ms']);
  for (const [index, { name, from, path }] of WORK.entries()) {
    if (inputs[from].length === 0 || (values.only && !values.only.split(',').includes(String(index + 1)))) continue;
    const sides = servers.map((server) => ({ server, url: server.url + path }));
    for (const side of sides) for (const file of inputs[from]) await round(side, file, SECONDS);
    const images = [];
    for (const file of inputs[from]) {
      const pairs = [];
      for (let i = 0; i < values.rounds; i++) {
        const pair = [];
        for (const side of i % 2 ? [1, 0] : [0, 1]) pair[side] = await round(sides[side], file, SECONDS);
        pairs.push(pair);
      }
      images.push({
        ratio: median(pairs.map(([ours, other]) => ours.perSecond / other.perSecond)),
        cpuMs: sides.map((_, side) => median(pairs.map((pair) => pair[side].cpuMs))),
      });
    }
    const ratios = images.map(({ ratio }) => ratio);
    printRow([
      name,
      `${median(ratios).toFixed(2)}x`,
      `${Math.min(...ratios).toFixed(2)} to ${Math.max(...ratios).toFixed(2)}`,
      sides.map((_, side) => median(images.map(({ cpuMs }) => cpuMs[side])).toFixed(1)).join(' / '),
    ]);
  }
} finally {
  agent.destroy();
  await Promise.all(servers.map((server) => server.stop()));
  rmSync(store, { recursive: true });
}
