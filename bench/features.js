// Usage: npm run bench:features -- CORPUS [PART]. The figures of docs/performance.md that compare Pixelgate with itself.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scene, toSharp } from '../test/support/pictures.js';
import { startServer } from '../test/support/server.js';
import { inScratchFolder } from '../test/support/tools.js';
import { loadHalf, speedOf } from './curves.js';
import { cpuMs, machine, mean, MIB, percentile, printHead, printRow, resetPeak, residentBytes } from './shared.js';

// V8 compiles in the background for dozens of requests, which costs one worker nothing and two workers a share of a core.
const WARM_UP_ROUNDS = 25;
const ROUNDS = 25;
const INGEST_ROUNDS = 5;
const SIZES = [320, 1024, 2048];
const corpus = process.argv[2];
const filesIn = (folder, pattern = /./) =>
  readdirSync(join(corpus, folder))
    .filter((name) => pattern.test(name))
    .sort()
    .map((name) => readFileSync(join(corpus, folder, name)));

async function ok(answering) {
  const response = await answering;
  if (response.status >= 300) throw new Error(response.json.detail);
  return response;
}

/** The median milliseconds of each, in interleaved rounds, after some to warm up. */
async function timeEach(...runs) {
  const times = runs.map(() => []);
  for (let round = -WARM_UP_ROUNDS; round < ROUNDS; round++) {
    for (const [index, run] of runs.entries()) {
      const start = performance.now();
      await ok(run());
      if (round >= 0) times[index].push(performance.now() - start);
    }
  }
  return times.map((own) => percentile(own, 0.5));
}

async function tiles(one, two) {
  const photo = filesIn('photos')[0];
  const encode = (server, tiling = '&avif.tiles=auto', width = 2048) =>
    server.transcode(photo, `format=avif&width=${width}${tiling}`);
  const [heic] = filesIn('heic/devices', /iphone7/);
  const avif = (await encode(two, undefined, 3264)).body;
  const jobs = {
    '12 MP HEIC grid to 512 px': (server) => server.transcode(heic, 'width=512'),
    '8 MP AVIF grid to 512 px': (server) => server.transcode(avif, 'width=512&format=jpeg'),
    'JPEG to an 8 MP AVIF of 12 tiles': (server) => encode(server, undefined, 3264),
    'JPEG to a 3 MP AVIF of 4 tiles': encode,
    'JPEG to a 3 MP JPEG XL': (server) => server.transcode(photo, 'format=jxl&width=2048'),
    'JPEG to a 3 MP JPEG XL at effort 7': (server) => server.transcode(photo, 'format=jxl&width=2048&jxl.effort=7'),
  };
  for (const [name, job] of Object.entries(jobs)) {
    const [alone, helped] = await timeEach(
      () => job(one),
      () => job(two),
    );
    printRow([
      `${name}, one worker / two`,
      `${alone.toFixed(0)} / ${helped.toFixed(0)} ms, ${(alone / helped).toFixed(2)}x`,
    ]);
  }
  printRow(['JPEG to 1600 px AVIF, defaults', `${(await timeEach(() => encode(one, '', 1600)))[0].toFixed(0)} ms`]);
}

async function ingest(server) {
  const cpuOf = async (files, send) => {
    const before = cpuMs(server.child.pid);
    for (const file of files) await send(file);
    return (cpuMs(server.child.pid) - before) / files.length;
  };
  const photos = filesIn('photos');
  for (const [from, files, format] of [
    ['JPEG', photos, 'jpeg'],
    ['JPEG', photos.slice(0, 4), 'webp'],
    ['HEIC', filesIn('heic/devices', /iphone7/), 'webp'],
  ]) {
    let once = Infinity;
    let thrice = Infinity;
    for (let round = 0; round < INGEST_ROUNDS; round++) {
      thrice = Math.min(
        thrice,
        await cpuOf(files, (file) =>
          Promise.all(SIZES.map((side) => ok(server.transcode(file, `format=${format}&width=${side}&height=${side}`)))),
        ),
      );
      once = Math.min(once, await cpuOf(files, (file) => ok(server.post(`/v1/images?preset=${format}`, file))));
    }
    printRow([
      `${from} to three ${format} sizes, one ingest / three transcodes`,
      `${once.toFixed(0)} / ${thrice.toFixed(0)} CPU ms, ${(once / thrice).toFixed(2)}`,
    ]);
  }
  const stored = [];
  const web = await cpuOf(photos, async (photo) =>
    stored.push(
      Object.values((await ok(server.post('/v1/images', photo))).json.renditions).reduce(
        (sum, { bytes }) => sum + bytes,
        0,
      ),
    ),
  );
  printRow([
    'The web preset',
    `${web.toFixed(0)} CPU ms, ${(mean(photos.map(({ length }) => length)) / 1e6).toFixed(1)} MB in, ${(mean(stored) / 1e6).toFixed(2)} MB stored`,
  ]);
}

async function growth(server) {
  const picture = await scene(2000, 1500);
  const files = await Promise.all(
    [1, 3, 6].map((across) =>
      toSharp(picture)
        .extend({ right: 2000 * (across - 1), bottom: 1500 * (across - 1), extendWith: 'repeat' })
        .jpeg({ optimiseCoding: false })
        .toBuffer(),
    ),
  );
  await server.transcode(files[0], 'width=512');
  resetPeak(server.child.pid);
  const before = residentBytes(server.child.pid);
  await ok(server.transcode(files[2], 'width=512'));
  printRow([
    '108 MP JPEG to 512 px, resident growth beyond the file',
    `${((residentBytes(server.child.pid, 'VmHWM') - before - files[2].length) / MIB).toFixed(0)} MiB`,
  ]);
  const times = await timeEach(...files.map((file) => () => server.transcode(file, 'width=512')));
  printRow(['3, 27 and 108 MP JPEG to 512 px', `${times.map((ms) => ms.toFixed(0)).join(', ')} ms`]);
}

async function searches(server) {
  const photos = filesIn('lossless', /kodak_0/);
  for (const format of ['jpeg', 'webp', 'avif', 'jxl']) {
    const results = await Promise.all(
      photos.flatMap((photo) =>
        [70, 80].map(async (target) => ({
          target,
          ...(await ok(server.transcode(photo, `format=${format}&target=${target}`))).headers,
        })),
      ),
    );
    const inWindow = results.filter((result) => result['x-image-score'] - result.target <= 2).length;
    printRow([
      `Targets 70 and 80 in ${format}`,
      `${mean(results.map((result) => Number(result['x-image-encodes']))).toFixed(1)} encodes, ${inWindow} of ${results.length} within 2`,
    ]);
  }
}

async function metrics() {
  const [photo] = await loadHalf(join(corpus, 'lossless'), 'report');
  printRow([
    'Scoring a candidate, SSIMULACRA 2 / zensim',
    `${['ssimulacra2', 'zensim'].map((metric) => speedOf(photo, metric).toFixed(0)).join(' / ')} MP/s`,
  ]);
}

await inScratchFolder(async (folder) => {
  const presetOf = (format) => [
    format,
    Object.fromEntries(SIZES.map((side) => [side, { format, width: side, height: side }])),
  ];
  writeFileSync(join(folder, 'presets.json'), JSON.stringify(Object.fromEntries(['jpeg', 'webp'].map(presetOf))));
  const [one, two] = await Promise.all(
    [1, 2].map((WORKERS) => startServer({ WORKERS, STORE: folder, PRESETS: join(folder, 'presets.json') })),
  );
  console.log(`${machine()}\n`);
  printHead(['Work', 'Result']);
  const parts = { growth, ingest, tiles, searches: () => searches(two), metrics };
  for (const [name, part] of Object.entries(parts)) if (name.match(process.argv[3] ?? '')) await part(one, two);
  await Promise.all([one.stop(), two.stop()]);
});
