// Usage: npm run bench -- [FOLDER] [--seconds N] [--only ROW]. Pixelgate against Fastify and sharp, over HTTP. Linux only.
// Each image is measured apart, so that no one of them can carry a row.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import sharp from 'sharp';
import { scene, toSharp } from '../test/support/pictures.js';
import { startServer } from '../test/support/server.js';
import { findInputs, generateInputs } from './inputs.js';
import { agent, CLIENTS, post, round } from './load.js';
import { machine, median, MIB, printHead, printRow, resetPeak, residentBytes } from './shared.js';

const ROUNDS = 3;
const transcode = (format, side, more = '') => `/v1/transcode?format=${format}&width=${side}&height=${side}${more}`;
/** Pixelgate is at its defaults in every row. `theirs` is given where sharp is asked for something else. */
const WORK = [
  { name: 'JPEG ingest, `web` preset', from: 'jpeg', path: '/v1/images' },
  { name: 'HEIC ingest', from: 'heic', path: '/v1/images' },
  { name: 'Screenshot ingest', from: 'screenshot', path: '/v1/images' },
  { name: 'GIF ingest', from: 'gif', path: '/v1/images' },
  { name: 'Screenshot to PNG', from: 'screenshot', path: '/v1/transcode?format=png' },
  { name: 'The same, as sharp saved it', from: 'plainScreenshot', path: '/v1/transcode?format=png' },
  { name: 'JPEG to 1600 px JPEG', from: 'jpeg', path: transcode('jpeg', 1600) },
  { name: 'JPEG to 512 px JPEG', from: 'jpeg', path: transcode('jpeg', 512) },
  { name: 'JPEG to 1600 px WebP', from: 'jpeg', path: transcode('webp', 1600) },
  { name: 'PNG to 512 px JPEG', from: 'png', path: transcode('jpeg', 512) },
  {
    name: 'JPEG to 1600 px JPEG, against mozjpeg',
    from: 'jpeg',
    path: transcode('jpeg', 1600),
    theirs: transcode('jpeg', 1600, '&mozjpeg=true'),
  },
  { name: 'The same 1600 px JPEG, `blur=2`', from: 'jpeg', path: transcode('jpeg', 1600, '&blur=2') },
  { name: '`blur=20`', from: 'jpeg', path: transcode('jpeg', 1600, '&blur=20') },
  { name: '`sharpen=1`', from: 'jpeg', path: transcode('jpeg', 1600, '&sharpen=1') },
  { name: '`trim`', from: 'jpeg', path: transcode('jpeg', 1600, '&trim=true') },
  { name: 'A watermark of 400 px', from: 'jpeg', path: transcode('jpeg', 1600, '&watermark.name=logo') },
  { name: '512 px square, `position=smart`', from: 'jpeg', path: transcode('jpeg', 512, '&fit=cover&position=smart') },
  {
    name: '256 px square, `focus` and `dpr=2`',
    from: 'jpeg',
    path: transcode('jpeg', 256, '&fit=cover&focus=0,0&dpr=2'),
  },
];
/** These change the picture on purpose or not at all, so a score against the original says nothing. */
const UNSCORED = /blur|sharpen|trim|watermark|cover|png/;

const {
  values,
  positionals: [folder],
} = parseArgs({
  allowPositionals: true,
  options: { seconds: { type: 'string', default: '0.7' }, only: { type: 'string' } },
});

async function scoreOf(scoringServer, file, output) {
  const { width, height } = await sharp(output).metadata();
  // sharp cannot read a HEIC, so that is decoded whole by Pixelgate. An animation is scored by its first frame.
  const isHeic = file.toString('latin1', 4, 8) === 'ftyp';
  const reference = await sharp(isHeic ? (await scoringServer.transcode(file, 'format=png&png.effort=0')).body : file)
    .rotate()
    .resize(width, height, { fit: 'fill', fastShrinkOnLoad: false })
    .png({ compressionLevel: 0 })
    .toBuffer();
  const form = new FormData();
  form.set('reference', new Blob([reference]));
  form.set('candidate', new Blob([await sharp(output).png({ compressionLevel: 0 }).toBuffer()]));
  return (await scoringServer.post('/v1/compare', form)).json.score;
}

/** An ingest counts with the bytes of all its renditions, and the score of the largest WebP. */
async function inspect({ server, url }, file) {
  const output = await post(url, file);
  if (UNSCORED.test(url)) return { bytes: output.length };
  if (!url.endsWith('/v1/images')) return { bytes: output.length, score: await scoreOf(scoringServer, file, output) };
  const { renditions } = JSON.parse(output);
  return {
    bytes: Object.values(renditions).reduce((sum, { bytes }) => sum + bytes, 0),
    score: await scoreOf(scoringServer, file, (await server.request(renditions.large.url)).body),
  };
}

/** Gives the figures of each side for one file, from interleaved rounds. */
async function measure(sides, file) {
  const rounds = sides.map(() => []);
  for (let i = 0; i < ROUNDS; i++)
    for (const [index, side] of sides.entries()) rounds[index].push(await round(side, file, values.seconds));
  const results = [];
  for (const [index, side] of sides.entries()) {
    const typical = (key) => median(rounds[index].map((result) => result[key]));
    results.push({ ...(await inspect(side, file)), perSecond: typical('perSecond'), cpuMs: typical('cpuMs') });
  }
  return results;
}

const inputs = await (folder ? findInputs(folder) : generateInputs());
const store = mkdtempSync(join(tmpdir(), 'pixelgate-'));
const WATERMARKS = mkdtempSync(join(store, 'marks-'));
await toSharp(await scene(400, 150))
  .ensureAlpha(0.6)
  .toFile(join(WATERMARKS, 'logo.png'));
const servers = [
  await startServer({ WORKERS: CLIENTS, WATERMARKS, STORE: join(store, 'pixelgate') }),
  await startServer(
    {},
    {
      command: [
        process.execPath,
        join(import.meta.dirname, 'sharp-service.js'),
        join(store, 'sharp'),
        join(WATERMARKS, 'logo.png'),
      ],
    },
  ),
];
const scoringServer = await startServer();
try {
  console.log(
    `${Object.entries(inputs)
      .map(([kind, files]) => `${files.length} ${kind}`)
      .join(', ')}; ${machine()}; sharp ${sharp.versions.sharp}. Pairs are Pixelgate / sharp.\n`,
  );
  printHead(['Work', 'Throughput', 'Range', 'CPU ms', 'Peak MiB', 'KiB', 'Score']);
  for (const [index, { name, from, path, theirs = path }] of WORK.entries()) {
    const files = inputs[from];
    if (files.length === 0 || (values.only && !values.only.split(',').includes(String(index + 1)))) continue;
    const sides = [path, theirs].map((asked, i) => ({ server: servers[i], url: servers[i].url + asked }));
    for (const side of sides) {
      for (const file of files) await round(side, file, values.seconds);
      resetPeak(side.server.child.pid);
    }
    const images = [];
    for (const file of files) images.push(await measure(sides, file));
    const ratios = images.map(([ours, other]) => ours.perSecond / other.perSecond);
    const pair = (figure, digits = 0) =>
      sides.map((_, i) => median(images.map((results) => figure(results[i]))).toFixed(digits)).join(' / ');
    printRow([
      name,
      `${median(ratios).toFixed(2)}x`,
      `${Math.min(...ratios).toFixed(2)} to ${Math.max(...ratios).toFixed(2)}`,
      pair((result) => result.cpuMs),
      servers.map(({ child }) => (residentBytes(child.pid, 'VmHWM') / MIB).toFixed(0)).join(' / '),
      pair(({ bytes }) => bytes / 1024),
      UNSCORED.test(path) ? '' : pair(({ score }) => score, 1),
    ]);
  }
} finally {
  agent.destroy();
  await Promise.all([...servers, scoringServer].map((server) => server.stop()));
  rmSync(store, { recursive: true });
}
