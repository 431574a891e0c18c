// Usage: npm run bench:heic -- CORPUS [WORKERS]. The CPU time of a phone's HEIC to a 1024 px JPEG, over HTTP, beside the time
// that native FFmpeg takes on one thread only to decode the same tiles.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { identify } from '../dist/src/image/formats/identify.js';
import { primaryTilesOf, streamOf } from '../test/support/hevc/planes.js';
import { startServer } from '../test/support/server.js';
import { run } from '../test/support/tools.js';
import { cpuMs, machine, median, printHead, printRow } from './shared.js';

const WARM_UP_REQUESTS = 3;
const ROUNDS = 5;
/** Linux counts CPU time in steps of 10 ms, so a round has several requests. */
const REQUESTS_PER_ROUND = 4;
const TWELVE_MEGAPIXELS = 4032 * 3024;
const MAX_PIXELS = 20e6;

async function serviceMs(server, file, requests) {
  const before = cpuMs(server.child.pid);
  for (let done = 0; done < requests; done++) {
    const response = await server.transcode(file, 'format=jpeg&width=1024&height=1024');
    if (response.status !== 200) throw new Error(response.json.detail);
  }
  return (cpuMs(server.child.pid) - before) / requests;
}

/** FFmpeg's own count leaves out the time that it takes to start and to probe the stream. */
function ffmpegMs(stream) {
  const { stderr } = run('ffmpeg -benchmark -threads 1 -f hevc -i in -f null -', { in: stream });
  const [, user, system] = /utime=([\d.]+)s stime=([\d.]+)s/.exec(stderr);
  return 1000 * (Number(user) + Number(system));
}

const folder = join(process.argv[2], 'heic/devices');
const photos = readdirSync(folder)
  .map((name) => ({ name, file: readFileSync(join(folder, name)) }))
  .map((photo) => ({ ...photo, pixels: identify(photo.file).width * identify(photo.file).height }))
  .filter(({ pixels }) => pixels <= MAX_PIXELS);
const server = await startServer({ WORKERS: process.argv[3] ?? 1 });
for (const { file } of photos) await serviceMs(server, file, WARM_UP_REQUESTS);

console.log(`${machine()}, ${/version (\S+)/.exec(run('ffmpeg -version').stdout)[0]} of FFmpeg\n`);
printHead(['File', 'MP', 'MB', 'Pixelgate, CPU ms', 'FFmpeg, CPU ms', 'Ratio']);
const ratios = [];
for (const { name, file, pixels } of photos) {
  const stream = streamOf(primaryTilesOf(file));
  const rounds = [];
  while (rounds.length < ROUNDS) rounds.push([await serviceMs(server, file, REQUESTS_PER_ROUND), ffmpegMs(stream)]);
  const [ours, theirs] = [0, 1].map((side) => median(rounds.map((round) => round[side])));
  if (pixels === TWELVE_MEGAPIXELS) ratios.push(ours / theirs);
  const size = [pixels, file.length].map((count) => (count / 1e6).toFixed(1));
  printRow([name, ...size, ours.toFixed(0), theirs.toFixed(0), (ours / theirs).toFixed(2)]);
}
console.log(`\nMedian over the ${ratios.length} photos of 4032x3024: ${median(ratios).toFixed(2)}`);
await server.stop();
