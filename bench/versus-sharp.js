// Usage: npm run bench -- [FOLDER] [--seconds N] [--only ROW]. Pixelgate against Fastify and sharp, over HTTP. Linux only.
import { readdirSync, readFileSync } from 'node:fs';
import { Agent, request } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { parseArgs } from 'node:util';
import sharp from 'sharp';
import { scene, toSharp } from '../test/support/pictures.js';
import { startServer } from '../test/support/server.js';
import { cpuMs, machine, mean, MIB, percentile, printHead, printRow, resetPeak, residentBytes } from './shared.js';

const CLIENTS = 2;
const ROUNDS = 4;
const WORK = [
  {
    name: 'JPEG to 512 px JPEG, effort 0',
    from: 'jpeg',
    side: 512,
    ours: 'format=jpeg&jpeg.effort=0',
    theirs: 'format=jpeg',
  },
  {
    name: 'JPEG to 1600 px JPEG, effort 0',
    from: 'jpeg',
    side: 1600,
    ours: 'format=jpeg&jpeg.effort=0',
    theirs: 'format=jpeg',
  },
  {
    name: 'JPEG to 1600 px JPEG, default against mozjpeg',
    from: 'jpeg',
    side: 1600,
    ours: 'format=jpeg',
    theirs: 'format=jpeg&mozjpeg=true',
  },
  { name: 'JPEG to 1600 px WebP', from: 'jpeg', side: 1600, ours: 'format=webp', theirs: 'format=webp' },
  {
    name: 'PNG to 512 px JPEG, effort 0',
    from: 'png',
    side: 512,
    ours: 'format=jpeg&jpeg.effort=0',
    theirs: 'format=jpeg',
  },
];
const MEGAPIXELS = { jpeg: [7.9, 16.5], png: [2, 4] };

const {
  values,
  positionals: [folder],
} = parseArgs({
  allowPositionals: true,
  options: { seconds: { type: 'string', default: '1.5' }, only: { type: 'string' } },
});

async function generated() {
  const pictures = await Promise.all([scene(3264, 2448), scene(4032, 3024, 2), scene(2048, 1536, 3)]);
  return {
    jpeg: await Promise.all(pictures.slice(0, 2).map((picture) => toSharp(picture).jpeg({ quality: 92 }).toBuffer())),
    png: [await toSharp(pictures[2]).png({ adaptiveFiltering: true }).toBuffer()],
  };
}

/** Photographs of the sizes that the rows are about. A subfolder named photos or lossless is preferred to the rest. */
async function found() {
  const paths = readdirSync(folder, { recursive: true })
    .filter((path) => /\.(jpe?g|png)$/i.test(path))
    .sort();
  const preferred = paths.filter((path) => /^(photos|lossless)\//.test(path));
  const files = { jpeg: [], png: [] };
  for (const path of preferred.length > 0 ? preferred : paths) {
    const file = readFileSync(join(folder, path));
    const { format, width, height } = await sharp(file)
      .metadata()
      .catch(() => ({}));
    const [least, most] = MEGAPIXELS[format] ?? [];
    if (width * height >= least * 1e6 && width * height <= most * 1e6) files[format].push(file);
  }
  return files;
}

const agent = new Agent({ keepAlive: true });

function post(url, body) {
  return new Promise((resolve, reject) => {
    const onAnswer = (answer) =>
      answer.statusCode === 200 ? resolve(buffer(answer)) : reject(new Error(`${url} gave ${answer.statusCode}`));
    request(url, { method: 'POST', agent, headers: { 'content-type': 'application/octet-stream' } }, onAnswer)
      .on('error', reject)
      .end(body);
  });
}

/** Whole passes over the files, so that both services get the same mix. */
async function round(side, files) {
  const [start, cpuBefore] = [performance.now(), cpuMs(side.server.child.pid)];
  let sent = 0;
  const client = async () => {
    while (sent % files.length > 0 || performance.now() - start < 1000 * values.seconds) {
      const sentAt = performance.now();
      await post(side.url, files[sent++ % files.length]);
      side.latencies.push(performance.now() - sentAt);
    }
  };
  await Promise.all(Array.from({ length: CLIENTS }, client));
  side.ms += performance.now() - start;
  side.cpuMs += cpuMs(side.server.child.pid) - cpuBefore;
}

async function scoreOf(judge, file, output) {
  const { width, height } = await sharp(output).metadata();
  const reference = await sharp(file, { failOn: 'error' })
    .rotate()
    .resize(width, height, { fit: 'fill', fastShrinkOnLoad: false })
    .png({ compressionLevel: 0 })
    .toBuffer();
  const form = new FormData();
  form.set('reference', new Blob([reference]));
  form.set('candidate', new Blob([output]));
  return (await judge.post('/v1/compare', form)).json.score;
}

const inputs = await (folder ? found() : generated());
const servers = [
  await startServer({ WORKERS: CLIENTS }),
  await startServer({}, { command: [process.execPath, join(import.meta.dirname, 'sharp-service.js')] }),
];
const judge = await startServer();
try {
  console.log(
    `${inputs.jpeg.length} JPEGs and ${inputs.png.length} PNGs; ${machine()}; sharp ${sharp.versions.sharp}. Pairs are Pixelgate / sharp.\n`,
  );
  printHead(['Work', 'Throughput', 'p50 ms', 'p99 ms', 'CPU ms', 'Peak MiB', 'KiB', 'Score']);
  for (const [index, work] of WORK.entries()) {
    const files = inputs[work.from];
    if (files.length === 0 || (values.only && !values.only.includes(index + 1))) continue;
    const urlOf = (server, query) =>
      `${server.url}/v1/transcode?width=${work.side}&height=${work.side}&quality=80&${query}`;
    const sides = [work.ours, work.theirs].map((query, i) => ({
      server: servers[i],
      url: urlOf(servers[i], query),
      bytes: [],
      scores: [],
    }));
    for (const side of sides) {
      for (const file of files) {
        const output = await post(side.url, file);
        side.bytes.push(output.length);
        side.scores.push(await scoreOf(judge, file, output));
      }
      await round({ ...side, latencies: [] }, files);
      Object.assign(side, { latencies: [], ms: 0, cpuMs: 0 });
      resetPeak(side.server.child.pid);
    }
    for (let i = 0; i < ROUNDS; i++) for (const side of sides) await round(side, files);
    const pair = (figure, digits = 0) => sides.map((side) => figure(side).toFixed(digits)).join(' / ');
    const [ours, theirs] = sides.map(({ latencies, ms }) => latencies.length / ms);
    printRow([
      work.name,
      `${(ours / theirs).toFixed(2)}x`,
      ...[0.5, 0.99].map((share) => pair(({ latencies }) => percentile(latencies, share))),
      pair((side) => side.cpuMs / side.latencies.length),
      pair(({ server }) => residentBytes(server.child.pid, 'VmHWM') / MIB),
      pair(({ bytes }) => mean(bytes) / 1024),
      pair(({ scores }) => mean(scores), 1),
    ]);
  }
} finally {
  agent.destroy();
  await Promise.all([...servers, judge].map((server) => server.stop()));
}
